import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.rig.waiting import wait_for

ROOT = Path(__file__).parents[2]
HEADRACE = (sys.executable, "-m", "headrace_cli")


def missing(what):
    """Skips the test. CI installs everything, so there it fails."""
    if os.environ.get("HEADRACE_TEST_NO_SKIPS"):
        pytest.fail(f"{what} is missing")
    pytest.skip(f"{what} is missing")


def program(name):
    """The path of a system program that the test needs."""
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    return shutil.which(name, path=path) or missing(f"the program {name}")


def _environment(extra):
    own = {name: value for name, value in os.environ.items() if not name.startswith("HEADRACE_")}
    return own | {"PYTHONUNBUFFERED": "1"} | {k: str(v) for k, v in (extra or {}).items()}


def run_headrace(*arguments, env=None, timeout=120, **options):
    """Runs the command to its end, and gives the CompletedProcess, with text."""
    return subprocess.run(
        [*HEADRACE, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=_environment(env),
        timeout=timeout,
        **options,
    )


class Process:
    """A program in the background: `with Process(*HEADRACE, "server") as server:`."""

    def __init__(self, *command, env=None, **options):
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self.popen = subprocess.Popen(
            [str(word) for word in command],
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=self._log,
            env=_environment(env),
            start_new_session=True,
            **options,
        )
        self.pid = self.popen.pid

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        self.stop()
        if failure:
            print(self.popen.args, self.output[-6000:], sep="\n")
        self._log.close()

    @property
    def output(self):
        """All that it has printed, on either stream."""
        descriptor = self._log.fileno()
        return os.pread(descriptor, os.fstat(descriptor).st_size, 0).decode(errors="replace")

    def wait_for(self, condition, timeout=60):
        """Like `wait_for`, but gives up when the program ends."""

        def met():
            value = condition()
            assert value or self.popen.poll() is None, f"it ended early:\n{self.output}"
            return value

        return wait_for(met, timeout, lambda: f"{condition}; output:\n{self.output[-4000:]}")

    def stop(self, by=signal.SIGINT):
        """Ends it as Ctrl-C would, and gives its exit code."""
        self.popen.send_signal(by)
        try:
            return self.popen.wait(20)
        except subprocess.TimeoutExpired:
            return self.kill()

    def kill(self):
        self.popen.kill()
        return self.popen.wait()

"""The process that keeps the embedded PostgreSQL running for as long as anybody uses it.

Arguments: the data folder, the folder of PostgreSQL's programs, and any `name=value` settings.
"""

import fcntl
import os
import secrets
import shutil
import signal
import sys
import threading
from pathlib import Path

from headrace_server.embedded.account import Account
from headrace_server.embedded.folder import open_lock
from headrace_server.embedded.ports import LOOPBACK, free_port

HOME = "postgres"
LOG = "database.log"

_SETTINGS = (
    f"listen_addresses={LOOPBACK}",
    "unix_socket_directories=",
    "timezone=UTC",
    "jit=off",
    "log_checkpoints=off",
    "log_min_error_statement=panic",  # a statement may hold a key
)


def keep(folder: Path, binaries: Path, settings: list[str]) -> int:
    """Runs PostgreSQL, again if it dies, until the folder has no users. Gives an exit code."""
    unwanted = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: unwanted.set())
    users = open_lock(folder, "database-users")

    def wait_for_the_last_user() -> None:
        # Held until this process ends, so a newcomer waits for the shutdown and then starts anew.
        fcntl.flock(users, fcntl.LOCK_EX)
        unwanted.set()

    threading.Thread(target=wait_for_the_last_user, daemon=True).start()
    home = folder / HOME
    with Account(home, binaries) as account:
        if not (home / "data").exists() and not _initialise(account, home):
            return 1
        options = [f"--{setting}" for setting in (*_SETTINGS, _port(account, home), *settings)]
        pid_file, has_run = home / "data" / "postmaster.pid", False
        while not unwanted.is_set():
            # No postmaster runs now, but its number may have passed to another process.
            pid_file.unlink(missing_ok=True)
            server = account.start("postgres", "-D", account.path("data"), *options)
            while server.poll() is None and not unwanted.wait(0.05):
                has_run = has_run or _is_ready(pid_file)
            server.send_signal(signal.SIGINT)  # PostgreSQL's fast shutdown
            # One that never got ready is for its user to mend; a full disk may come right.
            if server.wait() > 0 and not has_run:
                return server.returncode
            unwanted.wait(1)
    return 0


def _is_ready(pid_file: Path) -> bool:
    try:
        return pid_file.read_text().split()[-1:] == ["ready"]
    except FileNotFoundError:
        return False


def _initialise(account: Account, home: Path) -> bool:
    """Makes the cluster under another name, so that one left half made is never started."""
    shutil.rmtree(home / "new", ignore_errors=True)
    account.write("password", secrets.token_hex(24))
    initdb = account.start(
        "initdb",
        f"--pgdata={account.path('new')}",
        f"--pwfile={account.path('password')}",
        "--username=headrace",
        "--auth=scram-sha-256",
        "--encoding=UTF8",
        "--locale=C",
        "--no-instructions",
    )
    if initdb.wait() != 0:
        return False
    (home / "new").rename(home / "data")
    return True


def _port(account: Account, home: Path) -> str:
    """The last start's port where it is free, so that Grafana's data source stays right."""
    saved = home / "port"
    port = free_port(int(saved.read_text() or 0) if saved.exists() else 0)
    account.write("port", str(port))
    return f"port={port}"


if __name__ == "__main__":
    os.umask(0o077)
    sys.exit(keep(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:]))

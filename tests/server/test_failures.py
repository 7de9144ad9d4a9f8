import json
import os
import subprocess
import sys

import pytest

from tests.rig import ROOT, program


def test_a_full_disk_loses_nothing_that_was_receipted(tmp_path):
    own_mounts = [program("unshare"), "--mount"]
    if os.geteuid() or subprocess.run([*own_mounts, "true"]).returncode:
        pytest.skip("making a small disk needs root, with the right to mount")
    command = [*own_mounts, sys.executable, "-m", "tests.server.full_disk", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert "the disk was full after" in done.stdout, done.stderr


@pytest.mark.timeout(600)
def test_killing_servers_broker_and_database_loses_and_doubles_nothing():
    program("mosquitto")
    command = [sys.executable, ROOT / "benchmarks" / "chaos.py", "--quick", "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    figures = json.loads(done.stdout)
    assert len(figures["kills"]) == 4
    assert min(figures["findings"], figures["alarms"], figures["resent"]) > 0

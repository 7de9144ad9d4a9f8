"""The edge-only install of docs/edge.md, in an environment that has nothing else."""

import json
import subprocess
import sys
import tomllib
from importlib.metadata import distribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from headrace.wire.link import link_text
from tests.edge.meters import Meter, on_network
from tests.edge.powerhouse import QUICK, StandIn, device, link_to, plant_file
from tests.rig import ROOT, Process, program

REQUIREMENTS = [
    line for line in (ROOT / "edge/requirements.txt").read_text().splitlines() if line[0] != "#"
]


def needed(requirements):
    """The installed distributions that pip would bring for these."""
    for requirement in requirements:
        found = distribution(requirement.name)
        yield found
        wanted = map(Requirement, found.requires or ())
        extras = [{"extra": extra} for extra in requirement.extras or [""]]
        yield from needed(
            one for one in wanted if not one.marker or any(map(one.marker.evaluate, extras))
        )


@pytest.fixture
def bare_python(tmp_path):
    """A new environment with only the requirements, linked in so that it needs no network."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "env"], check=True)
    (packages,) = (tmp_path / "env").glob("lib/*/site-packages")
    for found in needed(map(Requirement, REQUIREMENTS)):
        for top in {file.parts[0] for file in found.files} - {"..", "__pycache__"}:
            if not (packages / top).exists():
                (packages / top).symlink_to(Path(found.locate_file(top)))
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    for package in wheel["targets"]["wheel"]["packages"]:
        (packages / Path(package).name).symlink_to(ROOT / package)
    return tmp_path / "env/bin/python"


def test_the_requirements_are_the_projects_own():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert set(REQUIREMENTS) <= set(project["dependencies"])


def test_the_edge_works_without_numpy_database_or_web(bare_python, mosquitto, tmp_path):
    def run(*arguments):
        return subprocess.run(
            [bare_python, *arguments], capture_output=True, text=True, cwd=tmp_path
        )

    for module in ("numpy", "psycopg", "fastapi"):
        assert "ModuleNotFoundError" in run("-c", f"import {module}").stderr
    command, data = ("-m", "headrace_cli"), ("--data-dir", tmp_path)
    (tmp_path / "galkot.link").write_text(link_text(link_to(mosquitto)))
    meter = Meter().put(0, [2257, 108, 0, 244, 0, 38, 0, 500, 100, 0], "input")
    with on_network({1: meter}) as url, StandIn().on(mosquitto) as server:
        path = plant_file(tmp_path, device(url, more='profile = "pzem-004t"'), QUICK)
        assert json.loads(run(*command, "probe", path, "--json").stdout)["errors"] == []
        with Process(bare_python, *command, "edge", path, *data, cwd=tmp_path) as edge:
            edge.wait_for(lambda: 225.7 in server.values("u1.voltage_l1"))
    assert "Device plc" in run(*command, "edge", "status", *data).stdout
    assert "Wrote" in run(*command, "edge", "export", path, *data).stdout
    assert "edge-only install" in run(*command, "server", *data).stderr


def test_systemd_accepts_the_unit(tmp_path):
    text = (ROOT / "edge/headrace-edge.service").read_text()
    unit = tmp_path / "headrace-edge.service"
    unit.write_text(text.replace("/opt/headrace/bin/headrace", sys.executable))
    checked = subprocess.run(
        [program("systemd-analyze"), "verify", unit], capture_output=True, text=True
    )
    assert (checked.returncode, unit.name in checked.stderr) == (0, False), checked.stderr

"""A fresh copy of what docker-compose.yml refers to."""

import os
import shutil
import subprocess

import yaml

from tests.rig import ROOT, program


def clone(folder):
    for name in ("docker-compose.yml", "Dockerfile"):
        shutil.copy(ROOT / name, folder)
    for name in ("deploy", "examples/demo"):
        shutil.copytree(ROOT / name, folder / name)
    return folder


def services(folder, *profiles):
    """As Compose reads them, with `.env` filled in. It needs no Docker engine."""
    chosen = [word for profile in profiles for word in ("--profile", profile)]
    done = subprocess.run(
        [program("docker-compose"), *chosen, "config"],
        cwd=folder,
        env={"PATH": os.environ["PATH"]},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return yaml.safe_load(done.stdout.replace("$$", "$"))["services"]


def mounts(service):
    """Each source, a path or a volume's name, by its place in the container."""
    pairs = (
        (volume["source"], volume["target"]) if isinstance(volume, dict) else volume.split(":")[:2]
        for volume in service.get("volumes", [])
    )
    return {target: source for source, target in pairs}


def published(service):
    """The address of the host, for each port."""
    return [
        port.get("host_ip") if isinstance(port, dict) else port.split(":")[0]
        for port in service.get("ports", [])
    ]

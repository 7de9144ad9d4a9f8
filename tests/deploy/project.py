"""A fresh copy of what docker-compose.yml refers to."""

import os
import re
import secrets
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import psycopg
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


class Logins(NamedTuple):
    server: str  # a URL, as is the next
    grafana: str
    grafana_role: str


@contextmanager
def initialised(cluster_url, found, *, timescale):
    """Runs the database's first-start script as its image does, under names of the test's own."""
    name, database = f"test_{secrets.token_hex(6)}", found["database"]
    [script] = [source for place, source in mounts(database).items() if "initdb.d/" in place]
    text = re.sub(r"\bheadrace", name, Path(script).read_text())
    if not timescale:
        text = re.sub(r"CREATE EXTENSION .*", "", text)
    cluster = urlsplit(cluster_url)

    def login(role, password):
        netloc = f"{role}:{password}@{cluster.hostname}:{cluster.port}"
        return cluster._replace(netloc=netloc, path=f"/{name}").geturl()

    try:
        command = [program("psql"), "-v", "ON_ERROR_STOP=1", "--no-psqlrc", cluster_url]
        given = {"PATH": os.environ["PATH"]} | database["environment"]
        done = subprocess.run(command, input=text, env=given, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        servers = urlsplit(found["server"]["environment"]["HEADRACE_DATABASE_URL"]).password
        grafanas = found["grafana"]["environment"]["HEADRACE_GRAFANA_DATABASE_PASSWORD"]
        yield Logins(login(name, servers), login(f"{name}_grafana", grafanas), f"{name}_grafana")
    finally:
        with psycopg.connect(cluster_url, autocommit=True) as connection:
            connection.execute(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")
            connection.execute(f"DROP ROLE IF EXISTS {name}, {name}_grafana")

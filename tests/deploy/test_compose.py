"""docker-compose.yml and the Dockerfile, as far as they can be judged with no Docker engine."""

import re
import subprocess
import tomllib
from pathlib import Path

import pytest
import typer

from headrace_cli.main import gather_commands
from headrace_server.deployment.preparing import SECRETS, prepare
from tests.deploy.project import clone, mounts, published, services
from tests.rig import ROOT, program

DOCKERFILE = (ROOT / "Dockerfile").read_text()


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    folder = clone(tmp_path_factory.mktemp("project"))
    prepare(folder)
    return services(folder, "simulated", "commands")


def test_a_fresh_clone_is_valid_and_has_no_password(tmp_path):
    found = services(clone(tmp_path))
    assert found.keys() >= {"database", "broker", "server", "proxy", "grafana"}
    assert (
        found["database"]["environment"]["POSTGRES_PASSWORD"] == ""
    )  # with which it refuses to start


def test_ports_are_on_loopback_until_a_host_is_named(prepared, tmp_path):
    def addresses(found):
        return {name: published(each) for name, each in found.items() if published(each)}

    assert addresses(prepared) == {"broker": ["127.0.0.1"], "proxy": ["127.0.0.1"] * 2}
    prepare(clone(tmp_path), "hydro.example.org")
    public = services(tmp_path)
    assert addresses(public) == {"broker": ["0.0.0.0"], "proxy": ["0.0.0.0"] * 2}
    assert (
        public["server"]["environment"]["HEADRACE_EDGE_BROKER"] == "mqtts://hydro.example.org:8883"
    )


def test_every_secret_is_generated_and_every_mount_is_there(prepared):
    text = (ROOT / "docker-compose.yml").read_text()
    assert set(re.findall(r"\$\{(\w+):-\}", text)) == set(SECRETS)
    sources = {source for each in prepared.values() for source in mounts(each).values()}
    folders = [Path(source) for source in sources if source.startswith("/")]
    assert len(folders) > 8
    assert all(folder.exists() for folder in folders)
    assert not [folder for folder in folders if any(folder.rglob("authority-key.pem"))]


def test_only_the_database_has_its_superusers_password(prepared):
    password = prepared["database"]["environment"]["POSTGRES_PASSWORD"]
    assert [name for name, each in prepared.items() if password in str(each)] == ["database"]


def test_images_are_pinned_and_what_lasts_is_watched(prepared):
    images = {each["image"] for each in prepared.values()} - {prepared["server"]["image"]}
    for image in images | set(re.findall(r"^FROM (\S+)", DOCKERFILE, re.MULTILINE)):
        assert re.search(r":\d+\.\d+\.\d+", image), image
    watched = {name for name, each in prepared.items() if {"restart", "healthcheck"} <= each.keys()}
    assert prepared.keys() - watched == {"grafana-role", "simulated-plants", "headrace"}
    assert re.search(r"^USER [1-9]", DOCKERFILE, re.MULTILINE)


def test_commands_and_variables_are_ones_that_headrace_has(prepared):
    for each in prepared.values():
        if each["image"] != prepared["server"]["image"] or "entrypoint" in each:
            continue
        command, words = typer.main.get_command(gather_commands()), list(each["command"])
        while words and words[0] in getattr(command, "commands", {}):
            command = command.commands[words.pop(0)]
        if words != ["--help"]:
            command = getattr(command, "commands", {}).get("run", command)
            command.make_context("headrace", words)
            assert each["environment"].keys() <= {option.envvar for option in command.params}


def test_an_image_gets_the_package_and_neither_it_nor_git_a_secret():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"][
        "targets"
    ]["wheel"]
    needed = {path.partition("/")[0] for path in (*wheel["packages"], *wheel["force-include"])}
    allowed = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert set(allowed) == needed | {"pyproject.toml", "constraints.txt", "README.md"}
    if (ROOT / ".git").exists():
        private = [".env", "private/authority-key.pem"]
        ignored = subprocess.check_output([program("git"), "check-ignore", *private], cwd=ROOT)
        assert ignored.decode().split() == private

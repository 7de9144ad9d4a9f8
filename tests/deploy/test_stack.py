"""The services of docker-compose.yml, run for real as processes, with Debian's Mosquitto and Caddy.

Each has the command, variables and files that Compose would give it. Only addresses are changed,
to free ports of loopback, and the database is set up in the tests' own cluster.
"""

import json
import os
import re
import shutil
import signal
import ssl
import subprocess
import sys
from contextlib import ExitStack
from http.client import HTTPConnection
from pathlib import Path
from socket import create_connection
from types import SimpleNamespace

import psycopg
import pytest

from headrace.wire.link import load_link
from headrace_server.deployment.preparing import prepare
from tests.deploy.project import clone, initialised, mounts, services
from tests.rig import HEADRACE, Process, free_port, listening, program, run_headrace, wait_for

# Not an address of the certificate, as a container's is not.
PROXY_HOST = "127.0.0.2"


class Stack:
    def __init__(self, folder):
        (project := folder / "project").mkdir()
        prepare(clone(project))
        self.services = services(project, "simulated", "commands")
        self.root, self.logins = folder / "root", None
        self.authority = project / "private" / "authority" / "ca.pem"
        self.ports = {port: free_port() for port in (8883, 8000, 8443, 3443, 3000, 8080, 5020)}
        for service in self.services.values():
            for target, source in mounts(service).items():
                if source.startswith("/") and Path(source).is_dir():
                    shutil.copytree(source, self.place(target), dirs_exist_ok=True)
        for volume in ("/mosquitto/logins", "/mosquitto/data", "/simulated"):
            self.place(volume).mkdir()
        self.place("/mosquitto/data").chmod(0o777)
        self.place("/logins").symlink_to(self.place("/mosquitto/logins"))
        self.edit("/mosquitto/config/mosquitto.conf", r"(?m)^listener .*", r"\g<0> 127.0.0.1")
        self.edit(
            "/etc/caddy/config/Caddyfile", "admin off", f"admin off\ndefault_bind {PROXY_HOST}"
        )

    def place(self, path):
        return self.root / path.lstrip("/")

    def local(self, text):
        text = re.sub(
            r"(?<![\w.])(broker|server|grafana|[\w-]+-plant):(?=\d)|0\.0\.0\.0",
            self._loopback,
            text,
        )
        text = re.sub(
            r"(?<=[: ])\d{4}\b(?![\w@])", lambda m: str(self.ports.get(int(m[0]), m[0])), text
        )
        return str(self.place(text)) if text.startswith("/") else text

    @staticmethod
    def _loopback(found):
        return "127.0.0.1:" if found[1] else "127.0.0.1"

    def edit(self, path, old="", new=""):
        self.place(path).write_text(self.local(re.sub(old, new, self.place(path).read_text())))

    def start(self, name, words=None, *, env=None, **options):
        service = self.services[name]
        given = {key: self.local(value) for key, value in service.get("environment", {}).items()}
        if "HEADRACE_DATABASE_URL" in given:
            given["HEADRACE_DATABASE_URL"] = self.logins.server
        given["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin"
        ours = service["image"].startswith("headrace") and "entrypoint" not in service
        command = words or [*service.get("entrypoint", []), *service.get("command", [])]
        return Process(
            *(HEADRACE if ours and not words else ()),
            *map(self.local, command),
            env=given | (env or {}),
            cwd=self.place(service.get("working_dir", "/")),
            **options,
        )

    def run(self, name, words=None, **options):
        """Gives the exit code and the output."""
        with self.start(name, words, **options) as process:
            return process.popen.wait(120), process.output

    def is_healthy(self, name):
        kind, *words = self.services[name]["healthcheck"]["test"]
        return self.run(name, ["sh", "-c", *words] if kind == "CMD-SHELL" else words)[0] == 0

    def client(self, name, link, *words):
        login = "-u", link.username, "-P", link.password
        address = "-h", "127.0.0.1", "-p", str(self.ports[8883]), "--cafile", str(self.authority)
        return [program(name), *address, *login, "-V", "5", "-q", "1", *words]

    def https(self, port, path):
        """As a browser that has the authority asks for https://127.0.0.1."""
        context = ssl.create_default_context(cafile=self.authority)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        connection = HTTPConnection("127.0.0.1")
        plain = create_connection((PROXY_HOST, self.ports[port]), 30)
        with context.wrap_socket(plain, server_hostname="127.0.0.1") as connection.sock:
            connection.request("GET", path)
            answer = connection.getresponse()
            return answer.status, answer.headers, answer.read()

    def link(self, plant):
        return load_link(self.place(f"/simulated/{plant}.link"))


@pytest.fixture(scope="module")
def stack(tmp_path_factory, cluster_url):
    """The broker starts first, and the plants are added once it runs: it must reload its logins."""
    program("mosquitto"), program("mosquitto_sub")
    made = Stack(tmp_path_factory.mktemp("stack"))
    with ExitStack() as running:
        made.logins = running.enter_context(
            initialised(cluster_url, made.services, timescale=False)
        )
        broker = running.enter_context(made.start("broker", user=None if os.getuid() else 65534))
        running.callback(stop_broker, broker, made.ports[8883])
        server = running.enter_context(
            made.start("server", env={"HEADRACE_PORT": made.ports[8000]})
        )
        server.wait_for(lambda: "The control room is at" in server.output)
        code, output = made.run("simulated-plants")
        assert code == 0, output
        wait_for(lambda: publish(made, "la-marea", "la-marea").returncode == 0)
        yield made


def stop_broker(broker, port):
    """As Docker does."""
    assert (broker.stop(signal.SIGTERM), bool(listening(port))) == (0, False)


def publish(stack, plant, to, kind="up/test"):
    words = "-t", f"headrace/{to}/{kind}", "-m", f"from {plant}"
    command = stack.client("mosquitto_pub", stack.link(plant), *words)
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


def test_a_simulated_plants_readings_reach_grafanas_role_over_tls(stack):
    assert stack.is_healthy("server")
    assert stack.is_healthy("broker")
    assert stack.run("simulated-plants")[0] == 0  # as at every later start
    assert stack.link("galkot").broker.startswith("mqtts://")
    stack.edit("/simulated/galkot.toml")
    assert not stack.is_healthy("galkot-plant")
    assert not stack.is_healthy("galkot-edge")
    with stack.start("galkot-plant") as plant:
        plant.wait_for(lambda: stack.is_healthy("galkot-plant"))
        role = {"HEADRACE_GRAFANA_ROLE": stack.logins.grafana_role}
        assert stack.run("grafana-role", env=role)[0] == 0
        with (
            stack.start("galkot-edge") as edge,
            psycopg.connect(stack.logins.grafana, autocommit=True) as reading,
        ):
            fresh = "SELECT plant, power FROM reporting.fleet WHERE power > 0 AND NOT stale"
            assert edge.wait_for(lambda: reading.execute(fresh).fetchall()) == [
                ("galkot", pytest.approx(50, rel=0.1))
            ]
            edge.wait_for(lambda: stack.is_healthy("galkot-edge"))
    listed = stack.run("headrace", ["headrace", "plant", "list", "--json"])[1]
    assert [item["id"] for item in json.loads(listed)["items"]] == ["galkot", "jhankre", "la-marea"]


def test_a_plant_is_refused_anothers_topics(stack):
    assert publish(stack, "jhankre", "jhankre").stderr == ""
    assert "Not authorized" in publish(stack, "jhankre", "galkot").stderr
    assert "Not authorized" in publish(stack, "jhankre", "jhankre", "down/receipt").stderr
    password = stack.services["broker"]["environment"]["HEADRACE_BROKER_PASSWORD"]
    server = SimpleNamespace(username="headrace.server", password=password)
    listen = stack.client("mosquitto_sub", stack.link("jhankre"), "-t", "headrace/#", "-C", "1")
    with Process(*listen) as listener:

        def sent_until_heard():
            for to in ("galkot", "jhankre"):
                words = "-t", f"headrace/{to}/down/test", "-m", f"for {to}"
                subprocess.run(stack.client("mosquitto_pub", server, *words), check=True)
            return listener.popen.poll() is not None

        wait_for(sent_until_heard)
        assert listener.output == "for jhankre\n"


def test_nobody_gets_in_without_a_login_or_once_revoked(stack):
    anonymous = stack.client("mosquitto_pub", stack.link("galkot"), "-t", "headrace/x", "-n")
    del anonymous[anonymous.index("-u") : anonymous.index("-V")]
    assert "Not authorized" in subprocess.run(anonymous, capture_output=True, text=True).stderr
    run_headrace("plant", "revoke", "la-marea", "--database-url", stack.logins.server, check=True)
    wait_for(lambda: "Not authorized" in publish(stack, "la-marea", "la-marea").stderr)


def test_the_control_room_and_grafana_are_behind_tls(stack):
    program("caddy")
    in_grafanas_place = "-m", "http.server", "--bind", "127.0.0.1", stack.ports[3000]
    with (
        stack.start("proxy") as proxy,
        Process(sys.executable, *in_grafanas_place, cwd=stack.place("/examples")),
    ):
        proxy.wait_for(lambda: "serving initial configuration" in proxy.output)
        status, headers, _ = stack.https(8443, "/sign-in")
        assert (status, "Strict-Transport-Security" in headers) == (200, True)
        wait_for(lambda: listening(stack.ports[3000]))
        assert b"galkot.toml" in stack.https(3443, "/")[2]
        check = HTTPConnection(PROXY_HOST, stack.ports[8080])
        check.request("GET", "/")
        assert check.getresponse().read() == b"ok"
        check.close()


def test_the_brokers_container_would_end_with_it(stack):
    """So that Docker restarts it. This one cannot start, since its port is taken."""
    code, output = stack.run("broker", user=None if os.getuid() else 65534)
    assert (code, "Address already in use" in output) == (1, True)

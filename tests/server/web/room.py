"""A control room on a loopback port, with plants whose readings a test plays in."""

import socket
import ssl
import threading
from contextlib import contextmanager
from functools import cache

import httpx
import uvicorn

from headrace_server.access import credentials, passwords
from headrace_server.access.roles import User
from headrace_server.ingest.groups import Ingest
from headrace_server.store import keys, plants, users
from headrace_server.web import create_app
from headrace_sim import Fault, Simulation
from tests.rig import ROOT, wait_for
from tests.server.station import Sender, Station, lately

_NO_AUTHORITIES = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # loading the usual ones is slow

PASSWORD = "water runs downhill"
MARKUP = "<script>alert(1)</script> O'Brien & <b>sons</b>"
ALARMS = """
[alarms]
default = { on_delay = "6 s", off_delay = "4 s" }
plant_silent = { on_delay = "1 h" }
"""
BY_HAND = """
id = "by-hand"
timezone = "Asia/Kathmandu"
gross_head = "40 m"

[[units]]
id = "u1"
turbine = "pelton"
rated_power = "12 kW"
design_flow = "50 l/s"
governor = "elc"
"""


class Played(Station):
    """A plant whose readings begin some time ago, and go on when told to.

    It is one of the demo's, or else a small plant with no edge under that id.
    """

    def __init__(self, database, example="galkot", *, name=None, since=1200):
        path = ROOT / "examples" / "demo" / f"{example}.toml"
        text = path.read_text() if path.exists() else BY_HAND.replace("by-hand", example)
        if name:
            text = text.replace(f'name = "{example.title()}"', f'name = "{name}"', 1)
        text = text.partition("\n[alarms")[0] + ALARMS
        self.database, self.ingest = database, Ingest(database)
        self.number = self.do(plants.add, text, "test").number
        Sender.__init__(self, text, self.do(keys.of, self.number).key)
        self.reached = lately(since)
        self.boot = 0

    def play(self, seconds=200, *codes, interval=2):
        start, self.reached = self.reached, self.reached + seconds
        faults = [Fault(code, start, self.reached) for code in codes]
        self.boot += 1
        rows = Simulation(self.plant).history(start, self.reached, interval, faults)
        self.send(self.batch(rows, boot=self.boot))
        return self

    def alarm(self, code="rack_blocked"):
        return next(alarm for alarm in self.alarms() if alarm.code == code)


@cache
def _password_hash():
    return passwords.hash_password(PASSWORD)


class Room:
    def __init__(self, database, app, url):
        self.database, self.app, self.url = database, app, url

    def add_user(self, name, role, plants=None):
        with self.database.connection() as connection:
            user = User(name, role, plants and frozenset(plants))
            users.insert(connection, user, _password_hash())

    def session(self, name):
        with self.database.connection() as connection:
            return {"headrace_session": credentials.open_session(connection, name)}

    def token(self, name):
        with self.database.connection() as connection:
            return credentials.issue_token(connection, name, "test")[1]

    def client(self, name=None, **options):
        """A script: as nobody, or with a token of that user."""
        headers = {"Authorization": f"Bearer {self.token(name)}"} if name else {}
        options = {"headers": headers, "timeout": 60, "trust_env": False} | options
        return httpx.Client(base_url=self.url, verify=_NO_AUTHORITIES, **options)


@contextmanager
def serving(database, **options):
    app = create_app(database, **options)
    settings = uvicorn.Config(app, log_config=None, lifespan="off", timeout_graceful_shutdown=1)
    server = uvicorn.Server(settings)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            wait_for(lambda: server.started)
            yield Room(database, app, url)
        finally:
            server.should_exit = True
            thread.join()


class Switches:
    """Stands in for the demo's simulators."""

    def __init__(self):
        self.on = set()

    def offered(self, plant):
        return ["low_water", "rack_blocked"] if plant == "galkot" else []

    def active(self, plant):
        return sorted(self.on)

    def start(self, plant, code):
        self.on.add(code)

    def clear(self, plant, code):
        self.on.discard(code)

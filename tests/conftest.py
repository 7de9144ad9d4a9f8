"""The real parts that tests run against."""

import os
import secrets
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from headrace_server.embedded.postgres import embedded_database, programs
from tests.rig import ROOT, program
from tests.rig.mosquitto import Mosquitto
from tests.rig.processes import missing

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")
# Hypothesis also draws the constants of whatever modules happen to be imported, seed or no seed.
providers._get_local_constants = lambda: providers._local_constants

TIMESCALE = os.environ.get("HEADRACE_TEST_TIMESCALE_URL")


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "timescale: also run on the server that HEADRACE_TEST_TIMESCALE_URL names"
    )


def pytest_generate_tests(metafunc):
    marked = metafunc.definition.get_closest_marker("timescale")
    if TIMESCALE and marked and "database_url" in metafunc.fixturenames:
        metafunc.parametrize("database_url", ["postgresql", "timescaledb"], indirect=True)


@pytest.fixture(scope="session")
def records():
    """The folder of real records, which are not part of the project."""
    folder = Path(os.environ.get("HEADRACE_TEST_RECORDS", ROOT.parent / "shared" / "data"))
    return folder if folder.is_dir() else missing("the folder of real records")


@pytest.fixture(scope="session")
def cluster_url():
    """The system's PostgreSQL where there is one, else the embedded. Test processes share it."""
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    binaries = installed[-1].parent if installed else programs()
    folder = ROOT / "build" / f"test-cluster-{binaries.parent.name}"
    quick = ["fsync=off", "full_page_writes=off", "max_connections=300"]
    with embedded_database(folder, binaries=binaries, settings=quick) as url:
        yield url


@pytest.fixture(scope="session")
def new_database(cluster_url):
    """Makes an empty database, on `server` if one is given, and gives its URL."""
    made = []

    def make(server=cluster_url):
        name = f"test_{secrets.token_hex(6)}"
        with psycopg.connect(server, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE template0")
        made.append((server, name))
        return urlsplit(server)._replace(path=f"/{name}").geturl()

    yield make
    for server, name in made:
        with psycopg.connect(server, autocommit=True) as connection:
            connection.execute(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")


@pytest.fixture
def database_url(request, new_database):
    on_timescale = getattr(request, "param", None) == "timescaledb"
    return new_database(TIMESCALE) if on_timescale else new_database()


@pytest.fixture
def timescale_url(new_database):
    if not TIMESCALE:
        pytest.skip("HEADRACE_TEST_TIMESCALE_URL names no TimescaleDB server")
    return new_database(TIMESCALE)


@pytest.fixture
def mosquitto(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("mosquitto")) as broker:
        yield broker


@pytest.fixture(scope="module")
def browser():
    """For one module at a time: while Playwright runs, `asyncio.run` cannot."""
    from playwright.sync_api import sync_playwright

    executable = program("chromium")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=executable, args=["--disable-quic"])
        yield chromium
        chromium.close()

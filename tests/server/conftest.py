import pytest

from headrace_server.store import Database
from tests.server.station import Station


@pytest.fixture
def database(database_url):
    with Database(database_url) as opened:
        yield opened


@pytest.fixture
def galkot(database):
    return Station(database)

import pytest

from headrace_server.store import Database
from tests.dashboards.known import as_reader


@pytest.fixture
def database(database_url):
    with Database(database_url) as opened:
        yield opened


@pytest.fixture
def reading(database):
    """A connection as Grafana's role."""
    with as_reader(database) as connection:
        yield connection

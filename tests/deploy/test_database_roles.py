"""All that the server does in TimescaleDB, as the ordinary role that Compose gives it."""

from datetime import timedelta

import psycopg
import pytest

from headrace_server import backup
from headrace_server.deployment.preparing import prepare
from headrace_server.ingest.history import import_columns
from headrace_server.store import Database, plants, reader, retention, timescale
from tests.deploy.project import clone, initialised, services
from tests.server.station import DAY, HOUR, Station, assert_same, lately, table

START = lately(60 * DAY) // DAY * DAY
TWO_MONTHS = table(START, HOUR, u1_power=[49.0] * 24 * 60)
COMPRESSED = """SELECT DISTINCT hypertable_name FROM timescaledb_information.chunks
                WHERE is_compressed ORDER BY 1"""


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    folder = clone(tmp_path_factory.mktemp("project"))
    prepare(folder)
    return services(folder)


@pytest.fixture
def logins(found, timescale_url):
    with initialised(timescale_url, found, timescale=True) as made:
        yield made


@pytest.fixture
def galkot(logins):
    with Database(logins.server) as database:
        station = Station(database)
        import_columns(database, "galkot", TWO_MONTHS.rows(slice(None, None, 2)))
        yield station


def test_the_server_has_no_right_beyond_its_own_database(logins):
    beyond = [
        "CREATE ROLE test_never",
        "CREATE DATABASE test_never",
        f"ALTER ROLE {logins.grafana_role} PASSWORD 'another'",
        "SELECT FROM pg_authid",
        "SELECT pg_read_file('PG_VERSION')",
    ]
    with psycopg.connect(logins.server, autocommit=True) as connection:
        for statement in beyond:
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                connection.execute(statement)


def test_chunks_are_compressed_by_the_policy_mended_and_dropped(galkot):
    jobs = "SELECT job_id FROM timescaledb_information.jobs WHERE hypertable_name IS NOT NULL"
    with galkot.database.glance() as connection:
        for job in galkot.sql(jobs):
            connection.execute("CALL run_job(%s)", job)
    assert galkot.sql(COMPRESSED) == [("readings",), ("rollups",)]
    import_columns(galkot.database, "galkot", TWO_MONTHS)
    assert_same(galkot.read(), TWO_MONTHS)

    galkot.do(timescale.fit_chunks)
    galkot.do(retention.put, retention.Retention(timedelta(days=10), timedelta(days=20)))
    retention.prune(galkot.database)
    assert lately(19 * DAY) < galkot.read().time[0] <= lately(10 * DAY)
    assert lately(36 * DAY) < galkot.rollups().time[0] <= lately(20 * DAY)


def test_a_backup_is_restored_and_grafana_reads_it_and_no_table(galkot, logins, tmp_path):
    galkot.do(reader.admit, logins.grafana_role)
    galkot.do(timescale.compress)
    before = galkot.read()
    backup.back_up(logins.server, tmp_path / "backup.zip")
    galkot.do(plants.remove, galkot.number)
    backup.restore(logins.server, tmp_path / "backup.zip", overwrite=True)
    assert_same(galkot.read(), before)

    galkot.do(timescale.compress)
    with psycopg.connect(logins.grafana, autocommit=True) as reading:
        rows = reading.execute("SELECT count(*) FROM reporting.readings WHERE part = 'u1'")
        assert rows.fetchall() == [(len(before),)]
        assert reading.execute("SHOW statement_timeout").fetchall() == [("30s",)]
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            reading.execute("SELECT FROM plant_keys")

from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from headrace.errors import InputError
from headrace_server.ingest.history import import_columns
from headrace_server.store import Database, schema, timescale
from tests.rig import free_port
from tests.server.station import MIDNIGHT, Station, assert_same, table

pytestmark = pytest.mark.timescale


def test_processes_that_start_together_migrate_once(database_url):
    def start(_):
        with Database(database_url) as database, database.connection() as connection:
            return connection.execute("SELECT * FROM migrations ORDER BY number").fetchall()

    with ThreadPoolExecutor(4) as threads:
        first, *others = threads.map(start, range(4))
    assert [number for number, _ in first] == list(range(1, len(schema.migrations()) + 1))
    assert others == [first] * 3


def test_a_database_from_a_newer_release_is_refused(galkot, database_url):
    galkot.sql("INSERT INTO migrations VALUES (9999)")
    with pytest.raises(InputError, match="newer Headrace"), Database(database_url):
        pass


def test_a_signal_that_is_new_in_the_catalogue_gets_its_column(galkot, database_url):
    galkot.sql("ALTER TABLE readings DROP COLUMN oil_pressure CASCADE")
    with Database(database_url) as database:
        import_columns(database, "galkot", table(MIDNIGHT, 10, u1_oil_pressure=[300]))
    assert galkot.read()["u1.oil_pressure"].tolist() == [300]


def test_another_programs_tables_are_left_alone(database_url):
    with psycopg.connect(database_url) as connection:
        connection.execute("CREATE TABLE users (name text)")
    with pytest.raises(InputError, match="database of its own"), Database(database_url):
        pass


@pytest.mark.parametrize("url", ["postgresql://u:hunter2@127.0.0.1:{}/x", "mysql://u:hunter2@h"])
def test_a_database_that_cannot_be_reached_is_named_without_its_password(url):
    with pytest.raises(InputError, match="database") as refusal, Database(url.format(free_port())):
        pass
    assert "hunter2" not in str(refusal.value)


def test_the_pool_outlives_its_connections(galkot, database_url):
    with psycopg.connect(database_url) as connection:
        connection.execute(
            """SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity
               WHERE datname = current_database() AND application_name = 'headrace'"""
        )
    assert galkot.stored.plant.id == "galkot"


@pytest.mark.parametrize(("number", "recent"), [("2.18.0", False), ("2.9.3", False),
                                                ("2.18.1", True), ("3.0.0-dev", True)])  # fmt: skip
def test_the_oldest_timescaledb(number, recent):
    assert timescale.is_recent(number) is recent


def test_an_older_timescaledb_is_refused(timescale_url, monkeypatch):
    with Database(timescale_url):
        monkeypatch.setattr(timescale, "OLDEST", (99, 0, 0))
    with pytest.raises(InputError, match="can lose late readings"), Database(timescale_url):
        pass


def test_plain_tables_become_hypertables_with_their_rows(timescale_url, monkeypatch):
    columns = table(MIDNIGHT, 600, u1_power=[40.5] * 50)
    with monkeypatch.context() as without_it:
        without_it.setattr(timescale, "adopt", lambda _: None)
        with Database(timescale_url) as database:
            galkot = Station(database)
            import_columns(database, "galkot", columns)
            assert galkot.do(timescale.hypertables) == set()
    with Database(timescale_url) as galkot.database:
        assert galkot.do(timescale.hypertables) == {"readings", "rollups"}
        policies = "SELECT FROM timescaledb_information.jobs WHERE proc_name = 'policy_compression'"
        assert len(galkot.sql(policies.replace("SELECT", "SELECT 1"))) == 2
        galkot.do(timescale.compress)
        assert_same(galkot.read(), columns)

"""The schema `reporting`, and the role that reads it."""

import json
import re

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

from headrace.errors import InputError
from headrace_dashboards.boards import dashboards
from headrace_server import backup
from headrace_server.ingest.history import import_columns
from headrace_server.store import Database, plants, reader, schema
from headrace_server.store.layout import Column
from tests.dashboards.grafana import Screen
from tests.dashboards.known import START, TEXT, add_plant, new_role
from tests.rig import ROOT, run_headrace
from tests.server.station import DAY, table

RELATIONS = """
    SELECT relnamespace::regnamespace::text, relname FROM pg_class
    WHERE relkind IN ('r', 'v') AND relnamespace::regnamespace::text IN ('public', 'reporting')
"""


@pytest.mark.timescale
def test_the_role_reads_the_views_and_nothing_else(reading):
    reading.execute("SET default_transaction_read_only = off")  # as any Grafana editor could
    relations = reading.execute(RELATIONS).fetchall()
    private = {name for space, name in relations if space == "public"}
    assert private >= {"plant_keys", "plant_files", "users", "tokens", "routes", "newest_designs"}
    for name in private:
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            reading.execute(f"SELECT FROM public.{name}")
    for statement in ("DELETE FROM reporting.plants", "CREATE TABLE reporting.mine ()"):
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            reading.execute(statement)


def test_no_view_rests_on_a_secret_or_on_a_users_name(database):
    with database.connection() as connection:
        used = connection.execute(
            """SELECT table_name || '.' || column_name FROM information_schema.view_column_usage
               WHERE view_schema = 'reporting' OR view_name = 'newest_designs'"""
        ).fetchall()
    assert ("plants.name",) in used
    secret = r"(plant_keys|user|session|token|sign_in|routes|outbox).*|plant_files.text"
    people = r".*\.(author|who|changed_by|acknowledged_by)"
    assert [name for (name,) in used if re.fullmatch(f"{secret}|{people}", name)] == []


def test_the_docs_name_every_view_and_column(reading):
    text = (ROOT / "docs" / "grafana.md").read_text()
    for space, view in reading.execute(RELATIONS).fetchall():
        if space == "reporting":
            [line] = re.findall(rf"^\| `{view}` \|.*", text, re.MULTILINE)
            columns = reading.execute(f"SELECT * FROM reporting.{view}").description
            if view not in {"readings", "rollups"}:
                assert {c.name for c in columns} - {"plant"} <= set(re.findall(r"`(\w+)`", line))


@pytest.mark.timescale
def test_a_new_signal_reaches_the_views(database, reading, monkeypatch):
    for name in ("READINGS", "ROLLUPS"):
        old = getattr(schema, name)
        monkeypatch.setattr(schema, name, old._replace(columns=(*old.columns, Column("silt"))))
    with Database(database.url):
        both = "SELECT silt FROM reporting.readings UNION SELECT silt FROM reporting.rollups"
        assert reading.execute(both).fetchall() == []


@pytest.mark.timescale
def test_the_role_reads_on_after_a_restore(database, reading, new_database, tmp_path):
    with Database(new_database()) as other:
        with other.connection() as connection:
            add_plant(connection, "galkot")
        import_columns(other, "galkot", table(START, 10, u1_power=[40]))
        backup.back_up(other.url, tmp_path / "saved.zip")
    backup.restore(database.url, tmp_path / "saved.zip")
    found = reading.execute("SELECT plant, power FROM reporting.readings WHERE part = 'u1'")
    assert found.fetchall() == [("galkot", 40)]


def test_a_short_range_whose_readings_are_deleted_is_drawn_from_rollups(database, reading):
    with database.connection() as connection:
        add_plant(connection, "galkot")
    import_columns(database, "galkot", table(START, 300, u1_power=[30, 40, 50, 45, 45, 45]))
    with database.connection() as connection:
        connection.execute(
            "UPDATE installation SET readings_from = to_timestamp(%s)", [START + 900]
        )
        connection.execute("DELETE FROM readings WHERE time < to_timestamp(%s)", [START + 900])
    rows = Screen(reading, dashboards()["plant"], START, START + DAY, 60).panel("Unit output")
    assert [row["Output"] for row in rows] == [40, 45, 45, 45]


@pytest.mark.parametrize(
    ("measured", "load"),
    [
        ({"load": 31, "east.power": 20, "west.power": 10}, 31),
        ({"east.power": 20, "west.power": 10}, 30),
        ({"east.power": 20, "u1.ballast_power": 30, "u2.ballast_power": 15}, 25),
        ({"u1.ballast_power": 30}, None),
    ],
)
def test_the_load_comes_from_the_best_meters_there_are(database, reading, measured, load):
    with database.connection() as connection:
        plants.add(connection, TEXT, "test")
    values = {
        key: [value] * 3 for key, value in ({"u1.power": 45, "u2.power": 25} | measured).items()
    }
    import_columns(database, "mill", table(START, 300, **values))
    found = reading.execute("SELECT load, load_kwh * 4, output FROM reporting.loads")
    assert found.fetchall() == [(load, load, 70)]


def test_the_command_makes_the_role_once_and_can_change_its_password(database_url):
    with new_role(database_url) as role:

        def run(**env):
            arguments = "--database-url", database_url, "--role", role, "--json"
            return json.loads(run_headrace("grafana", "role", *arguments, env=env).stdout)

        def signs_in(password):
            try:
                psycopg.connect(database_url, user=role, password=password).close()
            except psycopg.OperationalError:
                return False
            return True

        first, again = run(), run()
        assert (first["created"], again["created"], again["password"]) == (True, False, None)
        assert signs_in(first["password"])
        run(HEADRACE_GRAFANA_DATABASE_PASSWORD="it's 100%")
        assert (signs_in(first["password"]), signs_in("it's 100%")) == (False, True)


def test_a_role_that_could_read_secrets_is_refused(database):
    with new_role(database.url) as role, database.connection() as connection:
        connection.execute(f"CREATE ROLE {role} NOINHERIT IN ROLE pg_read_all_data")
        for mighty in (role, connection.info.user):
            with pytest.raises(InputError, match="has rights to Headrace's own tables"):
                reader.admit(connection, mighty)
        with pytest.raises(InputError, match="small letters"):
            reader.admit(connection, 'x"; --')


def test_an_owner_who_cannot_make_roles_runs_the_server_and_admits_one(database_url):
    with (
        new_role(database_url) as owner,
        new_role(database_url) as role,
        psycopg.connect(database_url, autocommit=True) as administrator,
    ):
        administrator.execute(f"CREATE ROLE {owner} LOGIN PASSWORD 'own'")
        name = administrator.info.dbname
        administrator.execute(f"ALTER DATABASE {name} OWNER TO {owner}")
        try:
            with Database(make_conninfo(database_url, user=owner, password="own")) as database:
                refused = pytest.raises(InputError, match=f"CREATE ROLE {role} LOGIN")
                with refused, database.connection() as connection:
                    reader.admit(connection, role)
                administrator.execute(f"CREATE ROLE {role} LOGIN PASSWORD 'read'")
                with database.connection() as connection:
                    add_plant(connection, "galkot")
                    reader.admit(connection, role)
        finally:
            administrator.execute(f"ALTER DATABASE {name} OWNER TO CURRENT_USER")
        with psycopg.connect(database_url, user=role, password="read") as reading:
            assert reading.execute("SELECT name FROM reporting.fleet").fetchall() == [("Galkot",)]

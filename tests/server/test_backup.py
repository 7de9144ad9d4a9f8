import json
import zipfile
from contextlib import suppress

import psycopg
import pytest

from headrace.errors import InputError
from headrace_server import alarms, backup
from headrace_server.access.accounts import add_user
from headrace_server.ingest.history import import_columns
from headrace_server.store import Database, schema, tables, timescale
from headrace_server.store.database import limit_waiting
from tests.rig import run_headrace
from tests.server.station import (
    HOT_BEARING,
    HOUR,
    MIDNIGHT,
    Station,
    assert_same,
    lately,
    simulated,
    table,
)

pytestmark = pytest.mark.timescale

HOT = table(lately(100), 10, u1_power=[49] * 4, u1_bearing_temp_de=[65] * 4)


def contents(url):
    with Database(url) as database, database.connection() as connection:
        return {
            name: sorted(connection.execute(f"SELECT t::text FROM {name} t").fetchall())
            for name in tables.names(max(schema.migrations()))
        }


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members["headrace-backup.json"])
    change(manifest, members)
    members["headrace-backup.json"] = json.dumps(manifest)
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)


@pytest.fixture
def busy(database):
    station = Station(database, more=HOT_BEARING)
    import_columns(database, "galkot", simulated(MIDNIGHT, MIDNIGHT + HOUR, 10))
    station.send(station.batch(HOT, range(2)))
    station.do(add_user, "सीता", "a long enough password", "admin", None)
    station.do(alarms.acknowledge, station.alarms()[0].id, "सीता", "tab\there\\")
    station.do(timescale.compress)
    return station


@pytest.fixture
def saved(busy, database_url, tmp_path):
    backup.back_up(database_url, tmp_path / "saved.zip")
    return tmp_path / "saved.zip"


def test_a_backup_names_every_table(galkot):
    found = galkot.sql("SELECT tablename FROM pg_tables WHERE schemaname = current_schema()")
    assert {name for (name,) in found} == {"migrations", *tables.names(max(schema.migrations()))}


def test_a_restored_database_is_the_same_and_carries_on(busy, saved, database_url, new_database):
    target = new_database()
    backup.restore(target, saved)
    assert saved.stat().st_mode & 0o777 == 0o600
    assert contents(target) == contents(database_url)
    with Database(target) as restored:
        second = Station(restored, "second")
        assert second.number == busy.number + 1
        outcome = second.ingest.process([busy.batch(HOT)])
        assert (outcome.rows, outcome.repeated_rows) == (2, 2)


def test_a_backup_moves_to_timescaledb(saved, database_url, timescale_url):
    backup.restore(timescale_url, saved)
    assert contents(timescale_url) == contents(database_url)
    with Database(timescale_url) as database, database.connection() as connection:
        assert timescale.hypertables(connection) == {"readings", "rollups"}


def test_restore_overwrites_only_when_told(busy, saved, database, database_url):
    before = contents(database_url)
    Station(database, "newer")
    busy.send(busy.batch(HOT))
    with pytest.raises(InputError, match="--overwrite"):
        backup.restore(database_url, saved)
    backup.restore(database_url, saved, overwrite=True)
    assert contents(database_url) == before
    assert busy.ingest.process([busy.batch(HOT)]).rows == 2  # as a running server would


def test_a_backup_from_an_earlier_release_is_upgraded(saved, new_database):
    rewritten(saved, lambda manifest, _: manifest.update(migration=1))
    backup.restore(target := new_database(), saved)
    found = contents(target)
    assert (len(found["plants"]), found["users"]) == (1, [])


def test_a_bad_backup_changes_nothing(saved, database_url):
    before, whole = contents(database_url), saved.read_bytes()
    damages = [
        ("damaged", lambda: saved.write_bytes(whole[: len(whole) // 2])),
        ("damaged", lambda: saved.write_bytes(whole[:9000] + bytes(50) + whole[9050:])),
        ("damaged", lambda: rewritten(saved, lambda _, files: files.pop("users.tsv"))),
        ("missing", lambda: rewritten(saved, lambda _, files: files.update({"rollups.tsv": ""}))),
        ("newer", lambda: rewritten(saved, lambda manifest, _: manifest.update(migration=999))),
        ("newer", lambda: rewritten(saved, lambda manifest, _: manifest.update(format=2))),
    ]
    for word, damage in damages:
        saved.write_bytes(whole)
        damage()
        with pytest.raises(InputError, match=word):
            backup.restore(database_url, saved, overwrite=True)
    assert contents(database_url) == before


def test_a_backup_replaces_nothing_but_a_backup(saved, database_url, tmp_path):
    backup.back_up(database_url, saved)
    (notes := tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="no backup"):
        backup.back_up(database_url, notes)
    with pytest.raises(InputError, match="cannot be written"):
        backup.back_up(database_url, tmp_path / "nowhere" / "saved.zip")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["notes.txt", "saved.zip"]


def test_chunks_that_are_compressed_during_a_backup_are_in_it(
    timescale_url, new_database, tmp_path, monkeypatch
):
    with Database(timescale_url) as database:
        galkot, dump = Station(database), tables.dump
        columns = table(MIDNIGHT, HOUR, u1_power=[49] * 24 * 20)
        import_columns(database, "galkot", columns.rows(slice(0, 100, 2)))
        galkot.do(timescale.compress)  # so that some chunks are new, and some compressed in part
        import_columns(database, "galkot", columns)
        rollups = len(galkot.rollups())

        def compress_then_dump(connection, name, *rest):
            for chunk in galkot.do(timescale.chunks) if name == "plant_files" else ():
                with suppress(psycopg.errors.LockNotAvailable), database.connection() as policy:
                    limit_waiting(policy, 0.2)
                    policy.execute("SELECT compress_chunk(%s::regclass)", [".".join(chunk)])
            if name == "readings":  # the server goes on, into an old chunk and a new one
                assert galkot.ingest.process([galkot.batch(HOT)]).rows == len(HOT)
                late = galkot.batch(table(MIDNIGHT + 1, 1, u1_power=[1]), boot=2)
                assert galkot.ingest.process([late]).rows == 1
            return dump(connection, name, *rest)

        monkeypatch.setattr(tables, "dump", compress_then_dump)
        backup.back_up(timescale_url, tmp_path / "backup.zip")
    backup.restore(restored := new_database(), tmp_path / "backup.zip")
    with Database(restored) as galkot.database:
        assert_same(galkot.read(), columns)
        assert len(galkot.rollups()) == rollups


def test_a_folder_that_is_missing_does_not_become_a_file(tmp_path):
    done = run_headrace("backup", "usb/", "--data-dir", "data", cwd=tmp_path)
    assert (done.returncode, "no such folder" in done.stderr) == (2, True)
    assert not list(tmp_path.iterdir())

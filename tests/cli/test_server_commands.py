"""The commands that look after the service. The last test runs them beside a live server."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from headrace.errors import InputError
from headrace.wire.carried import write_carried
from headrace.wire.link import load_link
from headrace_cli.main import gather_commands
from headrace_server.store import Database
from tests.rig import HEADRACE, Process, free_port, run_headrace
from tests.server.line import Line
from tests.server.station import GALKOT, MIDNIGHT, TEN, Sender, Station, assert_same, table

LOG = "time,Gen kW\n2025-01-01 06:00,48.5\n2025-01-01 06:10,49\n2025-01-01 06:20,47\n"


@pytest.fixture
def headrace(database_url, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("galkot.toml").write_text(GALKOT)
    Path("log.csv").write_text(LOG)

    def run(*words, as_json=True):
        arguments = [*words, "--database-url", database_url, *["--json"] * as_json]
        printed = CliRunner().invoke(gather_commands(), arguments, catch_exceptions=False).stdout
        return json.loads(printed) if as_json else printed

    return run


def test_a_plants_life(headrace):
    added = headrace("plant", "add", "galkot.toml", "--edge-broker", "mqtts://me:pw@127.0.0.1")
    first = load_link(path := Path(added["link_file"]))
    assert (first.broker, first.username) == ("mqtts://127.0.0.1:8883", "galkot")
    assert path.stat().st_mode & 0o777 == 0o600

    for changed in (True, False):
        imported = headrace("import", "galkot", "log.csv", "--map", "Gen kW=u1.power")
        assert (imported["rows"], imported["imports"][0]["changed"]) == (3, changed)
    Path("galkot.toml").write_text(GALKOT.replace('"Galkot"', '"[red]Upper Galkot"'))
    assert headrace("plant", "update", "galkot.toml")["revision"] == 2
    assert headrace("plant", "reassess", "galkot", "--from", "2025-01-01")["revision"] == 2
    assert headrace("plant", "show", "galkot", "--revision", "1", as_json=False) == GALKOT
    (listed,) = headrace("plant", "list")["items"]
    assert (listed["last_seen"], listed["power_kw"]) == ("2025-01-01T06:20:00+05:45", 47)
    assert "[red]Upper" in headrace("plant", "list", as_json=False)

    headrace("plant", "revoke", "galkot")
    with pytest.raises(InputError, match="revoked"):
        headrace("plant", "link", "galkot")
    assert headrace("plant", "rotate-key", "galkot")["needs_link_file"]
    second = load_link(Path(headrace("plant", "link", "galkot")["link_file"]))
    assert not {first.key, first.password} & {second.key, second.password}

    with pytest.raises(InputError, match="--yes"):
        headrace("plant", "remove", "galkot")
    headrace("plant", "remove", "galkot", "--yes")
    rows = headrace("backup")["rows"]
    assert [rows[name] for name in ("plants", "readings", "rollups", "plant_keys")] == [0] * 4


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--out", "nowhere/galkot.link"], "cannot be written"),
        (["--out", "galkot.toml"], "there already"),
        (["--edge-broker", "http://127.0.0.1"], "write it like"),
        (["--broker-ca", "log.csv"], "no certificate"),
    ],
)
def test_a_plant_is_not_added_without_its_link_file(headrace, options, cause):
    with pytest.raises(InputError, match=cause):
        headrace("plant", "add", "galkot.toml", *options)
    assert headrace("plant", "list")["items"] == []


def test_a_carried_spool_and_the_link_store_each_row_once(headrace, database_url):
    with Database(database_url) as database:
        galkot = Station(database)
        galkot.send(galkot.batch(TEN, range(3)))
        spans = (range(5), range(5, 8), range(8, 10))
        with Path("usb.spool").open("wb") as file:
            write_carried(file, "galkot", (galkot.batch(TEN, rows).payload for rows in spans))
        Path("cut.spool").write_bytes(Path("usb.spool").read_bytes()[:-9])
        with pytest.raises(InputError, match="cut short"):
            headrace("import", "cut.spool")
        (result,) = headrace("import", "usb.spool")["imports"]
        assert (result["rows"], result["repeated_rows"]) == (2, 8)
        assert galkot.ingest.process([galkot.batch(TEN)]).rows == 0
        assert_same(galkot.read(), TEN)

        galkot.key = bytes(32)
        with Path("forged.spool").open("wb") as file:
            write_carried(file, "galkot", [galkot.batch(table(MIDNIGHT, 1, load=[1])).payload])
        with pytest.raises(InputError, match="1 forged"):
            headrace("import", "forged.spool")
    with pytest.raises(InputError, match="not of other"):
        headrace("import", "other", "usb.spool")
    with pytest.raises(InputError, match="name its plant"):
        headrace("import", "log.csv")


def test_retention_is_for_ever_until_it_is_set(headrace):
    assert headrace("retention") == {"readings_days": None, "rollups_days": None}
    assert headrace("retention", "--readings", "26 weeks")["readings_days"] == 182
    assert headrace("retention", "--rollups", "10y") == {"readings_days": 182, "rollups_days": 3660}
    with pytest.raises(InputError, match="not an age"):
        headrace("retention", "--readings", "90")


def test_the_embedded_server_is_backed_up_and_restored_while_it_runs(headrace, tmp_path):
    env = {"HEADRACE_DATA_DIR": tmp_path / "data"}
    ports = ["--port", free_port(), "--broker-port", free_port()]
    with Process(*HEADRACE, "server", *ports, env=env) as server:
        server.wait_for(lambda: "The control room is at" in server.output)
        assert "headrace user add" in server.output
        assert run_headrace("plant", "add", "galkot.toml", env=env).returncode == 0
        assert run_headrace("backup", "empty.zip", env=env).returncode == 0

        link = load_link(Path("galkot.link"))
        galkot = Sender(GALKOT, link.key)
        with Line(link.host.port, link.username, link.password) as line:
            line.deliver(galkot, galkot.batch(TEN))
            assert run_headrace("restore", "empty.zip", env=env).returncode == 2
            assert run_headrace("restore", "empty.zip", "--overwrite", env=env).returncode == 0
            line.deliver(galkot, galkot.batch(TEN, range(4)))
        assert run_headrace("backup", "later.zip", env=env).returncode == 0
        assert server.stop() == 0
    assert headrace("restore", "later.zip")["rows"]["readings"] == 4

"""What release 0.1 stored opens, whole, in every later one. The files in 0.1/ never change.

Its spool is opened in tests/edge/test_spool.py. The backup's key and password are for this alone.
"""

from pathlib import Path

import pytest

from headrace.plant import load_plant
from headrace_server import alarms, backup
from headrace_server.access.credentials import check_password
from headrace_server.store import Database, findings, keys, outbox, plants, readings

FILES = Path(__file__).parent / "0.1"


def test_its_plant_file_opens():
    plant = load_plant(FILES / "plant.toml")
    assert (plant.gross_head, plant.rated_power, plant.design_flow) == (22, 50, 0.421)
    assert len(plant.devices) == 5


@pytest.mark.timescale
def test_its_backup_opens(database_url):
    backup.restore(database_url, FILES / "backup.zip")
    with Database(database_url) as database, database.connection() as connection:
        stored = plants.get(connection, "galkot")
        assert stored.text == (FILES / "plant.toml").read_text()
        assert keys.of(connection, stored.number).key.hex().startswith("dd69d572")

        rows = readings.read(connection, stored)
        assert (len(rows), len(rows.values), rows.time[0]) == (72, 34, 1_797_813_000)
        assert rows["u1.power"].sum() == pytest.approx(3477.98)
        rollups = readings.rollups(connection, stored, 0, 2e9)
        assert rollups["u1.generated_kwh"].sum() == pytest.approx(289.83168)
        assert [each.code for each in findings.lasting(connection, stored.number)] == [
            "rack_blocked"
        ]

        [alarm], _ = alarms.listed(connection)
        assert (alarm.code, alarm.acknowledged_by) == ("rack_blocked", "operator")
        assert alarms.journal(connection)[0][0].comment == "र्‍याक सफा गर्दै"
        assert [status.route.name for status in outbox.routes(connection)] == ["crew"]
        assert check_password(database, "operator", "a password for tests", "127.0.0.1")

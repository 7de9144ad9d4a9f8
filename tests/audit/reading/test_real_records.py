"""Real files read with a map and a start alone. The values are those of the records' README."""

from datetime import datetime

import numpy as np
import pytest

from headrace_audit.logs import LogOptions, read_logs
from headrace_audit.tables import TimeOptions, local_times, read_table
from tests.audit.reading.samples import ZONE, plant


def test_five_units_through_ten_clock_changes(records):
    site = plant("America/Toronto", "50 MW", "160 m3/s", "34 m", units=5)
    maps = tuple(f"P{n}=u{n}.power" for n in range(1, 6))
    log = read_logs(site, [records / "five-units-hourly.xlsb"], LogOptions(maps))
    assert log.rows == 43_824
    assert set(np.diff(log.columns.time)) == {3600}
    power = sum(log.columns.values.values())
    assert power.sum() / 1000 == pytest.approx(8_291_077, abs=1)
    assert power.max() / 1000 == pytest.approx(242.46, abs=0.005)


def test_trollheim_has_one_signal_a_file_and_no_header(records):
    maps = (
        "Power.txt:2=u1.power:W",
        "Pressure_in.txt=u1.inlet_pressure:bar",
        "Pressure_out:2=u1.outlet_pressure:bar",
        "Rotation.txt#2=u1.speed",
        "trollheim/Servo_pos.txt:2=u1.opening",
        "Tail_level=tailwater_level",
        "2=u1.flow",
    )
    options = LogOptions(maps, times=TimeOptions(start="2020-01-01"))
    site = plant("Europe/Oslo", "130 MW", "37 m3/s", "385 m")
    log = read_logs(site, (records / "trollheim").iterdir(), options)
    assert (log.rows, len(log.columns.values)) == (3601, 7)
    assert log.columns["u1.power"].sum() / 3.6e6 == pytest.approx(56.73, abs=0.005)
    assert log.columns["u1.inlet_pressure"][0] == pytest.approx(4019.26, abs=0.01)


def test_village_load_has_an_unnamed_time_column(records):
    done = []
    options = LogOptions(("Demand=load",))
    log = read_logs(plant("America/La_Paz"), [records / "village-load.csv"], options, done.append)
    assert log.rows == 166_464
    assert np.nansum(log.columns["load"]) / 12 == pytest.approx(134_904, abs=1)
    assert done[-1] == 1


def test_vibration(records):
    options = LogOptions(("V1=u1.vibration", "V6=u1.power:kVA"))
    log = read_logs(plant(power="6 MW"), [records / "small-plant-vibration.csv"], options)
    assert log.rows == 4897


def test_campbell(records):
    options = LogOptions(("Temperature_Avg=water_temp",))
    log = read_logs(plant(), [records / "campbell-toa5.dat"], options)
    assert log.rows == 1151
    assert log.columns.time[0] == datetime(2019, 5, 26, 12, tzinfo=ZONE).timestamp()


@pytest.mark.parametrize(
    ("name", "column", "valid", "first_day"),
    [
        ("gkd_abfluss_15325004.csv", "Mittelwert", 13_427, "1978-11-01"),
        ("nrfa_39065_gdf.csv", "2", 14_424, "1970-07-01"),
        ("RDB1Example.txt", "01_00060_00003", 31, "2012-09-01"),
    ],
)
def test_river_agencies(records, name, column, valid, first_day):
    table = read_table(records / "river" / name)
    assert np.isfinite(table.numbers(table.column(column))).sum() == valid
    assert local_times(table).astype("datetime64[s]")[0] == np.datetime64(first_day)

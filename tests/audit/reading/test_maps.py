"""Which column holds what, and in which unit."""

import re
import shlex

import numpy as np
import pytest

from headrace.errors import InputError
from tests.audit.reading.samples import POWER, assert_clean, noted, plant, read, rows, text

ROWS = rows()
NAMED = ("data/May.csv", text([["When", "Gen: P=UI (kW)", "Q"], *ROWS]))
IN_WATTS = text([["time", "P", "Q"], *rows(number=lambda value: round(value * 1000, 6))])


def maps_in(error):
    words = shlex.split(str(error.value).splitlines()[-1].partition("--map")[2])
    return tuple(word.rstrip(",") for word in words if "=" in word)


@pytest.mark.parametrize(
    "column",
    [
        *("Gen: P=UI (kW)", "gen: p=ui", " Gen: P=UI [kW] ", "2", "#2", "col2", "column 2"),
        *("May.csv:2", "data/May.csv:2", "may:Gen: P=UI", "May.csv#2", "*.csv:2", "2@May.csv"),
    ],
)
def test_ways_to_name_a_column(column):
    assert_clean(read(NAMED, map=(f"{column}=u1.power", "Q=u1.flow")))


@pytest.mark.parametrize("signal", ["u1.power:W", "U1.Power : w", "power:W", "u1.power [W]"])
def test_ways_to_name_a_signal(signal):
    assert_clean(read(IN_WATTS, map=(f"P={signal}", "Q=u1.flow:0.001 m3/s")))


def test_a_map_in_the_plant_file_yields_to_a_flag():
    kept = plant(more='[logs]\nmap = ["P=u1.power:W", "Q=u1.flow:cfs", "Other=load"]')
    assert_clean(read(IN_WATTS, on=kept, map=("Q=u1.flow:l/s",)))
    as_table = plant(more='[logs.map]\nP = "u1.power:W"\nQ = "u1.flow:l/s"')
    assert_clean(read(IN_WATTS, on=as_table))


def test_with_no_map_the_columns_are_listed_and_the_proposed_flags_work():
    file = IN_WATTS.replace("P,Q", "Operator's output,Discharge")
    with pytest.raises(InputError, match="3: 'Discharge', such as '300") as error:
        read(file)
    assert_clean(read(file, map=maps_in(error)))


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("P", "COLUMN=SIGNAL"),
        ("P=u1.powr", "did you mean 'u1.power'"),
        ("P=u1.power:bar", "unit of pressure"),
        ("Pow=u1.power", "no column 'Pow'"),
        ("other.csv:2=u1.power", "no column"),
        ("P=u1.power", r"times the rated power.*--map 'P=u1.power:W'"),
        ("Q=u1.flow", "--map 'Q=u1.flow:l/s'"),
    ],
)
def test_a_wrong_map_names_the_cause(entry, message):
    with pytest.raises(InputError, match=message):
        read(IN_WATTS, map=(entry,))


def test_megawatts_read_as_kilowatts_are_noticed():
    file = text([["time", "u1.power"], *(row[:2] for row in ROWS)])
    with pytest.raises(InputError, match=re.escape("--map 'u1.power=u1.power:MW'")):
        read(file, on=plant(power="50 MW"))
    log = read(file, on=plant(power="50 MW"), map=("u1.power=u1.power:kW",))
    np.testing.assert_array_equal(log.columns["u1.power"], POWER)


def test_two_columns_for_one_signal_are_refused():
    with pytest.raises(InputError, match=r"both give u1\.power"):
        read(text([["time", "u1.power", "U1 Power"], *ROWS]))
    with pytest.raises(InputError, match="several columns"):
        read(text([["time", "P", "P"], *ROWS]), map=("P=u1.power",))


def test_an_unknown_unit_is_refused_and_a_remark_in_brackets_is_noted():
    with pytest.raises(InputError, match="unknown unit 'buckets/s'"):
        read(text([["time", "u1.power", "u1.flow (buckets/s)"], *ROWS]))
    log = read(text([["time", "u1.power (mean)", "u1.flow"], *ROWS]))
    assert_clean(log)
    assert noted(log, "'mean' is not its unit")


def test_switches_extremes_and_a_plants_own_signals():
    own = plant(more='[[signals]]\nid = "gate"\nunit = "mm"')
    file = (
        "time,u1.breaker_closed,u1.frequency_min,gate [cm],u1.winding_temp (°F),remark,V9\n"
        "2024-01-01 00:00,ON,49.5,2,212,ok,1\n2024-01-01 01:00,off,49,3,32,ok,1\n"
    )
    log = read(file, on=own)
    assert {key: values.round(6).tolist() for key, values in log.columns.values.items()} == {
        "u1.breaker_closed": [1, 0],
        "u1.frequency_min": [49.5, 49],
        "gate": [20, 30],
        "u1.winding_temp": [100, 0],
    }
    assert noted(log, "not used", "'V9'")


PER_INTERVAL = text([["time", "E"], *([time, float(power) / 2] for time, power, _ in ROWS)])


@pytest.mark.parametrize(
    "signal",
    ["u1.energy_per_interval", "u1.energy:kWh/interval", "u1.power:kWh", "u1.energy"],
)
def test_energy_per_interval_becomes_mean_power(signal):
    log = read(PER_INTERVAL, map=(f"E={signal}",))
    assert list(log.columns.values) == ["u1.power"]
    np.testing.assert_allclose(log.columns["u1.power"], POWER)


def test_times_can_end_their_intervals():
    starts = read(PER_INTERVAL, map=("E=u1.power:kWh",)).columns.time
    ends = read(PER_INTERVAL, map=("E=u1.power:kWh",), interval_end=True).columns.time
    np.testing.assert_array_equal(ends, starts - 1800)


def test_a_logbook_of_daily_meter_readings_stays_a_counter():
    readings = [99_000, 99_600, 250, 900, 1500, 2150]
    file = "Date,Meter (kWh),By\n" + "".join(
        f"{13 + day}/3/2024,{kwh},Ram\n" for day, kwh in enumerate(readings)
    )
    assert read(file, map=("Meter=u1.energy",)).columns["u1.energy"].tolist() == readings


def test_a_meter_in_watt_hours_is_noticed():
    totals = np.cumsum(POWER) * 500
    file = text([["time", "E"], *([row[0], kwh] for row, kwh in zip(ROWS, totals, strict=True))])
    with pytest.raises(InputError, match=re.escape("--map 'E=u1.energy:Wh'")):
        read(file, map=("E=u1.energy",))


@pytest.mark.parametrize(
    ("name", "signal"),
    [
        ("Meter", "u1.energy"),
        ("Energy meter", "u1.energy"),
        ("Va", "u1.voltage_l1"),
        ("Pa", "load"),
    ],
)
def test_a_word_that_is_also_a_unit(name, signal):
    file = f"Galkot\n\nts,{name}\n1710267300,30\n1710270900,60\n"
    assert read(file, map=(f"{name}={signal}",)).columns[signal].tolist() == [30, 60]


def test_the_list_of_columns_shows_the_first_row():
    with pytest.raises(InputError, match=r"such as '1/1/2016 0:00'\n.*such as '13.21'"):
        read(",Demand\n1/1/2016 0:00,13.21\n1/1/2016 0:05,13.17\n")


def test_a_column_that_is_left_over_is_proposed_with_the_unit_that_fits():
    log = read("time,u1.power,Q\n2024-03-01 00:00,48,410\n2024-03-01 01:00,47,405\n")
    assert noted(log, "--map 'Q=u1.flow:l/s'")


def test_a_flow_meter_that_is_wild_for_a_while_is_no_wrong_unit():
    wild = [[*row[:2], 300 if number % 3 == 0 else row[2]] for number, row in enumerate(ROWS)]
    flow = read(text([["time", "u1.power", "u1.flow"], *wild])).columns["u1.flow"]
    assert flow[1] == pytest.approx(float(ROWS[1][2]))

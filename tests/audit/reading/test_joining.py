"""Several files, several stations in one table, and times that repeat."""

from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headrace.errors import InputError
from tests.audit.reading.samples import (
    FLOW,
    HEADER,
    POWER,
    TIMES,
    assert_clean,
    iso,
    noted,
    plant,
    read,
    rows,
    text,
)

ROWS = rows()


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    cuts=st.sets(st.integers(1, len(ROWS) - 1), max_size=4),
    overlap=st.integers(0, 30),
    by_signal=st.booleans(),
    random=st.randoms(use_true_random=False),
)
def test_splitting_and_reordering_files_changes_nothing(cuts, overlap, by_signal, random):
    table = rows(lambda time: f"{time:%m/%d/%Y %H:%M}")
    bounds = [0, *sorted(cuts), len(table)]
    files = []
    for start, stop in pairwise(bounds):
        for kept in ([0, 1], [0, 2]) if by_signal else ([0, 1, 2],):
            part = table[start : stop + overlap][:: random.choice([1, -1])]
            files.append(text([row[at] for at in kept] for row in [HEADER, *part]))
    random.shuffle(files)
    assert_clean(read(*files))


def test_files_with_other_clocks_are_brought_onto_the_rows_of_the_power():
    power = text([HEADER[:2], *(row[:2] for row in ROWS)])
    late = rows(lambda time: iso(time + timedelta(seconds=2)))
    flow = text([HEADER[::2], *(row[::2] for row in late)])
    level = "time,forebay_level\n2024-03-12,1.5\n2024-03-13,1.6\n"
    log = read(power, flow, level)
    np.testing.assert_array_equal(log.columns["u1.power"], POWER)
    np.testing.assert_allclose(log.columns["u1.flow"], FLOW, atol=1e-4)
    np.testing.assert_allclose(log.columns["forebay_level"], np.repeat([1.5, 1.6, np.nan], 48))
    assert noted(log, "other times", "u1.flow")


def test_files_that_disagree_throughout_are_not_averaged_unasked():
    one, other = (text([HEADER[:2], *([row[0], kw] for row in ROWS)]) for kw in (20, 30))
    with pytest.raises(InputError, match=r"log0\.csv and log1\.csv.*--average-repeats"):
        read(one, other)
    assert set(read(one, other, average_repeats=True).columns["u1.power"]) == {25}


def test_files_that_disagree_on_a_row_are_averaged_with_a_note():
    log = read(text([HEADER, *ROWS]), text([HEADER, [ROWS[0][0], 40, 0.3]]))
    assert log.columns["u1.power"][0] == 35
    assert noted(log, "disagree on u1.power at 1 time")


@pytest.mark.parametrize("stations", [("Galkot", "Urja"), ("101", "102")])
@pytest.mark.parametrize("stacked", [False, True])
def test_stations_in_one_table(stations, stacked):
    table = [[stations[0], *row] for row in ROWS] + [[stations[1], t, 7, 0.1] for t, _, _ in ROWS]
    file = text([["Site", *HEADER], *(table if stacked else sorted(table, key=lambda r: r[1]))])
    with pytest.raises(InputError, match=f"--where Site={stations[0]};"):
        read(file)
    assert_clean(read(file, where=(f"site={stations[0].lower()}",)))
    with pytest.raises(InputError, match=f"no row has 'X'.*{stations[1]}"):
        read(file, where=("Site=X",))


def test_signals_in_one_table():
    table = [
        row
        for time, power, flow in ROWS
        for row in ([time, "Gen", power, "kW", 192], [time, "Q", float(flow) * 1000, "l/s", 192])
    ]
    file = text([["time", "tag", "value", "unit", "quality"], *table])
    for maps in ((), ("value=u1.power",), ("Gen=u1.power",)):
        with pytest.raises(InputError, match="--pivot tag"):
            read(file, map=maps)
    assert_clean(read(file, pivot="tag", map=("Gen=u1.power", "Q=u1.flow")))


def test_units_in_one_table():
    table = [row for t, p, q in ROWS for row in ([t, "u1", p, q], [t, "u2", 7, 0.1])]
    log = read(text([["time", "unit", "power", "flow"], *table]), on=plant(units=2), pivot="unit")
    assert_clean(log)
    assert set(log.columns["u2.power"]) == {7}


def test_repeats_that_no_column_explains_are_refused():
    with pytest.raises(InputError, match=r"times repeat.*line 2,.*--average-repeats"):
        read(text([HEADER, *ROWS, *([time, 7, 0.1] for time, _, _ in ROWS)]))


def test_neighbours_that_share_a_coarse_timestamp_are_averaged():
    table = [[*row, n] for n, row in enumerate(rows(lambda time: f"{time:%F %H}:00"))]
    log = read(text([[*HEADER, "record"], *table]))
    np.testing.assert_allclose(log.columns["u1.power"], np.reshape(POWER, (-1, 2)).mean(axis=1))
    assert noted(log, "averaged 72 rows", "line 2")


def test_energies_that_share_a_coarse_timestamp_add_up():
    table = [[f"{time:%F %H}:00", 12 if time.minute else 8] for time in TIMES]
    log = read(text([["time", "u1.energy_per_interval"], *table]))
    assert set(log.columns["u1.power"]) == {20}


def test_a_file_that_lacks_the_station_is_left_out():
    ours = text([["Site", *HEADER], *(["Galkot", *row] for row in ROWS)])
    theirs = ours.replace("Galkot", "Urja").replace("2024", "2023")
    log = read(theirs, ours, where=("Site=Galkot",))
    assert_clean(log)
    assert noted(log, "log0.csv", "no row fits --where")
    with pytest.raises(InputError, match=r"no row has 'X'.*'Urja', 'Galkot'"):
        read(theirs, ours, where=("Site=X",))

"""Columns whose numbers mean something else than they seem to."""

import re
import shlex

import numpy as np
import pytest

from headrace.errors import InputError
from tests.audit.reading.samples import HEADER, noted, plant, read, rows, text

LEVELS = plant(more='[forebay]\ndesign_level = "1.6 m"\n[tailwater]\ndesign_level = "300 m"\n')


def with_column(name, value):
    return text([["time", "u1.power", name], *([time, power, value] for time, power, _ in rows())])


@pytest.mark.parametrize(
    ("key", "written", "meant"),
    [
        ("forebay_level", 155, 1.55),
        ("rack_level", 1500, 1.5),
        ("tailwater_level", 985, 300.228),
        ("u1.opening", 0.8, 80),
        ("u1.power_factor", 92, 0.92),
        ("u1.inlet_pressure", 29, 199.95),
        ("u1.inlet_pressure", 20.4, 200.1),
        ("u1.flow", 12, 0.3398),
    ],
)
def test_another_scale_is_refused_and_the_proposed_flag_reads_it(key, written, meant):
    file = with_column(key, written)
    with pytest.raises(InputError) as refusal:
        read(file, on=LEVELS)
    (flag,) = shlex.split(re.search(r"--map ('.*?')", str(refusal.value))[1])
    assert read(file, on=LEVELS, map=(flag,)).columns[key][0] == pytest.approx(meant, rel=1e-3)


def test_a_level_on_another_datum_is_refused_until_it_is_left_out():
    file = with_column("forebay_level [m]", 1201.6)
    with pytest.raises(InputError, match=r"datum.*design_level.*=ignore"):
        read(file, on=LEVELS)
    assert read(file, on=LEVELS, map=("forebay_level=ignore",)).rows == len(rows())
    assert read(file).columns["forebay_level"][0] == 1201.6


@pytest.mark.parametrize(
    ("name", "value"),
    [("forebay_level", 0), ("tailwater_level", 307), ("u1.opening [%]", 0.8), ("u1.opening", 0)],
)
def test_what_may_be_true_or_a_sensors_fault_is_left_to_the_assessment(name, value):
    assert read(with_column(name, value), on=LEVELS).columns[name.split()[0]][0] == value


def test_energy_that_rises_for_hours_and_dips_is_per_interval():
    table = [[time, 15 + at % 8] for at, (time, _, _) in enumerate(rows())]
    log = read(text([["time", "u1.energy"], *table]))
    np.testing.assert_allclose(log.columns["u1.power"][:2], [30, 32])


def test_rows_marked_bad_are_counted():
    table = [[*row, "Good" if at % 12 else "Bad"] for at, row in enumerate(rows())]
    file = text([[*HEADER, "Quality"], *table])
    assert noted(read(file), "12 rows as bad", "--where")
    assert not noted(read(file, where=("Quality=Good",)), "as bad")

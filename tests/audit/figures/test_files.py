"""The same readings give the same figures, however they are cut into files."""

from itertools import pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from headrace.plant import parse_plant
from headrace_audit.audit import audit
from headrace_audit.logs import LogOptions, read_logs
from tests.audit.figures.logs import instants, plant_text, write_log

PLANT = parse_plant(plant_text())
ROWS = 200


def figures_of(paths):
    return audit(PLANT, read_logs(PLANT, paths, LogOptions()).columns).to_json()


@settings(max_examples=15)
@given(
    seed=st.integers(0, 2**32),
    cuts=st.sets(st.integers(1, ROWS - 1), max_size=3),
    overlap=st.integers(0, 5),
    by_signal=st.booleans(),
)
def test_splitting_and_reordering_files_changes_nothing(
    tmp_path_factory, seed, cuts, overlap, by_signal
):
    random, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("logs")
    time = instants(ROWS + 30, 900, "2024-03-31")[np.sort(random.permutation(ROWS + 30)[:ROWS])]
    power = random.uniform(35, 50, ROWS) * (random.random(ROWS) > 0.1)
    values = {"u1.power": power, "u1.energy": np.cumsum(power / 4), "load": 0.6 * power}
    parts = []
    for first, last in pairwise([0, *sorted(cuts), ROWS]):
        for keys in [[key] for key in values] if by_signal else [list(values)]:
            rows = np.arange(first, min(last + overlap, ROWS))[:: random.choice([1, -1])]
            part = {key: values[key][rows] for key in keys}
            parts.append(write_log(folder / f"{len(parts)}.csv", time[rows], part))
    random.shuffle(parts)
    assert figures_of(parts) == figures_of([write_log(folder / "whole.csv", time, values)])

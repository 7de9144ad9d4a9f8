"""The quick ways through many rows, held against the plain ones."""

import numpy as np
import pytest

from headrace.assessment.rows import Rows
from headrace.assessment.unknown import choose, every, some


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.99, 1])
@pytest.mark.parametrize("other", [np.nan, np.zeros(()), -np.arange(9000.0)])
def test_choosing_is_as_numpys_where(share, other):
    flags, values = np.random.default_rng(1).random(9000) < share, np.arange(9000.0)
    for sides in ((values, other), (other, values)):
        np.testing.assert_array_equal(choose(flags, *sides), np.where(flags, *sides))


@pytest.mark.parametrize("least", [2, 5])
@pytest.mark.parametrize("batch", [1, 3, 7, 60])
def test_streaks_go_on_between_batches_and_not_between_lanes(least, batch):
    flags, values = np.random.default_rng(batch).random((2, 420)) < 0.8, np.arange(840.0)
    wanted = []
    for lane in range(2):
        run = []
        for flag, value in zip(flags[lane], values.reshape(2, -1)[lane], strict=True):
            run = [*run, value] if flag else []
            if len(run) >= least:
                wanted.append((value, len(run), run[0]))

    found, memory = [], np.full((2, 2), np.nan)
    for start in range(0, 420, batch):
        own = [each.reshape(2, -1)[:, start : start + batch].ravel() for each in (flags, values)]
        rows = Rows([(0, "u1"), (0, "u2")], [batch, batch], memory)
        at, lengths, firsts = rows.streaks(slice(0, 2), *own, least)
        found += zip(own[1][at], lengths, firsts, strict=True)
    assert sorted(found) == wanted


@pytest.mark.parametrize(
    "flags", [[], [0], [1], [0, 0, 1], [1, 1, 0], [1, 1], [[1, 1], [0, 1]], 1, 0]
)
def test_some_and_every_are_as_any_and_all(flags):
    flags = np.array(flags, np.bool_)
    assert (some(flags), every(flags)) == (flags.any(), flags.all())


@pytest.mark.parametrize("unknown", [0, 0.1, 0.9, 1])
@pytest.mark.parametrize("batch", [1, 4, 60])
def test_a_rise_is_from_the_last_known_value_of_its_own_lane(unknown, batch):
    chance = np.random.default_rng(batch)
    values = np.where(chance.random((2, 60)) < unknown, np.nan, chance.random((2, 60)))
    wanted = np.empty_like(values)
    for lane in range(2):
        last = np.nan
        for row, value in enumerate(values[lane]):
            wanted[lane, row], last = value - last, last if np.isnan(value) else value

    memory = np.full((2, 1), np.nan)
    found = [
        Rows([(0, "u1"), (0, "u2")], [batch, batch], memory).rise(0, own.ravel()).reshape(2, -1)
        for own in np.split(values, 60 // batch, axis=1)
    ]
    np.testing.assert_array_equal(np.hstack(found), wanted)

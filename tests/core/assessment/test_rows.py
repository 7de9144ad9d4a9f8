"""The quick ways through many rows, held against the plain ones."""

import numpy as np
import pytest

from headrace.assessment.rows import Rows
from headrace.assessment.unknown import choose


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

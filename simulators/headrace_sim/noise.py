"""Seeded randomness that depends on the time alone, so that a history and a live run agree."""

import zlib
from functools import lru_cache

import numpy as np

from headrace.columns import Floats

_KNOTS = 2003


def generator(seed: int, *names: str | int) -> np.random.Generator:
    """A stream of its own for each purpose: adding a sensor changes no other's readings."""
    return np.random.default_rng([seed, *(zlib.crc32(str(name).encode()) for name in names)])


def wander(seed: int, name: str, time: Floats, period: float) -> Floats:
    """Drifts between -1 and 1, taking a new direction every `period` seconds."""
    heights, slopes = _knots(seed, name)
    position = time / period
    whole = np.floor(position)
    knot = whole.astype(np.intp) % _KNOTS
    drift: Floats = heights[knot] + slopes[knot] * (position - whole)
    return drift


@lru_cache(maxsize=1024)
def _knots(seed: int, name: str) -> tuple[Floats, Floats]:
    heights = generator(seed, name).uniform(-1, 1, _KNOTS)
    return heights, np.roll(heights, -1) - heights

"""Tells a racing runner from a worn one, where no sensor gives the speed.

Both make too little of their water. Wear takes a steady share of the output. A unit that has lost
its ballast or its governor makes what the village takes, and that is never steady for long.
"""

import numpy as np

from headrace.assessment.memory import UNIT
from headrace.assessment.scene import Scene
from headrace.assessment.shortfalls import MENDED
from headrace.assessment.unknown import NEVER, all_of, as_number, first_known, known, only, some
from headrace.columns import Flags, Floats

_FIRST_TRIAL, _RETRIAL = 1800.0, 3 * 3600.0  # s
_ONSET = 2  # rows over which the step into a fault may be spread
_FLICKER = 0.003  # of the output
_SAME_FLOW = 0.03  # of the design's
_RESTLESS = 0.2  # of a trial's rows

_POOR = UNIT.total("rows of too little output, at an unknown speed")
_BEGAN = UNIT.value("time when they began")
_TRIAL = UNIT.value("number of the trial that they are in")
_SHARE, _FLOW = (UNIT.value(f"{what} as it began") for what in ("shortfall", "flow"))
_TRIED = UNIT.total("its rows")
_MOVED = UNIT.total("those in which the shortfall had moved")
_FAILING = UNIT.value("whether those are too many")
_PASSED = UNIT.total("trials passed")


def speed_unseen(scene: Scene) -> Flags:
    """On a grid, a running unit's speed needs no sensor."""
    return all_of(scene.stack.its_plant.isolated > 0, ~known(scene.duty.error))


def may_be_racing(scene: Scene, excess: Floats) -> Flags:
    """Of the rows in which the runner's shortfall is beyond its limit by that excess.

    A new shortfall is on trial for half an hour, then for three hours at a time, until it has
    stayed steady through one.
    """
    units, unseen = scene.stack.units, speed_unseen(scene)
    poor = unseen & (excess > 0) if some(unseen) else NEVER
    if not some(poor) and not units.memory[:, _POOR].any():
        return NEVER
    time, ended = scene.stack.to_units(scene.clock.watched) / 1000, excess < MENDED
    onset = poor & (units.total(_POOR, poor, reset=ended) <= _ONSET)
    since = time - units.latest(_BEGAN, onset, time)
    trial = only(poor, np.ceil((since - _FIRST_TRIAL) / _RETRIAL))
    retrial = trial > units.before(_TRIAL, trial)

    afresh = onset | retrial
    moved = units.total(_MOVED, poor & _has_moved(scene, afresh), reset=afresh)
    failing = moved > _RESTLESS * units.total(_TRIED, poor, reset=afresh)
    failed = units.before(_FAILING, only(poor, as_number(failing))) > 0
    passed = units.total(_PASSED, retrial & ~failed, reset=onset) > 0
    return poor & (scene.ballast_spent | (~passed & (failing | (trial > 0))))


def _has_moved(scene: Scene, afresh: Flags) -> Flags:
    units, short = scene.stack.units, scene.short
    share = first_known(short.by_flow.share, short.by_opening.share)
    noise = 2.5 * first_known(short.by_flow.jitter, short.by_opening.jitter) + _FLICKER
    # At another flow, another shortfall may be the error of the unit's curve.
    same_flow = np.abs(short.flow - units.latest(_FLOW, afresh, short.flow)) < _SAME_FLOW
    return same_flow & (np.abs(share - units.latest(_SHARE, afresh, share)) > noise)

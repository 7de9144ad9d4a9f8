"""Tells a racing runner from a worn one, where no sensor gives the speed.

Both make too little of their water. Wear takes a share of the output that never shrinks. A unit
that has lost its ballast or its governor makes what the village takes, which is never steady for
long, and rises each morning and evening.
"""

import numpy as np

from headrace.assessment.memory import UNIT
from headrace.assessment.scene import Scene
from headrace.assessment.shortfalls import MENDED
from headrace.assessment.unknown import (
    NEVER,
    all_of,
    as_number,
    choose,
    first_known,
    known,
    only,
    some,
)
from headrace.columns import Flags, Floats

_FIRST_TRIAL, _RETRIAL = 1800.0, 12 * 3600.0  # s
_SPAN = _RETRIAL / 6  # over which a retrial looks for a recovery
_REMEMBERED = 2 * 86400.0  # s, for which a unit that was in doubt gets no first trial
_ONSET = 2  # rows over which the step into a fault may be spread
_SUDDEN = 0.02  # of the output, by which that step must take it
_FLICKER, _RECOVERY = 0.003, 0.01  # of the output
_SAME_FLOW = 0.03  # of the design's
_RESTLESS, _RECOVERING = 0.2, 0.06  # of a first trial's rows, and of a retrial's

_POOR = UNIT.total("rows of too little output, at an unknown speed")
_SOUND = [UNIT.value(f"excess {back} back") for back in (1, 2, 3)]
_BEGAN = UNIT.value("time when they began")
_STEPPED = UNIT.value("whether that was in a step, from beyond doubt")
_DOUBTED = UNIT.value("time when it last failed a trial")
_TRIAL = UNIT.value("number of the trial that they are in")
_IN_SPAN = UNIT.value("number of the span")
_SHARE, _FLOW = (UNIT.value(f"{what} as that began") for what in ("shortfall", "flow"))
_TRIED = UNIT.total("rows of the trial")
_MOVED = UNIT.total("those in which the shortfall had moved")
_FAILING = UNIT.value("whether those are too many")
_PASSED = UNIT.total("trials passed")


def speed_unseen(scene: Scene) -> Flags:
    """On a grid, a running unit's speed needs no sensor."""
    return all_of(scene.stack.its_plant.isolated > 0, ~known(scene.duty.off_speed))


def may_be_racing(scene: Scene, excess: Floats) -> Flags:
    """Of the rows in which the runner's shortfall is beyond its limit by that excess.

    One that comes in a step is the runner's if it stays steady for half an hour, and meanwhile has
    the benefit of the doubt. Any other must first go for twelve hours without a recovery.
    """
    units, unseen = scene.stack.units, speed_unseen(scene)
    earlier = only(unseen, excess)
    judged = known(earlier)
    for slot in _SOUND:
        earlier = units.before(slot, only(judged, earlier))
    poor = unseen & (excess > 0) if some(unseen) else NEVER
    if not some(poor) and not units.memory[:, _POOR].any():
        return NEVER
    time, ended = scene.stack.to_units(scene.clock.watched) / 1000, excess < MENDED
    onset = poor & (units.total(_POOR, poor, reset=ended) <= _ONSET)
    since = time - units.latest(_BEGAN, onset, time) - _FIRST_TRIAL
    trial, span = (only(poor, np.ceil(since / length)) for length in (_RETRIAL, _SPAN))
    retrial = trial > units.before(_TRIAL, trial)

    afresh = onset | retrial
    moved = _has_moved(scene, onset | (span > units.before(_IN_SPAN, span)), trial > 0)
    moves = units.total(_MOVED, poor & moved, reset=afresh)
    tried = units.total(_TRIED, poor, reset=afresh)
    failing = moves > choose(trial > 0, _RECOVERING, _RESTLESS) * tried
    doubted = time - units.before(_DOUBTED, only(poor & failing, time)) < _REMEMBERED
    crept = all_of(scene.stack.unit.ballast > 0, excess - earlier < _SUDDEN)  # heater by heater
    stepped = units.latest(_STEPPED, onset, as_number(~(crept | doubted))) > 0
    failing = failing | ((trial <= 0) & ~stepped)
    failed = units.before(_FAILING, only(poor, as_number(failing))) > 0
    passed = units.total(_PASSED, retrial & ~failed, reset=onset) > 0
    return poor & (scene.ballast_spent | (~passed & (failing | (trial > 0))))


def _has_moved(scene: Scene, afresh: Flags, only_back: Flags) -> Flags:
    units, short = scene.stack.units, scene.short
    share = first_known(short.by_flow.share, short.by_opening.share)
    noise = 2.5 * first_known(short.by_flow.jitter, short.by_opening.jitter) + _FLICKER
    # At another flow, another shortfall may be the error of the unit's curve.
    same_flow = np.abs(short.flow - units.latest(_FLOW, afresh, short.flow)) < _SAME_FLOW
    growth = share - units.latest(_SHARE, afresh, share)
    return same_flow & (choose(only_back, -growth - _RECOVERY, np.abs(growth)) > noise)

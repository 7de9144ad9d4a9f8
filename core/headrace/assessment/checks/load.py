"""Checks on what the consumers take, against the design and against their own habits."""

from collections.abc import Iterator

import numpy as np

from headrace.assessment.causes import Blame
from headrace.assessment.learning import daily_mean
from headrace.assessment.memory import SITE
from headrace.assessment.scene import Scene
from headrace.assessment.unknown import absent, first_known, known, only, some
from headrace.assessment.verdicts import Verdict
from headrace.columns import Floats

_LEARNED_AFTER = 7  # days
_REMEMBERED = 14  # days, roughly, in the usual curve
_SMALL_LOAD = 0.15  # of the rating: a change is measured against at least this
_MONTH, _MOST_OF_MONTH, _LEAST_OF_MONTH = 30, 21, 14  # days

_HOURS = np.arange(24)
_AROUND = np.array([np.roll(_HOURS, 1), _HOURS, np.roll(_HOURS, -1)])

_TODAY_BY_HOUR = SITE.totals("load today, by hour", 48)
_USUAL = SITE.totals("usual load: mean, scatter and days, by hour", 72)
_TODAY = SITE.totals("energy today", 2)
_FACTOR = SITE.totals("mean load of the last 30 days, and how many are known", 2)
_DAYS = SITE.totals("mean load on each of them, above zero if known", _MONTH)


def _load(scene: Scene) -> Floats:
    stack = scene.stack
    return first_known(stack.site["load"], scene.power - stack.summed(stack.units["ballast_power"]))


def _learn_curve(memory: Floats, _: int) -> None:
    amounts, seconds = memory[_TODAY_BY_HOUR].reshape(2, 24)
    seen = seconds >= 600
    if not some(seen):
        return
    mean, scatter, days = memory[_USUAL].reshape(3, 24)
    surprise = np.where(seen, daily_mean(amounts, seconds) - mean, 0)
    days += seen & (days < _REMEMBERED)
    weight = seen / np.maximum(days, 1)
    mean += weight * surprise
    # One strange day must not teach it that anything goes.
    counted = np.minimum(np.abs(surprise) * (days > 1), 2 * scatter + 0.15 * mean)
    scatter += weight * (counted - scatter)


def load_unusual(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, site, days = scene.stack, scene.stack.site, scene.site_days
    supplying = (stack.plant.isolated > 0) & ~scene.standing & scene.clock.due
    load = only(supplying, _load(scene))
    if absent(load) and not days.dawned:
        return
    hour = scene.clock.local.hour.astype(np.intp)
    learned = days.carry(_TODAY_BY_HOUR, days.hourly_sums(load, hour), _USUAL, _learn_curve)
    mean, scatter, count = learned.reshape(-1, 3, 24).transpose(1, 0, 2)
    designed = np.array([part.curves for part in stack.site_parts])
    if days.dawned:
        designed = designed[site.full(site.lane_of_row)[days.starts]]
    is_usual = count >= _LEARNED_AFTER
    curve, play = np.where(is_usual, mean, designed), 2 * scatter * is_usual
    cell, around = days.of_row * 24 + hour, curve[:, _AROUND]
    low = (np.fmin.reduce(around, axis=1) - play).ravel()[cell]
    high = (np.fmax.reduce(around, axis=1) + play).ravel()[cell]
    expected = curve.ravel()[cell]
    small = _SMALL_LOAD * stack.plant.rated_power
    off = np.maximum((low - load) / np.maximum(low, small), (load - high) / np.maximum(high, small))
    yield Verdict(
        "load_unusual",
        site,
        only(known(expected), off - stack.limit("load_unusual", site)),
        {"load": load, "expected": expected},
        lost=only(load < expected, expected - load),
        cases={"design": ~is_usual.ravel()[cell]},
    )


def _close_month(memory: Floats, passed: int) -> None:
    amount, seconds = memory[_TODAY].tolist()
    mean: float = (
        max(daily_mean(float(amount), float(seconds)), 1e-9) if seconds >= 18 * 3600 else 0.0
    )
    days = [*memory[_DAYS].tolist(), mean, *[0.0] * min(passed - 1, _MONTH)][-_MONTH:]
    memory[_DAYS] = days
    count = _MONTH - days.count(0.0)
    memory[_FACTOR] = (sum(days) / count, count) if count >= _LEAST_OF_MONTH else 0


def low_plant_factor(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, days, designed = scene.stack, scene.site_days, scene.stack.plant.plant_factor
    if absent(designed):
        return
    load = only(designed > 0, first_known(_load(scene), scene.power))
    learned = days.carry(_TODAY, days.sums(load), _FACTOR, _close_month)
    mean = days.in_rows(np.where(learned[:, 1] > 0, learned[:, 0], np.nan))
    factor = mean / stack.plant.rated_power
    # While few days are known, the others are taken to have been as designed.
    weight = days.in_rows(np.where(learned[:, 1] < _MOST_OF_MONTH, learned[:, 1] / _MONTH, 1.0))
    excess = weight * (1 - factor / designed) - stack.limit("low_plant_factor", stack.site)
    evidence = {"factor": factor, "design": designed}
    yield Verdict("low_plant_factor", stack.site, excess, evidence)


CHECKS = (load_unusual, low_plant_factor)

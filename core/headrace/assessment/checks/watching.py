"""Checks on the watching itself, and on the limits that users add."""

from collections.abc import Iterator

import numpy as np

from headrace.assessment.causes import Blame
from headrace.assessment.memory import SITE
from headrace.assessment.rows import Rows
from headrace.assessment.scene import Scene
from headrace.assessment.sensors import Doubt
from headrace.assessment.tables import OwnLimit
from headrace.assessment.unknown import ALWAYS, NEVER, choose, every, known, only, some
from headrace.assessment.verdicts import GONE, HOLDS, Verdict, unless
from headrace.columns import Columns, Flags, Floats
from headrace.signals import PLANT_SIGNALS, UNIT_SIGNALS

_SIGNALS = PLANT_SIGNALS | UNIT_SIGNALS

_HEARD = SITE.totals("whether each device has ever been heard", 64)


def sensors(scene: Scene, _: Blame) -> Iterator[Verdict]:
    living = {(spell.code, spell.subject) for s in scene.stack.states for spell in s.spells}
    for own in (scene.site_sensors, scene.unit_sensors):
        for name, doubt in own.stuck.items():
            if some(doubt.bad) or ("sensor_stuck", name) in living:
                yield _of_sensor("sensor_stuck", own.rows, name, doubt)
        for name, reading in own.rows.signals.items():
            if name in _SIGNALS and name in own.implausible:
                yield _of_sensor("sensor_implausible", own.rows, name, own.implausible[name])
            elif ("sensor_implausible", name) in living:
                reading = own.stuck[name].reading if name in own.stuck else reading
                doubt = Doubt(NEVER, known(reading), reading)
                yield _of_sensor("sensor_implausible", own.rows, name, doubt)


def _of_sensor(code: str, rows: Rows, name: str, doubt: Doubt) -> Verdict:
    signal, excess = _SIGNALS[name], choose(doubt.bad, HOLDS, only(doubt.good, GONE))
    evidence = {"signal": signal.label, "unit": signal.unit}
    return Verdict(code, rows, excess, {**evidence, "value": doubt.reading}, subject=name)


def device_silent(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack = scene.stack
    for number, table in enumerate(stack.tables):
        if not table.devices:
            continue
        columns = stack.jobs[number].columns
        heard = stack.site.memory[number, _HEARD][: len(table.devices)]
        firsts = known(np.concatenate([columns[keys[0]] for keys in table.devices.values()]))
        if every(firsts) and not stack.states[number].spells:
            heard[:] = 1
            continue
        lane = stack.site.lanes[number]
        due = stack.site.full(scene.clock.due)[lane.start : lane.stop]
        for device, excess in _silences(columns, table.devices, heard):
            evidence, cases = {"device": device}, {"all": NEVER if device else ALWAYS}
            about = "device_silent", stack.site, unless(~due, excess), evidence
            yield Verdict(*about, cases=cases, subject=device, lane=number)


def _silences(
    columns: Columns, devices: dict[str, tuple[str, ...]], heard: Floats
) -> Iterator[tuple[str, Floats]]:
    """The excess of each device; and, with no name, of all at once, which is one fault."""
    signals = [_known(columns, keys) for keys in devices.values()]
    speaks = np.array([there.any(axis=0) for there in signals])
    was_heard = np.logical_or.accumulate(speaks, axis=1) | (heard[:, None] > 0)
    heard[:] = was_heard[:, -1]
    # A log may hold few of the plant's signals. But rows that hold all of one device's come from
    # the edge, and then a device that was never heard has been silent from the start.
    missed = was_heard | np.any([there.all(axis=0) for there in signals], axis=0)
    nobody = ~speaks.any(axis=0)
    if some(nobody & ~missed.all(axis=0)):  # so do rows that hold nothing at all
        missed = missed | ~_known(columns, (*columns.values, "")).any(axis=0)
    together = nobody & (missed.sum(axis=0) > 1)
    yield "", np.where(together, HOLDS, GONE)
    for device, own, wanted in zip(devices, speaks, missed & ~together, strict=True):
        yield device, np.where(own, GONE, np.where(wanted, HOLDS, np.nan))


def _known(columns: Columns, keys: tuple[str, ...]) -> Flags:
    return known(np.array([columns[key] for key in keys]))


def own_limits(scene: Scene, _: Blame) -> Iterator[Verdict]:
    first_unit = 0
    for number, table in enumerate(scene.stack.tables):
        for subject, limit in table.own_limits.items():
            if limit.owner is None:
                rows, lane, running = scene.stack.site, number, ~scene.standing
            else:
                rows, running = scene.stack.units, ~scene.duty.idle
                lane = first_unit + list(table.units).index(limit.owner)
            if verdict := _of_limit(scene, rows, lane, running, subject, limit):
                yield verdict
        first_unit += len(table.units)


def _of_limit(
    scene: Scene, rows: Rows, lane: int, running: Flags, subject: str, limit: OwnLimit
) -> Verdict | None:
    job, _, start, stop = rows.lanes[lane]
    value, (low, high, _) = scene.stack.jobs[job].columns[limit.given.signal], limit.bounds
    excess = np.maximum(value - high, low - value)
    if not some(excess > 0) and not scene.stack.states[job].spells:
        return None
    if limit.given.while_running:
        excess = unless(~(running[start:stop] if running.ndim else running), excess)
    words = {"signal": limit.label, "unit": limit.unit}
    if limit.given.action:
        words["action"] = limit.given.action
    evidence = {**words, "value": value, "limit": np.where(value < low, low, high)}
    cases = {"below": value < low}
    return Verdict("limit", rows, excess, evidence, cases=cases, subject=subject, lane=lane)  # type: ignore[arg-type]


CHECKS = (sensors, device_silent, own_limits)

"""Checks on the watching itself, and on the limits that users add."""

from collections.abc import Iterator

import numpy as np

from headrace.assessment.causes import Blame
from headrace.assessment.memory import SITE
from headrace.assessment.rows import Rows
from headrace.assessment.scene import Scene
from headrace.assessment.sensors import Doubt
from headrace.assessment.tables import OwnLimit
from headrace.assessment.unknown import NEVER, choose, every, known, only, some
from headrace.assessment.verdicts import GONE, HOLDS, Verdict, unless
from headrace.columns import Columns, Flags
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
        columns, heard = stack.jobs[number].columns, stack.site.memory[number, _HEARD]
        living = {s.subject for s in stack.states[number].spells if s.code == "device_silent"}
        for place, (device, keys) in enumerate(table.devices.items()):
            first = columns.values.get(keys[0])
            if first is not None and device not in living and every(known(first)):
                heard[place] = 1
                continue
            speaks = _known(columns, keys).any(axis=0)
            was_heard = np.logical_or.accumulate(speaks) | (heard[place] > 0)
            heard[place] = was_heard[-1]
            # A log may hold few of the plant's signals. But rows that hold all of another
            # device's come from the edge, and then this one has been silent from the start.
            for others in table.devices.values() if not was_heard[0] else ():
                was_heard |= _known(columns, others).all(axis=0)
            excess = np.where(speaks, GONE, np.where(was_heard, HOLDS, np.nan))
            due = scene.clock.due
            lane = stack.site.lanes[number]
            excess = unless(~(due[lane.start : lane.stop] if due.ndim else due), excess)
            evidence = {"device": device}
            yield Verdict(
                "device_silent", stack.site, excess, evidence, subject=device, lane=number
            )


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

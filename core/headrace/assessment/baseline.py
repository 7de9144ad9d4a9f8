"""Learns each unit's own curves from a good period."""

import numpy as np

from headrace.assessment.clock import read_clock
from headrace.assessment.duty import read_duty
from headrace.assessment.sensors import screen_ranges, screen_sticking
from headrace.assessment.stack import Job, Stack
from headrace.assessment.unknown import first_known, known, only
from headrace.assessment.water import flow_for_power, follow_water
from headrace.columns import Columns, Floats
from headrace.errors import InputError
from headrace.models import water as models
from headrace.plant import Plant
from headrace.plant.baseline import Baseline, Points, with_baselines

_LEAST_ROWS = 12
_LEAST_AT_A_POINT = 4
_MOST_ROWS = 100_000  # more would add nothing but time
_STEP = 0.05  # between a curve's points, in design flows or strokes


def learn_baseline(plant: Plant, columns: Columns, period: str) -> dict[str, Baseline]:
    """From rows in which the plant was sound, by unit id. `period` only names them.

    A unit that hardly ran in them is left out.
    """
    bare = tuple(unit.model_copy(update={"baseline": None}) for unit in plant.units)
    plant, columns = plant.model_copy(update={"units": bare}), _thinned(columns)
    learned = _learn(plant, columns, period) if len(columns) else {}
    if any(baseline.opening_flow and not baseline.efficiency for baseline in learned.values()):
        # With no flow meter the waterway's losses rest on the opening's curve, so go round again.
        openings = {
            u: Baseline(period=period, opening_flow=b.opening_flow) for u, b in learned.items()
        }
        learned = _learn(with_baselines(plant, openings), columns, period)
    if not learned:
        raise InputError(
            f"the baseline period {period} has too little to learn from: it needs {_LEAST_ROWS} "
            "rows of a unit running steadily, with its power and its flow, opening or inlet "
            "pressure (for a ballast governor, power alone will do). Choose a longer period"
        )
    return learned


def _learn(plant: Plant, columns: Columns, period: str) -> dict[str, Baseline]:
    with np.errstate(all="ignore"):
        stack = Stack([Job(plant, columns)])
        seen = {name: stack.units.full(values) for name, values in _steady_figures(stack).items()}
    found = {
        str(unit): _baseline({name: values[start:stop] for name, values in seen.items()}, period)
        for _, unit, start, stop in stack.units.lanes
    }
    return {unit: baseline for unit, baseline in found.items() if baseline}


def _thinned(columns: Columns) -> Columns:
    """Whole runs of rows are kept, since steadiness is judged from one row to the next."""
    every = -(-len(columns) // _MOST_ROWS)
    return columns.rows(np.arange(len(columns)) // 97 % every == 0) if every > 1 else columns


def _steady_figures(stack: Stack) -> dict[str, Floats]:
    clock = read_clock(stack)
    sensors = screen_ranges(stack)
    duty = read_duty(stack, clock)
    screen_sticking(stack, clock, duty, *sensors)
    water = follow_water(stack, duty)
    plant, unit, inlet = stack.its_plant, stack.unit, water.inlet
    power, gross = stack.units["power"], stack.to_units(water.head.gross)
    ratio = inlet.modelled_head / plant.net_head
    # With no meter, the flow is what the design needs for that power. That judges nothing here:
    # it only ties the opening to the power that it gave in the good period.
    needed = flow_for_power(stack, duty.load, ratio * plant.gross_head)
    flow = first_known(inlet.metered, only(known(stack.units["opening"]), needed))
    figures = {
        "flow": first_known(flow, inlet.flow) / unit.design_flow,
        "head": gross,
        "efficiency": power / models.power(inlet.metered, inlet.modelled_head),
        "opening": stack.units["opening"],
        "passed": flow / unit.design_flow / np.sqrt(ratio),
        "offset": -inlet.head_missing,
        "power": only(water.clean.rated, power * (plant.gross_head / gross) ** 1.5),
    }
    return {name: only(duty.steady & np.isfinite(v), v) for name, v in figures.items()}


def _baseline(seen: dict[str, Floats], period: str) -> Baseline | None:
    flow, power = seen["flow"], seen["power"][known(seen["power"])]
    curves = {
        "efficiency": _curve(flow, seen["efficiency"], _STEP),
        "opening_flow": _curve(seen["opening"], seen["passed"], 100 * _STEP),
        "head_offset_m": _curve(flow, seen["offset"], _STEP),
    }
    usual = float(f"{np.median(power):.5g}") if len(power) >= _LEAST_ROWS else None
    if not any(curves.values()) and usual is None:
        return None
    return Baseline(
        period=period, flows=_span(flow), heads_m=_span(seen["head"]), power_kw=usual, **curves
    )


def _span(values: Floats) -> tuple[float, float] | None:
    if not known(values).any():
        return None
    low, high = np.nanquantile(values, [0.005, 0.995]).round(3).tolist()
    return low, high


def _curve(along: Floats, values: Floats, step: float) -> Points:
    """Medians, so that a few bad rows do not bend it."""
    there = known(along) & known(values)
    if there.sum() < _LEAST_ROWS:
        return ()
    along, values = along[there], values[there]
    groups = np.rint(along / step)
    members = [groups == group for group in np.unique(groups)]
    members = [rows for rows in members if rows.sum() >= _LEAST_AT_A_POINT] or [known(along)]
    points = {round(float(np.median(along[rows])), 4): np.median(values[rows]) for rows in members}
    return tuple((place, round(float(value), 4)) for place, value in points.items())

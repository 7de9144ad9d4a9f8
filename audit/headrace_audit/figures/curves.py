"""Efficiency against flow, duration curves, and what the river allowed."""

from typing import Literal

import numpy as np

from headrace.columns import Columns, Floats
from headrace.design.gauges import gauge_flow
from headrace.design.plant import Design
from headrace.design.river import RiverFlows
from headrace.ledger.holding import Held
from headrace.ledger.periods import HOUR
from headrace.models import hydrology
from headrace.plant import Unit
from headrace_audit.figures.calendar import Calendar
from headrace_audit.figures.readings import Readings, total
from headrace_audit.figures.results import EfficiencyPoint, Flows
from headrace_audit.figures.service import Breach, State
from headrace_audit.figures.tally import known

PERCENTAGES = (1, 2, *range(5, 100, 5), 98, 99)

HeadBasis = Literal["the measured gross head", "the measured pressures", "the design head"]

_FLOW_BANDS = 20  # to the design flow
_RARE = 0.002  # of the running time: such flows are starts and stops, not working points
_RIVER_STEPS = 1001


def duration_curve(held: Held) -> dict[str, float] | None:
    """The value that is reached for each percentage of the known time."""
    rows = held.seconds > 0
    values, seconds = held.values[rows], held.seconds[rows]
    if not len(values):
        return None
    shares = np.array(PERCENTAGES) / 100
    if seconds.max() < 1.15 * seconds.min():  # even enough to rank, as calendar months are
        curve = hydrology.exceeded(values, shares)
    else:
        curve = RiverFlows("", values, weights=seconds).exceeded(shares)
    return dict(zip(map(str, PERCENTAGES), curve.tolist(), strict=True))


def median(values: Floats) -> float | None:
    values = values[np.isfinite(values)]
    if not (count := len(values)):
        return None
    values.partition(count // 2)
    upper = float(values[count // 2])
    return upper if count % 2 else (upper + float(values[: count // 2].max())) / 2


def head_basis(unit: Unit, readings: Readings, derived: Columns) -> HeadBasis:
    """The head that the assessment had for the unit's efficiency."""
    head = derived.values.get("head")
    varies = head is not None and bool(np.fmax.reduce(head) > np.fmin.reduce(head))
    levelled = "forebay_level" in readings and readings.plant.forebay.design_level is not None
    if varies or levelled or "gross_head" in readings:
        return "the measured gross head"
    gauged = f"{unit.id}.inlet_pressure" in readings
    return "the measured pressures" if gauged else "the design head"


def design_efficiency(design: Design, unit: str, flows: Floats, basis: HeadBasis) -> Floats:
    """On that head. On a gross head, the clean waterway carries all units at this same load."""
    plant, curves = design.plant, design.units[unit]
    if basis == "the measured pressures":
        return curves.efficiency(flows)
    net_head = design.waterway.net_head(flows * plant.design_flow / curves.unit.design_flow)
    return curves.efficiency(flows) * net_head / plant.gross_head


def efficiency_points(
    unit: Unit, efficiency: Floats, readings: Readings, design: Design, basis: HeadBasis
) -> list[EfficiencyPoint]:
    """Mean efficiency in each band of flow, beside the design's."""
    flow = readings.held(f"{unit.id}.flow")
    if flow is None and len(readings.plant.units) == 1:
        flow = signal_or_gauge(readings, "penstock_flow")
    if flow is None:
        return []
    flows, seconds = flow.values, flow.seconds
    if not (rows := np.isfinite(efficiency) & (flows > 0)).all():
        flows, seconds, efficiency = flows[rows], seconds[rows], efficiency[rows]
    bands = (flows * (_FLOW_BANDS / unit.design_flow) + 0.5).astype(np.intp)
    time = np.bincount(bands, seconds)
    common = time > _RARE * time.sum()
    means = [
        np.bincount(bands, each * seconds)[common] / time[common] for each in (flows, efficiency)
    ]
    columns = (*means, design_efficiency(design, unit.id, means[0], basis), time[common] / HOUR)
    return [EfficiencyPoint(*point) for point in np.column_stack(columns).tolist()]


def signal_or_gauge(readings: Readings, key: str) -> Held | None:
    """A flow from its own column, else from the level at a gauge that the plant file describes."""
    if held := readings.held(key):
        return held
    for gauge in readings.plant.gauges:
        if gauge.signal == key and (level := readings.held(gauge.level)):
            return Held(gauge_flow(gauge, level.values), level.seconds)
    return None


def turbine_flow(readings: Readings) -> Held | None:
    flows = [held for unit in readings.plant.units if (held := readings.held(f"{unit.id}.flow"))]
    if len(flows) == len(readings.plant.units):
        return total(flows)
    return signal_or_gauge(readings, "penstock_flow")


def flow_figures(readings: Readings, calendar: Calendar, design: Design) -> Flows:
    river = signal_or_gauge(readings, "river_flow")
    if river is None or not river.seconds.any():
        curve = duration_curve(taken) if (taken := turbine_flow(readings)) else None
        return Flows("turbines" if curve else None, curve, None, None)
    reserved = design.reserved_flow or 0.0
    steps = np.linspace(0, reserved + design.plant.design_flow, _RIVER_STEPS)
    if len(river.values) > len(steps):
        power = np.interp(river.values, steps, design.on_river(steps, reserved).power)
    else:
        power = design.on_river(river.values, reserved).power
    kwh = float(calendar.months.integrate(power, river.seconds).sum())
    return Flows("river", duration_curve(river), kwh, known(np.fmin.reduce(power)))


def reserved_flow_breach(readings: Readings, design: Design, state: State | None) -> Breach | None:
    """Where too little was left in the river. With all units stopped, it is the river's doing."""
    if not design.reserved_flow:
        return None
    left = signal_or_gauge(readings, "residual_flow")
    if left is None:
        river, taken = signal_or_gauge(readings, "river_flow"), turbine_flow(readings)
        if river is None or taken is None:
            return None
        left = total([river, Held(-taken.values, taken.seconds)])
    short = left.values < design.reserved_flow * (1 - 1e-6)
    if state and len(readings.outputs) == len(readings.plant.units):
        short &= state.running | (state.seconds == 0)
    return Breach(short, left.seconds > 0, left.seconds)

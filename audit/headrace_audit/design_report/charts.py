"""A study's plots."""

from collections.abc import Iterator

import numpy as np

from headrace.design import Design
from headrace.design.plant import Energy
from headrace.models.arrays import Array
from headrace_audit.design_report.panels import MONTHS
from headrace_audit.design_report.results import Study
from headrace_audit.plots import Bars, Chart, Line, Points
from headrace_audit.plots.chart import GREY, INK, Series


def charts(study: Study) -> Iterator[Chart]:
    design = study.design
    yield from _against_flow(study)
    if study.energy:
        yield from _river(design, study.energy)
    if (curve := design.load.curve) is not None:
        rating = Line("Rating", [0, 24], [design.plant.rated_power] * 2, GREY, dashed=True)
        load = Line("Load", np.repeat(np.arange(25), 2)[1:-1], np.repeat(curve, 2))
        ticks = [(hour, f"{hour:02}:00") for hour in range(0, 25, 6)]
        yield Chart("The design's load", "Local time", "kW", [rating, load], x_ticks=ticks)


def _flow_unit(design: Design) -> tuple[float, str]:
    return (1000, "l/s") if design.plant.design_flow < 1 else (1, "m³/s")


def _against_flow(study: Study) -> Iterator[Chart]:
    design, here = study.design, study.point
    plant, (scale, unit) = design.plant, _flow_unit(design)
    curve = design.at(np.linspace(0, max(plant.design_flow, float(here.flow)), 241))
    x, label = curve.flow * scale, f"Flow, {unit}"

    def marked(value: Array) -> Points:
        return Points("Working point", here.flow * scale, value, INK, radius=4)

    rating = Line("Rating", x[[0, -1]], [plant.rated_power] * 2, GREY, dashed=True)
    power: list[Series] = [rating, Line("Expected power", x, curve.power), marked(here.power)]
    yield Chart("Power against flow", label, "kW", power)
    losses: list[Series] = [Line("Total", x, curve.losses.total, INK)]
    parts = curve.losses._asdict().items()
    losses += [Line(name.capitalize(), x, loss) for name, loss in parts if loss.any()]
    yield Chart("Head loss against flow", label, "m", [*losses, marked(here.losses.total)])
    shares, alike = np.linspace(0, 1, 101), dict[bytes, tuple[list[str], Array]]()
    for name, machine in design.units.items():
        flows = shares * machine.unit.design_flow
        percents = np.where(flows < machine.minimum_flow, np.nan, 100 * machine.efficiency(flows))
        alike.setdefault(percents.round(3).tobytes(), ([], percents))[0].append(name)
    lines = [Line(", ".join(names), 100 * shares, percents) for names, percents in alike.values()]
    yield Chart("Efficiency, net head to terminals", "% of the unit's design flow", "%", lines)


def _river(design: Design, energy: Energy) -> Iterator[Chart]:
    scale, unit = _flow_unit(design)
    shares = np.linspace(0.005, 0.995, 199)
    flows = energy.river.exceeded(shares)
    taken = design.on_river(flows, energy.reserved_flow).flow
    series = [
        Line("River", 100 * shares, scale * flows),
        Line("Turbined", 100 * shares, np.where(taken > 0, scale * taken, np.nan)),
        Line("Design flow", [0, 100], [scale * design.plant.design_flow] * 2, GREY, dashed=True),
    ]
    is_wide = bool(flows[0] > 8 * design.plant.design_flow)
    label = "% of the time that the flow is there"
    yield Chart("Flow duration", label, unit, series, log_y=is_wide)
    if not np.isnan(energy.monthly).all():
        divisor, unit = (1000, "MWh") if np.nanmax(energy.monthly) > 5000 else (1, "kWh")
        bars = [Bars("", energy.monthly / divisor)]
        yield Chart("Energy by month", "", unit, bars, categories=MONTHS)

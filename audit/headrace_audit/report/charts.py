"""A report's charts. Each function gives none where the log cannot support it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime

import numpy as np

from headrace.columns import Floats
from headrace.design import Design
from headrace.local_time import DAY
from headrace_audit.audit import Audit
from headrace_audit.figures.curves import design_efficiency
from headrace_audit.figures.output import CAUSES
from headrace_audit.figures.results import PlantFigures
from headrace_audit.phrases import percent, span
from headrace_audit.plots import Band, Bars, Chart, Line, Points
from headrace_audit.plots.chart import COLOURS, FAINT, GREY, INK, Series
from headrace_audit.report.tables import all_compared, month_name

_BLUE, _AMBER, _GREEN, _PURPLE, _PALE_BLUE, _RED, _SAND = COLOURS[:7]
_CAUSE_COLOURS = {
    "stopped": _RED,
    "rack": _AMBER,
    "penstock": _PURPLE,
    "turbine": _GREEN,
    "unexplained": GREY,
    "short_of_water": _SAND,
    "not_asked_for": _PALE_BLUE,
    "no_data": FAINT,
}
_HOUR_TICKS = [(float(hour), f"{hour:02}:00") for hour in range(0, 25, 6)]
_DURATION = "% of the time that it is reached"


def output(audit: Audit) -> Iterator[Chart]:
    line = audit.account.timeline()
    scale, unit = _scale(audit.plant.rated_power, "W")
    at, should = line.middles, line.expected / scale
    series: list[Series] = []
    if _any(should):
        band = np.nan_to_num(line.band) / scale
        series += [
            Band("Uncertainty", at, _floored(should - band), should + band),
            Line("Expected", at, should, INK, dashed=True),
        ]
    for label, values, colour in (("Made", line.output, _BLUE), ("Load", line.load, _AMBER)):
        if _any(values):
            series.append(Line(label, at, _floored(values / scale), colour))
    if series and len(at) > 1:
        title = f"Power, as means of {span(line.step)}"
        yield Chart(title, "", unit, series, x_ticks=_time_ticks(audit))


def ledger_by_month(audit: Audit) -> Iterator[Chart]:
    if audit.account.whole.energy_kwh is None or len(audit.account.months) < 2:
        return
    months = audit.account.months.values()
    scale, unit = _scale(max(month.rated_energy_kwh for month in months), "Wh")
    bars = [Bars("Made", _monthly(audit, lambda of: of.energy_kwh) / scale, _BLUE)]
    for cause, colour in _CAUSE_COLOURS.items():
        # Output above the model has no place in a stack of losses; the table shows it.
        lost = np.maximum([month.losses_kwh[cause] for month in months], 0)
        if lost.sum() > 1e-3 * audit.account.whole.rated_energy_kwh:
            bars.append(Bars(CAUSES[cause], lost / scale, colour))
    yield Chart("Each month's energy and losses", "", unit, bars, _month_names(audit))


def targets(audit: Audit) -> Iterator[Chart]:
    made = _monthly(audit, lambda of: of.energy_kwh)
    goals = {
        "Expected": (
            _monthly(audit, lambda of: of.expected_energy_kwh if all_compared(of) else None),
            INK,
        ),
        "Design's target": (_monthly(audit, lambda of: of.target_kwh), _AMBER),
    }
    if len(made) < 2 or not _any(made) or not any(_any(kwh) for kwh, _ in goals.values()):
        return
    scale, unit = _scale(float(np.nanmax(made)), "Wh")
    at, radius = np.arange(len(made)), 4.0 if len(made) <= 24 else 2.0
    marks = [Points(label, at, y / scale, c, radius) for label, (y, c) in goals.items() if _any(y)]
    series: list[Series] = [Bars("Made", made / scale, _PALE_BLUE), *marks]
    yield Chart("Energy against what it should be", "", unit, series, _month_names(audit))


def efficiency(audit: Audit) -> Iterator[Chart]:
    design = Design(audit.plant)
    for name, points in audit.account.efficiency.items():
        if not points:
            continue
        flows, unit = [point.flow_m3_s for point in points], design.units[name]
        whole_range = np.linspace(unit.minimum_flow, max(unit.unit.design_flow, *flows), 40)
        designed = design_efficiency(design, name, whole_range, audit.account.heads[name])
        series: list[Series] = [
            Line("Design, on the same head", whole_range, 100 * designed, INK, dashed=True),
            Points("Measured", flows, [100 * point.efficiency for point in points], _BLUE),
        ]
        median = percent(audit.account.whole.units[name].median_efficiency)
        yield Chart(
            f"Efficiency of {name}, median {median}", "Flow, m³/s", "%", series, from_zero=False
        )


def load(audit: Audit) -> Iterator[Chart]:
    shape, whole = audit.account.load_shape, audit.account.whole.load
    scale, unit = _scale(audit.plant.rated_power, "W")

    def day(label: str, curve: Sequence[float | None], colour: str | None = None) -> Line:
        hours = np.arange(24) + 0.5
        return Line(label, hours, _numbers(curve) / scale, colour, dashed=colour == INK)

    planned = [day("Design", shape.design_curve_kw, INK)] if shape.design_curve_kw else []
    by_season = [day(name, curve) for name, curve in shape.season_curves_kw.items()]
    whole_day = np.isfinite(_numbers(whole.daily_curve_kw or ())).sum() > 3
    if by_season and whole_day:
        title = "Load through the day, by season"
        yield Chart(title, "", unit, by_season + planned, x_ticks=_HOUR_TICKS)
    if len(shape.weekday_curves_kw) > 1 and whole_day:
        by_day = [day(name[:3], curve) for name, curve in shape.weekday_curves_kw.items()]
        title = "Load through the day, by weekday"
        yield Chart(title, "", unit, by_day + planned, x_ticks=_HOUR_TICKS)
    if shape.duration_kw:
        installed = ("Installed", audit.plant.rated_power)
        yield _duration("Load duration", unit, "Load", shape.duration_kw, installed, scale)
    if whole.peak_kw is not None and len(audit.account.months) > 2 and audit.plant.supply != "grid":
        peaks = _monthly(audit, lambda of: of.load.peak_kw) / scale
        limit = [audit.plant.rated_power / scale] * 2
        series: list[Series] = [
            Bars("Peak load", peaks, _BLUE),
            Line("Installed", [-0.5, len(peaks) - 0.5], limit, INK, dashed=True),
        ]
        yield Chart("Each month's peak load", "", unit, series, _month_names(audit))


def flow(audit: Audit) -> Iterator[Chart]:
    flows = audit.account.flows
    if flows.flow_duration_m3_s:
        label = "River" if flows.flow_duration_of == "river" else "Through the turbines"
        mark = ("Design flow", audit.plant.design_flow)
        yield _duration("Flow duration", "m³/s", label, flows.flow_duration_m3_s, mark, 1.0)


def _duration(
    title: str,
    unit: str,
    label: str,
    curve: dict[str, float],
    mark: tuple[str, float],
    scale: float,
) -> Chart:
    series = [
        Line(
            label,
            [int(share) for share in curve],
            _floored(_numbers(curve.values()) / scale),
            _BLUE,
        ),
        Line(mark[0], [0, 100], [mark[1] / scale] * 2, INK, dashed=True),
    ]
    return Chart(title, _DURATION, unit, series)


def _scale(largest: float, unit: str) -> tuple[float, str]:
    """The divisor from kW or kWh that keeps an axis's numbers short."""
    if largest >= 5e6:
        return 1e6, f"G{unit}"
    return (1e3, f"M{unit}") if largest >= 5e3 else (1.0, f"k{unit}")


def _numbers(values: Iterable[float | None]) -> Floats:
    return np.array(list(values), dtype=np.float64)


def _floored(values: Floats) -> Floats:
    """A trickle below zero, as at standstill, would cost the axis a whole step."""
    trickle = (values < 0) & (values > -0.02 * np.fmax.reduce(values))
    return np.where(trickle, 0.0, values)


def _any(values: Floats) -> bool:
    return bool(np.isfinite(values).any())


def _monthly(audit: Audit, figure: Callable[[PlantFigures], float | None]) -> Floats:
    return _numbers(map(figure, audit.account.months.values()))


def _month_names(audit: Audit) -> list[str]:
    names = [month_name(month) for month in audit.account.months]
    return [name[:3] for name in names] if len(names) <= 12 else names


def _time_ticks(audit: Audit) -> list[tuple[float, str]]:
    days = (audit.end - audit.start) / DAY
    style = (
        "%H:%M" if days <= 1 else "%d %b %Hh" if days < 5 else "%d %b" if days < 400 else "%b %Y"
    )
    times = np.linspace(audit.start, audit.end, 4).tolist()
    return [
        (time, datetime.fromtimestamp(time, audit.plant.zone).strftime(style)) for time in times
    ]

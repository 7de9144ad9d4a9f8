"""A unit's energy: what it made, should have made and lost, from rated energy down."""

import numpy as np

from headrace.assessment.derived import LOSSES
from headrace.columns import Columns, Floats
from headrace.design.plant import Design
from headrace.ledger.energy import Energy, Metering
from headrace.ledger.holding import only
from headrace.ledger.periods import HOUR
from headrace.models.hydrology import HOURS_IN_MONTH
from headrace.plant import Unit
from headrace_audit.figures.assessed import Assessed
from headrace_audit.figures.calendar import Calendar
from headrace_audit.figures.readings import Readings, is_known
from headrace_audit.figures.tally import Tally, Totals, shares

CAUSES = {"no_data": "No data", **LOSSES}
"""The ledger's lines, in its order."""


def tally_metered(unit: Unit, readings: Readings, calendar: Calendar, design: Design) -> Tally:
    """Times are kept as kWh of rating (`... rated`), so that units add up by their size."""
    tally, rating = Tally(), unit.rated_power
    hours = np.diff(calendar.quarters.edges) / HOUR
    tally.book("rated", rating * hours, calendar)
    if ballast := readings.held(f"{unit.id}.ballast_power"):
        tally.book(
            "ballast", calendar.quarters.integrate(ballast.values, ballast.seconds), calendar
        )
        tally.sums["ballast hours"] = calendar.months.hours(ballast.seconds)
    metering = readings.outputs.get(unit.id)
    power = readings.power(unit)
    if metering is None:
        tally.book("no_data", rating * hours, calendar)
        return tally
    energy = metering.over(calendar.quarters)
    known_hours = calendar.by_month(energy.held_hours + energy.bridged_hours)
    tally.book("energy", energy.kwh, calendar)
    tally.book("no_data", _no_data(metering, energy, rating, hours), calendar)
    tally.sums["logged rated"] = tally.sums["rated"]
    tally.sums["known rated"] = rating * known_hours
    tally.sums["held rated"] = rating * (
        calendar.by_month(energy.held_hours) if power else known_hours
    )
    if (target := _target_power(design, calendar)) is not None:
        tally.sums["target"] = target * known_hours * rating / design.plant.rated_power
    if power:
        tally.peaks["power"] = calendar.peaks(power)
    return tally


def tally_assessed(
    tally: Tally, unit: Unit, readings: Readings, assessed: Assessed, calendar: Calendar
) -> None:
    """The losses by cause, and the expected energy."""
    power, months, derived = readings.power(unit), calendar.months, assessed.derived
    for cause in LOSSES.keys() - {"unexplained"}:
        if power and (lost := assessed.lost_kwh.get(f"{unit.id}.lost_{cause}")) is not None:
            tally.book(cause, lost, calendar)
            _without_credit(tally, cause)
    expected = derived.values.get(f"{unit.id}.expected_power")
    if expected is None:
        return
    if unit.id in readings.outputs and not power:
        # Between a meter's readings nothing tells the flow, but a ballast governor's is steady.
        if unit.governor == "elc" and not readings.plant.supply_hours:
            _steady_expectation(tally, unit, readings, derived, calendar)
        return
    seconds = only(power.seconds if power else readings.row_seconds, ~np.isnan(expected))
    kwh = months.integrate(expected, seconds)
    # A sensor's error is the same all day, so it adds up in full and does not average out.
    band = months.integrate(derived[f"{unit.id}.expected_band"], seconds)
    tally.sums |= {"expected": kwh, "band": band, "expected hours": months.hours(seconds)}
    if power:
        tally.sums["compared"] = months.integrate(readings.outputs[unit.id].trued_kw, seconds)
        tally.sums |= {"compared expected": kwh, "compared band": band}


def _without_credit(tally: Tally, cause: str) -> None:
    """A month in which a part did better than its model is no loss of that part's."""
    lost = tally.sums[cause] > 0
    for name in tally.sums.keys() & {cause, f"{cause} money"}:
        tally.sums[name] = tally.sums[name] * lost


def _steady_expectation(
    tally: Tally, unit: Unit, readings: Readings, derived: Columns, calendar: Calendar
) -> None:
    """Each month's mean expectation, for the hours that the meter covers."""
    expected, band = (derived[f"{unit.id}.expected_{name}"] for name in ("power", "band"))
    seconds = only(readings.row_seconds, ~np.isnan(expected))
    seen = calendar.months.hours(seconds)
    hours = tally.sums["known rated"] / unit.rated_power * (seen > 0)
    for name, values in (("expected", expected), ("band", band)):
        mean = np.nan_to_num(shares(calendar.months.integrate(values, seconds), seen))
        tally.sums[name] = tally.sums[f"compared {name}"] = mean * hours
    tally.sums |= {"expected hours": hours, "compared": tally.sums["energy"] * (seen > 0)}


def ledger(totals: Totals, money: bool = False) -> dict[str, float]:
    """Rated less generated, by cause. `unexplained` is the rest, so that the lines add up.

    Lines are rounded first, so that they also add up as they are written out.
    """
    suffix = " money" if money else ""
    lines = {cause: rounded(totals[cause + suffix]) for cause in CAUSES if cause != "unexplained"}
    short = rounded(totals["rated" + suffix]) - rounded(totals["energy" + suffix])
    return {**lines, "unexplained": rounded(short - sum(lines.values()))}


def rounded(value: float) -> float:
    return round(value, 6) + 0.0  # adding 0.0 turns -0.0 into 0.0


def _no_data(metering: Metering, energy: Energy, rating: float, hours: Floats) -> Floats:
    """The rating in the gaps, less what a counter shows to have been made in them."""
    if not is_known(metering.power):  # A counter alone has no gaps between its readings.
        return rating * (hours - energy.bridged_hours)
    return np.maximum(rating * (hours - energy.held_hours) - energy.bridged_kwh, 0)


def _target_power(design: Design, calendar: Calendar) -> Floats | None:
    """The mean power that meets each month's target."""
    if design.monthly_targets is None:
        return None
    return np.asarray((design.monthly_targets / HOURS_IN_MONTH)[calendar.month_counts % 12])

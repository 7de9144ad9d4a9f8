"""The figures that follow from a tally over some months."""

import numpy as np

from headrace.models import reliability
from headrace_audit.figures.output import ledger, rounded
from headrace_audit.figures.results import (
    Figures,
    LoadFigures,
    Outages,
    PlantFigures,
    TimeOutside,
    UnitFigures,
)
from headrace_audit.figures.tally import Totals, known, listed, ratio

_EVENING = slice(18, 22)


def common_figures(totals: Totals, rating: float) -> Figures:
    """`rating` is that of the units whose power is logged."""
    energy = totals.given("energy", "known rated")
    compared = totals.given("compared", "expected hours")
    target = totals.given("target", "known rated")
    supplied = totals.hourly("supplied by hour", "seen by hour")
    down = ratio(totals["down rated"], totals["state rated"])
    has_tariff = "rated money" in totals.tally.sums
    return Figures(
        coverage=_share(totals["held rated"], totals["logged rated"] or totals["rated"]),
        energy_coverage=_share(totals["known rated"], totals["logged rated"] or totals["rated"]),
        energy_kwh=None if energy is None else rounded(energy),
        energy_money=totals.given("energy money", "known rated"),
        expected_energy_kwh=totals.given("expected", "expected hours"),
        expected_uncertainty_kwh=totals.given("band", "expected hours"),
        compared_energy_kwh=compared,
        performance_ratio=ratio(compared, totals["compared expected"]),
        performance_uncertainty=ratio(totals["compared band"], totals["compared expected"]),
        target_kwh=target,
        target_ratio=ratio(energy, target),
        peak_kw=totals.peak("power"),
        capacity_factor=ratio(energy, totals["known rated"]),
        utilisation_factor=ratio(totals.peak("power"), rating),
        availability=None if down is None else 1 - down,
        running_hours=totals.given("running hours", "state hours"),
        supply_hours_per_day=None if supplied is None else known(supplied.sum()),
        evening_hours_per_day=None if supplied is None else known(supplied[_EVENING].sum()),
        outages=_outages(totals),
        voltage_outside=_time_outside(totals, "voltage"),
        frequency_outside=_time_outside(totals, "frequency"),
        rated_energy_kwh=rounded(totals["rated"]),
        losses_kwh=ledger(totals),
        losses_money=ledger(totals, money=True) if has_tariff else None,
        ballast_kwh=totals.given("ballast", "ballast hours"),
        ballast_money=totals.given("ballast money", "ballast hours"),
    )


def unit_figures(totals: Totals, rating: float, median_efficiency: float | None) -> UnitFigures:
    return UnitFigures(**vars(common_figures(totals, rating)), median_efficiency=median_efficiency)


def plant_figures(
    totals: Totals, installed: float, logged_rating: float, units: dict[str, UnitFigures]
) -> PlantFigures:
    common, load = common_figures(totals, logged_rating), _load(totals)
    figures = dict(vars(common))
    if "energy" not in totals.tally.sums:
        # With no output logged, the load stands in for it, as in a plant factor.
        hours = totals["rated"] / installed
        seen = totals["load held"] if "load" in totals.tally.sums else totals["row hours"]
        figures["coverage"] = _share(seen, hours)
        figures["capacity_factor"] = ratio(load.mean_kw, installed)
        figures["utilisation_factor"] = ratio(load.peak_kw, installed)
    peaks = [totals.peak(name) or 0.0 for name in totals.tally.peaks if name.startswith("feeder ")]
    return PlantFigures(
        **figures,
        station_use_kwh=totals.given("station use", "station use hours"),
        station_use_money=totals.given("station use money", "station use hours"),
        diversity_factor=ratio(sum(peaks), totals.peak("feeders")),
        supply_tier=_tier(common),
        below_reserved_flow=_time_outside(totals, "reserved flow"),
        load=load,
        units=units,
    )


def _share(part: float, whole: float) -> float | None:
    share = ratio(part, whole)
    return None if share is None else min(max(round(share, 12), 0.0), 1.0)


def _load(totals: Totals) -> LoadFigures:
    energy = totals.given("load", "any load hours")
    mean = ratio(totals["joint load"], totals["load hours"])
    return LoadFigures(
        energy_kwh=energy,
        energy_money=totals.given("load money", "any load hours"),
        peak_kw=totals.peak("load"),
        mean_kw=mean,
        load_factor=ratio(mean, totals.peak("load")),
        daily_curve_kw=listed(totals.hourly("load by hour", "load seen by hour")),
    )


def _outages(totals: Totals) -> Outages | None:
    if totals.given("outages", "state hours") is None:
        return None
    count, hours, running = totals["outages"], totals["down hours"], totals["running hours"]
    return Outages(
        count=round(count),
        hours=hours,
        mean_hours=ratio(totals["outage hours"], count),
        longest_hours=totals.peak("outage"),
        forced_outage_rate=known(reliability.forced_outage_rate(hours, running)),
        mean_hours_between=known(reliability.mean_time_between_failures(running, count)),
    )


def _time_outside(totals: Totals, name: str) -> TimeOutside | None:
    hours = totals[f"{name} outside"]
    share = ratio(hours, totals[f"{name} checked"])
    return None if share is None else TimeOutside(hours, share)


def _tier(figures: Figures) -> int | None:
    if figures.supply_hours_per_day is None or figures.evening_hours_per_day is None:
        return None
    # The tiers are stated in whole hours, so a few minutes lost in an evening do not cost two.
    hours = np.round([figures.supply_hours_per_day, figures.evening_hours_per_day], 1)
    return int(reliability.supply_tier(*hours))

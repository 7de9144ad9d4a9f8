"""The top of a report: how the plant did, in a few sentences and figures."""

from headrace_audit.audit import Audit
from headrace_audit.figures.tally import ratio
from headrace_audit.phrases import amount, counted, listing, money, number, percent, span
from headrace_audit.report.document import KeyFigure
from headrace_audit.report.losses import cause_cost, ranked_causes
from headrace_audit.report.sizes import size_of

_MOSTLY_KNOWN = 0.95
_FAULTS = {
    "stopped": "standing still",
    "rack": "the trash rack",
    "penstock": "the penstock",
    "turbine": "the turbine",
}
_WORTH_A_VERDICT = 0.01  # of the energy made
_MUCH_BALLAST = 0.2


def verdict(audit: Audit) -> str:
    sentences = [_outcome(audit), _dearest_fault(audit), _urgent(audit), _spare(audit)]
    return " ".join(sentence for sentence in sentences if sentence)


def cautions(audit: Audit) -> list[str]:
    """What limits the verdict."""
    whole, found = audit.account.whole, []
    known = max(whole.coverage or 0.0, whole.energy_coverage or 0.0)
    if whole.coverage is not None and known < _MOSTLY_KNOWN:
        found.append(
            f"The log covers only {percent(known, 0)} of the period. The rest is unknown, "
            "not zero, and these figures leave it out."
        )
    unlogged = [name for name, unit in whole.units.items() if unit.energy_kwh is None]
    if unlogged and whole.energy_kwh is not None:
        found.append(f"The log has no output of {listing(unlogged)}, so the totals leave that out.")
    return found


def key_figures(audit: Audit) -> list[KeyFigure]:
    whole, plant, size = audit.account.whole, audit.plant, size_of(audit.plant)
    load, outages = whole.load, whole.outages
    worth = f"worth {money(whole.energy_money, plant.tariff.currency)}" if plant.tariff else ""
    installed = f"of {size.power(plant.rated_power)} installed"
    stops = counted(outages.count, "outage") if outages else ""
    if len(plant.units) > 1 and outages:
        stops += " of the whole plant"
    candidates = [
        (whole.energy_kwh, KeyFigure("Energy made", size.energy(whole.energy_kwh), worth)),
        (
            whole.performance_ratio,
            KeyFigure(
                "Of what was expected",
                percent(whole.performance_ratio),
                f"give or take {percent(whole.performance_uncertainty)}",
            ),
        ),
        (whole.availability, KeyFigure("Availability", percent(whole.availability), stops)),
        (whole.peak_kw, KeyFigure("Highest output", size.power(whole.peak_kw), installed)),
        (
            load.energy_kwh if audit.account.load_source != "output" else None,
            KeyFigure("Used by consumers", size.energy(load.energy_kwh), _peak_load(audit)),
        ),
        (
            whole.capacity_factor,
            KeyFigure("Capacity factor", percent(whole.capacity_factor), "mean over the rating"),
        ),
        (
            whole.supply_hours_per_day,
            KeyFigure(
                "Supply a day",
                amount(whole.supply_hours_per_day, "h"),
                f"{number(whole.evening_hours_per_day)} of the 4 evening hours",
            ),
        ),
        (
            whole.coverage,
            KeyFigure("Covered by the log", percent(whole.coverage), counted(audit.rows, "row")),
        ),
    ]
    return [figure for value, figure in candidates if value is not None]


def _peak_load(audit: Audit) -> str:
    peak = audit.account.whole.load.peak_kw
    return "" if peak is None else f"peak {size_of(audit.plant).power(peak)}"


def _outcome(audit: Audit) -> str:
    whole, name, size = audit.account.whole, audit.plant.title, size_of(audit.plant)
    during = f"in {span(audit.end - audit.start)}"
    if whole.energy_kwh is None:
        if whole.load.energy_kwh is None:
            return f"This log does not show how much {name} made."
        return (
            f"The consumers of {name} used {size.energy(whole.load.energy_kwh)} {during}. "
            "The log does not show what the plant made, so its condition cannot be judged."
        )
    made = f"{name} made {size.energy(whole.energy_kwh)} {during}"
    if whole.performance_ratio is None:
        return (
            f"{made}, {percent(whole.capacity_factor, 0)} of what it could at full power. "
            "This log cannot show what it should have made, so its condition is not judged."
        )
    share, doubt = whole.performance_ratio, whole.performance_uncertainty or 0.0
    judged = "Overall, that is within the uncertainty."
    if share < 1 - doubt:
        judged = "The shortfall is more than the sensors' error can explain."
    elif share > 1 + doubt:
        judged = "That is too good to be sure of: check the sensors and the plant file."
    water = "with all the water it needs" if audit.expects_rating else "from the same water"
    return f"{made}, {percent(share, 0)} of what a clean plant would make {water}. {judged}"


def _dearest_fault(audit: Audit) -> str:
    whole = audit.account.whole
    least = _WORTH_A_VERDICT * (whole.energy_kwh or 0)
    for cause in ranked_causes(audit):
        if cause in _FAULTS and whole.losses_kwh[cause] > least:
            return (
                f"The dearest loss that can be put right is from {_FAULTS[cause]}: "
                f"{cause_cost(audit, cause)}."
            )
    return ""


def _spare(audit: Audit) -> str:
    share = ratio(audit.account.whole.ballast_kwh, audit.account.whole.energy_kwh)
    if share is None or share < _MUCH_BALLAST:
        return ""
    return f"The ballast took {percent(share, 0)} of the energy, which new uses could have."


def _urgent(audit: Audit) -> str:
    titles = {
        each.title: None for each in audit.findings if each.ongoing and each.priority != "low"
    }
    return f"Still wrong when the log ends: {'; '.join(titles)}." if titles else ""

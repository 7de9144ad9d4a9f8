"""The losses and findings in order of cost, with what to do about each."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from headrace_audit.audit import Audit, Spell
from headrace_audit.figures.output import CAUSES
from headrace_audit.phrases import counted, moment, money, percent, span
from headrace_audit.report.document import Matter
from headrace_audit.report.sizes import size_of

_WORTH_NAMING = 0.001  # of the rated energy in the known time
_PRIORITIES = ("high", "medium", "low")


class Advice(NamedTuple):
    meaning: str
    action: str


ADVICE = {
    "stopped": Advice(
        "A unit stood still when, as far as the readings show, it could have run.",
        "Look up the longest stops in the logbook, and keep spares for what caused them.",
    ),
    "short_of_water": Advice(
        "There was too little flow or head for full output. A dry river is no fault of the plant.",
        "Check the intake and the canal for leaks and silt, and plan repairs for the dry months.",
    ),
    "not_asked_for": Advice(
        "The turbine was turned down or off, and nothing shows a lack of water. This is no fault.",
        "If there is water to spare, find uses for the quiet hours: a mill, a workshop, pumping.",
    ),
    "rack": Advice(
        "The trash rack held back more head than a clean one would.",
        "Rake the rack more often, above all after rain and when leaves fall.",
    ),
    "penstock": Advice(
        "The penstock lost more pressure or water than it should.",
        "Open the valves fully, let out trapped air, and walk the pipe looking for leaks.",
    ),
    "turbine": Advice(
        "The unit made less than the water that reached it should give.",
        "At the next stop, look at the nozzle or vanes, the runner, the belt and the bearings.",
    ),
    "unexplained": Advice(
        "Output was short, and the sensors that were logged cannot tell why.",
        "Check the water, the rack and the valves first. More sensors would name the cause.",
    ),
}


def ranked_causes(audit: Audit) -> list[str]:
    """The ledger's causes that cost something, dearest first. Missing data is not a loss."""
    whole = audit.account.whole
    least = _WORTH_NAMING * (whole.rated_energy_kwh - whole.losses_kwh["no_data"])
    costs = whole.losses_money or whole.losses_kwh
    causes = [cause for cause in ADVICE if whole.losses_kwh[cause] > max(least, 1e-3)]
    return sorted(causes, key=lambda cause: (-costs[cause], -whole.losses_kwh[cause]))


def cost(audit: Audit, kwh: float | None, worth: float | None) -> str:
    tariff = audit.plant.tariff
    priced = f", worth {money(worth, tariff.currency)}" if tariff and worth is not None else ""
    return size_of(audit.plant).energy(kwh) + priced


def cause_cost(audit: Audit, cause: str) -> str:
    whole = audit.account.whole
    return cost(audit, whole.losses_kwh[cause], (whole.losses_money or {}).get(cause))


def losses(audit: Audit) -> list[Matter]:
    whole, causes = audit.account.whole, ranked_causes(audit)
    sizes = whole.losses_money if any((whole.losses_money or {}).values()) else whole.losses_kwh
    assert sizes is not None
    largest = max((sizes[cause] for cause in causes), default=0.0) or 1.0
    return [
        Matter(
            CAUSES[cause], cause_cost(audit, cause), sizes[cause] / largest, *_advice(audit, cause)
        )
        for cause in causes
    ]


def _advice(audit: Audit, cause: str) -> Advice:
    whole = audit.account.whole
    if cause != "unexplained":
        meaning, action = ADVICE[cause]
        return Advice(" ".join([meaning, *_rivals(audit, cause)]), action)
    if whole.performance_ratio is None:
        return Advice(
            "The rest of the way to the rating. It may be low demand, little water, stops or a "
            "fault: this log cannot tell them apart.",
            "Log more of the plant, as listed at the end, before spending on repairs.",
        )
    if whole.losses_kwh[cause] <= (whole.expected_uncertainty_kwh or 0):
        return Advice(
            f"This is within the {percent(whole.performance_uncertainty, 0)} by which the sensors "
            "and the model may be off, so it may be no real loss.",
            "Nothing now. Watch whether it grows from one audit to the next.",
        )
    return ADVICE[cause]


def _rivals(audit: Audit, cause: str) -> Iterator[str]:
    """What else may be in that line of the ledger, for want of a sensor."""
    logged = {key.rpartition(".")[2] for key in audit.signals}
    if cause == "penstock" and "rack_level" not in logged:
        place = "rack" if "forebay_level" in logged else "rack or in a low forebay"
        yield f"The loss may lie at the {place} instead: level sensors there would tell."
    if cause == "turbine" and not logged & {"tailwater_level", "gross_head", "outlet_pressure"}:
        yield "A high tailwater would look the same: a gauge there would tell."
    if cause == "turbine" and audit.plant.supply != "grid" and not logged & {"frequency", "speed"}:
        yield "It may also have run off its speed: a frequency meter would tell."


def findings(audit: Audit) -> list[Matter]:
    """One entry for all the spells of a condition, told by the worst of them."""
    groups: dict[tuple[str, str | None], list[Spell]] = defaultdict(list)
    for spell in audit.findings:
        groups[spell.title, spell.unit].append(spell)
    ranked = sorted(groups.values(), key=lambda spells: (_urgency(spells), -_lost(spells)))
    return [_finding(audit, spells) for spells in ranked]


def _urgency(spells: list[Spell]) -> int:
    return min(_PRIORITIES.index(spell.priority) for spell in spells)


def _lost(spells: list[Spell]) -> float:
    return sum(spell.lost_kwh or 0.0 for spell in spells)


def _finding(audit: Audit, spells: list[Spell]) -> Matter:
    worst = max(spells, key=lambda spell: (spell.lost_kwh or 0, spell.end - spell.start))
    lasted = span(sum(spell.end - spell.start for spell in spells))
    began = moment(worst.start, audit.plant.zone)
    when = f"From {began}, for {lasted}"
    if len(spells) > 1:
        when = f"{counted(len(spells), 'time')}, {lasted} in all; the worst from {began}"
    if any(spell.ongoing for spell in spells):
        when += "; still so when the log ends"
    unit = f", {worst.unit}" if worst.unit and len(audit.plant.units) > 1 else ""
    worth = sum(spell.lost_money or 0.0 for spell in spells)
    return Matter(
        title=f"{worst.title}{unit} ({_PRIORITIES[_urgency(spells)]} priority)",
        cost=cost(audit, _lost(spells), worth) if _lost(spells) > 0 else "",
        share=None,
        text=f"{when}. {worst.message}",
        action=worst.action,
    )

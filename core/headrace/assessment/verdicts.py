"""What a check says of each row."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from headrace.assessment.rows import Rows
from headrace.assessment.spells import Evidence
from headrace.assessment.stack import Stack
from headrace.assessment.unknown import ALWAYS, NEVER, UNKNOWN, all_of, choose, known, only, some
from headrace.columns import Flags, Floats

HOLDS, GONE = 1.0, -1e9
"""The excess of a condition that has no measure, and of one that is plainly gone."""


@dataclass(slots=True)
class Verdict:
    """`excess` is how far each row is beyond the rule's limit, in the unit of its deadband.

    Where it is unknown, the row cannot be judged.
    """

    code: str
    rows: Rows
    excess: Floats
    evidence: Mapping[str, Floats | float | str]  # fills in the message
    lost: Floats = UNKNOWN  # kW
    tentative: Flags = NEVER  # there may be an innocent reason, so the rule's patience applies
    cases: Mapping[str, Flags] = field(default_factory=dict)  # the first that holds is taken
    subject: str = ""
    its_own: Flags = NEVER  # whatever else is wrong, it cannot be the cause of this
    lane: int | None = None  # given, the arrays hold that lane's rows alone

    def evidence_at(self, row: int) -> Evidence:
        found: Evidence = {}
        for name, values in self.evidence.items():
            if isinstance(values, str):
                found[name] = values
            elif math.isfinite(value := at(values, row)):
                found[name] = value
        for case, flags in self.cases.items():
            if at(flags, row):
                return found | {"case": case}
        return found


def at(values: Floats | Flags | float, row: int) -> float:
    return float(values if isinstance(values, float | int) or not values.ndim else values[row])


def unless(gone: Flags, excess: Floats) -> Floats:
    """The excess; but in those rows the condition is gone, if its signal is there to say so."""
    return choose(all_of(gone, known(excess)), GONE, excess)


def of_the_bus(stack: Stack, verdict: Verdict, shared: Flags = ALWAYS) -> Iterator[Verdict]:
    """Units that run together share a frequency and a voltage, so they share one finding."""
    if stack.one_unit_each:
        yield verdict
        return
    shared = shared & (stack.plant.units > 1)
    yield replace(verdict, excess=only(~stack.to_units(shared), verdict.excess))
    excess = stack.highest(verdict.excess)
    evidence, cases, tentative, its_own = {}, {}, NEVER, NEVER
    if some(excess > 0):  # no other row's is asked for
        worst = stack.to_units(excess) == verdict.excess
        evidence = {
            name: values if isinstance(values, str) else stack.highest(only(worst, values))
            for name, values in verdict.evidence.items()
        }
        tentative, its_own = (
            stack.any_unit(all_of(worst, f)) for f in (verdict.tentative, verdict.its_own)
        )
        cases = {
            case: stack.any_unit(all_of(worst, flags)) for case, flags in verdict.cases.items()
        }
    about = verdict.code, stack.site, only(shared, excess), evidence
    yield Verdict(*about, UNKNOWN, tentative, cases, verdict.subject, its_own)

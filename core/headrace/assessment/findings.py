"""What the readings show to be wrong."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from headrace.plant.watching import Priority


@dataclass(frozen=True, slots=True)
class Finding:
    """One spell of one condition. Times are the readings' own, in seconds since the epoch."""

    code: str
    unit: str | None  # None for the plant as a whole
    subject: str  # the signal, device or limit, where a code can hold for several; else ""
    priority: Priority
    start: float  # when the condition began
    raised: float  # when it had lasted for the on delay
    end: float | None  # None while it lasts
    hidden_by: str | None  # the code of the cause that explains it
    lost_kw: float | None
    lost_kwh: float | None
    evidence: Mapping[str, float | str]  # fills in the rule's message, in any language


def in_order(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda f: (f.start, f.code, f.unit or "", f.subject))

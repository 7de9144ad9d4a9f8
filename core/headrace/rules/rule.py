"""What a rule declares."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from headrace.quantities import Kind

Priority = Literal["low", "medium", "high"]
Stage = Literal[
    "river", "forebay", "rack", "penstock", "turbine", "generator", "governor", "load",
    "tailwater", "sensors",
]  # fmt: skip

MINUTE, HOUR, DAY = 60.0, 3600.0, 86400.0


def N_(text: str) -> str:  # noqa: N802 - the name that gettext's tools look for
    """Marks a text for translation, and leaves it as it is."""
    return text


class Threshold(NamedTuple):
    """A rule's limit, and how far back inside it a reading must come to clear."""

    means: str
    limit: float | None  # None: the design gives it
    deadband: float
    kind: Kind = Kind.NUMBER


class Case(NamedTuple):
    """Other words for a finding, where the evidence says more, or less, than usual."""

    message: str
    action: str | None = None
    priority: Priority | None = None


@dataclass(frozen=True, kw_only=True)
class Rule:
    """In a message, `{name}` is a figure of the evidence, and `{name:%}` one as a percentage."""

    code: str
    title: str
    stage: Stage
    meaning: str
    signals: str
    priority: Priority
    message: str
    action: str
    threshold: Threshold | None = None
    on_delay: float = 5 * MINUTE
    off_delay: float = 5 * MINUTE
    readings: int = 3  # that must agree, however far apart rows are
    readings_to_end: int | None = None  # if that takes more of them
    patience: float = 0.0  # added to the on delay while there may be an innocent reason
    slow: bool = False  # its delays are part of its meaning, so `[alarms.default]` leaves them
    explains: tuple[str, ...] = ()
    cases: Mapping[str, Case] = field(default_factory=dict)

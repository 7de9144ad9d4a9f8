"""What a report says, apart from how a page, a PDF or a terminal shows it. All text is plain."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from headrace_audit.plots import Chart


class KeyFigure(NamedTuple):
    label: str
    value: str
    beside: str = ""  # what it should be, or what it means


@dataclass(frozen=True)
class Remark:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Table:
    head: Sequence[str]  # may be empty
    rows: Sequence[Sequence[str]]
    words: int = 1  # so many columns of words come first; the others hold numbers
    strong: Sequence[int] = ()  # the rows that are totals


class Matter(NamedTuple):
    """A loss or a finding."""

    title: str
    cost: str
    share: float | None  # of the largest, for a bar
    text: str
    action: str


@dataclass(frozen=True)
class Matters:
    items: Sequence[Matter]


@dataclass(frozen=True)
class Plots:
    charts: Sequence[Chart]


Block = Remark | Bullets | Table | Matters | Plots


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    in_summary: bool = False  # also shown in the terminal


@dataclass(frozen=True)
class Report:
    name: str
    period: str
    verdict: str
    cautions: Sequence[str]
    key_figures: Sequence[KeyFigure]
    sections: Sequence[Section]
    colophon: str

"""Finds which columns of a table give the time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from headrace_audit.tables.columns import Column, fold
from headrace_audit.tables.stamps import Stamp, parse_stamp

_DATE = re.compile(r"date|datum|fecha|dato|tanggal|miti|मिति|^data$|^day$|^dia$")
_CLOCK = re.compile(r"time(?!zone)|zeit|hora|heure|^ora$|^tid$|^jam$|samay|समय|^h(ou)?r$|hhmm|^he$")
_ONLY_CLOCK = re.compile(r"^((local)?time|(uhr)?zeit|h?ora|heure|समय|h(ou)?r(ending)?|hhmm|he)$")
_INSTANT = re.compile(r"stamp|epoch|unix|elapsed|serial|tiempo|temps$|^(ts?|utc|sec(ond)?s?)$")
_NOT_THE_TIME = re.compile(r"run|up_?time|down|operat|total|outage|supply|updat|serial_?n")
_ANOTHER_TIME = re.compile(r"export|updat|modif|receiv|insert|tm[xn]|max|^(end|to|stop|bis)")
_PARTS = {
    "year": r"year|yr|yyyy|yy|jahr|año|ano|année|annee|साल",
    "month": r"month|mon|mo|mm|monat|mes|mês|mois|महिना",
    "day": r"day|dd|dy|tag|día|dia|jour|गते",
    "day_of_year": r"doy|jday|julian_?day|day_?of_?year",
    "hour": r"hour|hr|hh|stunde|hora|heure|hhmm|time",
    "minute": r"minute|min|mi|mn|minuto|mm",
    "second": r"second|sec|ss",
}


@dataclass(frozen=True, slots=True)
class TimeColumns:
    """Either cells to be read together, or a column for each of year, month, day and so on."""

    written: tuple[Column, ...] = ()
    parts: dict[str, Column] = field(default_factory=dict)
    meridiem: Column | None = None  # AM and PM, in a column of their own

    @property
    def all(self) -> tuple[Column, ...]:
        return (*self.written, *self.parts.values(), *filter(None, [self.meridiem]))


def find_time_columns(columns: Sequence[Column], *, has_start: bool) -> TimeColumns | None:
    found = _dates_and_clocks(columns, has_start=has_start)
    halves = (column for column in columns if fold(column.example).replace(".", "") in {"am", "pm"})
    return found and replace(found, meridiem=next(halves, None))


def full_times(columns: Sequence[Column]) -> list[Column]:
    """The columns that have both a date and a time of day."""
    stamps = ((c, parse_stamp(c.example) or Stamp()) for c in columns if c.kind == "time")
    return [column for column, stamp in stamps if stamp.day and stamp.seconds is not None]


def repeated_times(columns: Sequence[Column]) -> list[Column]:
    """The time columns of a table in which each signal has its own: time, value, time, value."""
    times = [c for c in full_times(columns) if not _ANOTHER_TIME.search(fold(c.name))]
    last = max((column.number for column in columns if column.kind != "empty"), default=0)
    widths = [after - before for before, after in pairwise([c.number for c in times] + [last + 1])]
    is_regular = len(widths) > 1 and len(set(widths[:-1])) == 1 and 1 < widths[-1] <= widths[0]
    return times if is_regular else []


def _dates_and_clocks(columns: Sequence[Column], *, has_start: bool) -> TimeColumns | None:
    stamps = {c: parse_stamp(c.example) or Stamp() for c in columns if c.kind in {"time", "text"}}
    dated = [column for column, stamp in stamps.items() if column.kind == "time" and stamp.day]
    clocks = [column for column, stamp in stamps.items() if column.kind == "time" and not stamp.day]
    numbers = [c for c in columns if c.kind == "number" and not _NOT_THE_TIME.search(fold(c.title))]
    zones = [c for c, stamp in stamps.items() if c.kind == "text" and stamp.zone is not None][:1]
    if whole := full_times(columns):
        whole = [c for c in whole if not _ANOTHER_TIME.search(fold(c.name))] or whole
        # Of local time and UTC side by side, UTC has no repeated hour.
        exact = [c for c in whole if stamps[c].zone is not None or "utc" in fold(c.name)]
        if not (clocks and _CLOCK.search(fold(clocks[0].title)) and not stamps[whole[0]].seconds):
            return TimeColumns(((exact or whole)[0], *zones))
    parts = _parts([column for column in columns if column.kind != "empty"])
    if not dated and "year" in parts and parts.keys() & {"month", "day_of_year"}:
        return TimeColumns(parts=parts)
    dates = dated or _named(numbers, _DATE)
    clocks = [c for c in clocks if not _NOT_THE_TIME.search(fold(c.title))]
    if dates:
        clocks = clocks or [c for c in _named(numbers, _ONLY_CLOCK) if c != dates[0]]
        return TimeColumns((dates[0], *clocks[:1], *zones))
    first = [c for c in columns if c.kind != "empty"][:1]
    if clocks:
        return TimeColumns((*[c for c in first if _looks_like_instant(c)], clocks[0]))
    named = _named(numbers, _INSTANT) or _named(numbers, _CLOCK)
    unnamed = [c for c in first if c.kind == "number" and (has_start or _looks_like_instant(c))]
    return TimeColumns(((named or unnamed)[0],)) if named or unnamed else None


def _named(columns: Sequence[Column], pattern: re.Pattern[str]) -> list[Column]:
    return [column for column in columns if pattern.search(fold(column.title))]


def _looks_like_instant(column: Column) -> bool:
    """A spreadsheet's serial day, epoch seconds or milliseconds, or a date with no separators."""
    pattern = r"[345]\d{4}([.,]\d+)?|[12]\d{9}(\d{3})?([.,]\d+)?|20\d{6}(\d{4}|\d{6})?"
    return column.unit is None and bool(re.fullmatch(pattern, column.example))


def _parts(columns: Sequence[Column]) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for column in columns:
        for part, pattern in _PARTS.items():
            needs = {"minute": "hour", "second": "minute"}.get(part)
            fits = re.fullmatch(pattern, fold(column.title)) and (not needs or needs in found)
            if fits and part not in found:
                found[part] = column
                break
    return found

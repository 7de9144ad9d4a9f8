"""From a table's times as written to instants: the order of dates, the calendar and the zone."""

import re
from collections.abc import Sequence
from datetime import UTC, tzinfo
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from headrace.columns import Floats
from headrace.errors import InputError
from headrace_audit.tables.calendars import (
    ORDER_FLAGS,
    contradiction,
    day_number,
    is_nepali,
    parse_calendar,
    possible_orders,
    read_alike,
)
from headrace_audit.tables.options import TimeOptions
from headrace_audit.tables.stamps import Day, parse_stamp
from headrace_audit.tables.table import Table
from headrace_audit.tables.time_columns import TimeColumns, find_time_columns
from headrace_audit.tables.wording import counted, naming
from headrace_audit.tables.written_times import WrittenTimes, read_written
from headrace_audit.tables.zones import DAY, abbreviation_offset, parse_zone, stated_zone, to_utc

_YEARS = (-5.3e9, 7.2e9)  # 1802 to 2198
_ZONE_LINE = re.compile(
    r"time\s*_?zone|\btz\b|zeitbezug|zeitzone|zona|fuseau|\btimes?\b|stamps", re.I
)
_STATED_ORDERS = {
    "dmy": re.compile(r"\b(dd?|tt|jj)[-/.]mm?[-/.][yja]{2}", re.I),
    "mdy": re.compile(r"\bmm?[-/.]dd?[-/.]yy", re.I),
    "ymd": re.compile(r"\byy[-/.]mm[-/.]dd", re.I),
}


class TableTimes(NamedTuple):
    table: Table
    columns: TimeColumns
    written: WrittenTimes

    @property
    def heading(self) -> str:
        """All that the header says of the time columns."""
        texts = (text for c in self.columns.all for text in (c.name, *c.other_names, c.unit))
        return " ".join(text for text in texts if text)

    def line_of(self, day: Day) -> str:
        row = int(np.argmax(self.written.day == self.written.days.index(day)))
        return f"line {self.table.body.first_line + row} ({'/'.join(map(str, day.fields))})"


def local_times(table: Table, options: TimeOptions | None = None) -> Floats | None:
    """Each row's wall-clock time, in seconds since 1970; None if the table has no dates."""
    options = options or TimeOptions()
    if not (columns := find_time_columns(table.columns, has_start=False)):
        return None
    texts = table.read([], columns.all).texts
    with naming(table.name):
        written = read_written(columns, texts, UTC, has_start=False)
    if written.is_elapsed or not (written.is_whole or written.days):
        return None
    times = TableTimes(table, columns, written)
    return _wall_times(times, settle_orders([times], options)[0], options)


def settle_orders(tables: Sequence[TableTimes], options: TimeOptions) -> list[str]:
    """Each table's order of day, month and year. One that leaves it open follows the others."""
    if options.order:
        return [options.order] * len(tables)
    calendar = parse_calendar(options.calendar)
    together = possible_orders((day for t in tables for day in t.written.days), calendar)
    own = [_own_orders(times, calendar) for times in tables]
    if len({orders[0] for orders in own if len(orders) == 1}) > 1:
        together = list(ORDER_FLAGS)
    return [
        _choose(times, [order for order in orders if order in together] or orders, calendar)
        for times, orders in zip(tables, own, strict=True)
    ]


def _own_orders(times: TableTimes, calendar: str | None) -> list[str]:
    days = times.written.days
    orders = possible_orders(days, calendar)
    if "ymd" not in orders and (pair := contradiction(days, calendar)):
        raise InputError(
            f"{times.table.name}: {times.line_of(pair[0])} has the day first, but "
            f"{times.line_of(pair[1])} the month: mend the dates, or add --day-first or "
            "--month-first to skip those that do not fit"
        )
    for text in (times.heading, " ".join(times.table.preamble)):
        stated = [order for order, pattern in _STATED_ORDERS.items() if pattern.search(text)]
        if len(stated) == 1 and stated[0] in orders:
            return stated
    return orders


def _choose(times: TableTimes, orders: list[str], calendar: str | None) -> str:
    days = [day for day in times.written.days if day.order is None]
    if not days or read_alike(days, orders, calendar):
        return orders[0]
    if orders == ["dmy", "mdy"] and all(day.dotted for day in days):
        times.table.note("dates with dots were read day first (--month-first says otherwise).")
        return "dmy"
    example = next(day for day in days if not read_alike([day], orders, calendar))
    parts = "day, month and year" if "ymd" in orders else "day and month"
    raise InputError(
        f"{times.table.name}: {times.line_of(example)}: the dates are ambiguous, since {parts} "
        f"cannot be told apart: add {' or '.join(ORDER_FLAGS[order] for order in orders)}"
    )


def instants(times: TableTimes, order: str, options: TimeOptions, local: tzinfo) -> Floats:
    """Each row's time in seconds since the epoch; NaN where it has none."""
    written, table = times.written, times.table
    if written.remark:
        table.note(written.remark)
    with naming(table.name):
        zone = _zone(times, options, local)
        if written.is_elapsed or not (written.is_whole or written.days):
            return _from_start(times, options, zone)
    if options.start:
        table.note("the file has dates of its own, so --start was not used.")
    wall = _wall_times(times, order, options)
    utc = wall - written.offset
    rows = np.flatnonzero(np.isnan(written.offset) & ~np.isnan(wall))
    utc[rows] = to_utc(wall[rows], zone)
    if len(skipped := rows[np.isnan(utc[rows])]):
        table.note(
            f"left out {counted(len(skipped), 'row')} with a time that clocks in {zone} skipped, "
            f"the first on line {table.body.first_line + skipped[0]}. If the logger's clock does "
            "not change in summer, give its offset with --timezone, as in UTC+1."
        )
    return utc


def _zone(times: TableTimes, options: TimeOptions, local: tzinfo) -> tzinfo:
    if options.timezone:
        return parse_zone(options.timezone, local)
    lines = (line[:300] for line in times.table.preamble if _ZONE_LINE.search(line))
    # A line with a time in it says when the file was made, in a zone of its own.
    said = [line for line in lines if not re.search(r"(?<![-+\d])\d\d?:\d\d", line)]
    for text in (times.heading, *said):
        if zone := stated_zone(text, local):
            times.table.note(f"times are in {zone}, as the file says (--timezone names another).")
            return zone
    return local


def _wall_times(times: TableTimes, order: str, options: TimeOptions) -> Floats:
    written, calendar = times.written, parse_calendar(options.calendar)
    if written.is_whole:
        wall = written.seconds.copy()
    else:
        if not calendar and re.search(r"\bB\.?S\b|वि\.? ?सं", times.heading):
            calendar = "bs"
        if not options.calendar and any(is_nepali(day, calendar) for day in written.days):
            times.table.note("dates were read as Bikram Sambat (--calendar ad says otherwise).")
        elif not calendar and any(55 <= max(day.fields) < 100 for day in written.days):
            times.table.note("two-digit years were read as 19xx (for 20xx BS, add --calendar bs).")
        _check_short_years(times)
        numbers = np.array([*(day_number(day, order, calendar) for day in written.days), np.nan])
        wall = numbers[_carried_down(times)] * DAY + np.nan_to_num(written.seconds)
        if not times.columns.parts:
            wall[written.seconds > DAY + 3599] = np.nan
    wall[written.unreadable] = np.nan
    wall[(wall < _YEARS[0]) | (wall > _YEARS[1])] = np.nan
    return wall


def _check_short_years(times: TableTimes) -> None:
    """A spreadsheet writes January 2023 as `Jan-23`. From row to row it is the month that moves."""
    if not (months := [day.fields[1] for day in times.written.days if day.short_year]):
        return
    if 2 * sum(one != other for one, other in pairwise(months)) < len(months):
        raise InputError(
            f"{times.table.name}: dates such as {times.columns.all[0].example!r} seem to have "
            "no year: write them as 2024-01-23, or months as 2023-01"
        )
    times.table.note(f"{times.columns.all[0].example!r} was read as a month and its year.")


def _carried_down(times: TableTimes) -> NDArray[np.int32]:
    """A logbook has the date only on each day's first row."""
    written = times.written
    bare = (written.day < 0) & ~np.isnan(written.seconds)
    bare[written.unreadable] = False
    if not bare.any():
        return written.day
    times.table.note(f"{counted(int(bare.sum()), 'row')} with only a time took the date above.")
    stops = written.day >= 0
    stops[written.unreadable[~np.isnan(written.seconds[written.unreadable])]] = True
    above = np.maximum.accumulate(np.where(stops, np.arange(len(bare)), 0))
    return np.where(bare, written.day[above], written.day)


def _from_start(times: TableTimes, options: TimeOptions, zone: tzinfo) -> Floats:
    written = times.written
    if not options.start:
        what = "elapsed time" if written.is_elapsed else "times of day"
        raise InputError(
            f"{times.columns.all[0].label} holds {what} and no dates: say when the log began, "
            "as in --start '2024-03-01 06:00'"
        )
    wall, offset = _parse_start(options, zone)
    seconds = written.seconds.copy()
    seconds[written.unreadable] = np.nan
    seconds[np.abs(seconds) > 2e9] = np.nan
    rows = np.flatnonzero(~np.isnan(seconds))
    if not written.is_elapsed:
        seconds[rows[1:]] += np.cumsum(np.diff(seconds[rows]) < -DAY / 2) * DAY
    start = wall - offset if offset is not None else to_utc(np.array([wall]), zone)[0]
    if np.isnan(start):
        raise InputError(f"--start {options.start!r} is a time that clocks in {zone} skipped")
    if not written.is_elapsed and len(rows) and seconds[rows[0]] >= wall % DAY:
        start -= wall % DAY  # the clock in the file already shows the time of day of --start
    return np.asarray(start + seconds)


def _parse_start(options: TimeOptions, zone: tzinfo) -> tuple[float, int | None]:
    stamp = parse_stamp(options.start or "")
    if stamp and stamp.day and (order := stamp.day.order or options.order):
        calendar = parse_calendar(options.calendar)
        wall = day_number(stamp.day, order, calendar) * DAY + (stamp.seconds or 0)
        if wall == wall:
            named = stamp.zone
            return wall, abbreviation_offset(named, zone) if isinstance(named, str) else named
    raise InputError(f"cannot read --start {options.start!r}: write it like '2024-03-01 06:00'")

"""Reads columns of times as they are written, before the order of dates or the zone is known."""

import re
from dataclasses import dataclass, field
from datetime import tzinfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

from headrace.columns import Floats
from headrace.errors import InputError
from headrace.quantities import Kind, conversion, kinds_of
from headrace_audit.tables.body import POLARS_FAILURES
from headrace_audit.tables.columns import Column, fold
from headrace_audit.tables.numerals import parse_number, plain
from headrace_audit.tables.stamps import Day, Stamp, parse_stamp
from headrace_audit.tables.time_columns import TimeColumns
from headrace_audit.tables.zones import DAY, abbreviation_offset

_ISO = re.compile(r"(?:19|20[0-4])\d+-\d\d-\d\d([ T])\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[-+]\d\d:\d\d)?")
# With hours alone these have ten digits, as epoch seconds do; but those would be after 2033.
_PACKED = re.compile(r"(19|20)\d{6}(\d{4}|\d{6})?|20[0-4]\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d")
_CLOCK = r"[0-9]{1,2}:[0-9]{2}[0-9:.,]*[ A-Za-z.]*(?:[-+][0-9:]+)?"
_DATE_AND_CLOCK = rf"(?s)^(.*?)(?:[ T]({_CLOCK}))?$"
_is_clock = re.compile(_CLOCK).fullmatch
_RANGE_END = r"(:[0-9]{2}) +(?:-|to) +(?:[0-9./-]{8,10} )?[0-9]{1,2}:[0-9]{2}.*"
_HYPHENED = r"([ T][0-9]{1,2}:[0-9]{2})-([0-9]{2}:[0-9]{2})$"
_USUAL_MINUTES = {10, 15, 20, 30, 40, 45}
_SERIAL_1970 = 25569
_SERIALS = (18264, 73050)  # 1950 to 2099


@dataclass(slots=True)
class WrittenTimes:
    """For each row: which of `days` it has (or -1), its time of day and its offset from UTC.

    A number that is a whole instant is kept as seconds from the first day of 1970.
    """

    day: NDArray[np.int32]
    seconds: Floats
    offset: Floats
    days: list[Day] = field(default_factory=list)
    unreadable: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))
    is_whole: bool = False  # `seconds` needs no day
    is_elapsed: bool = False
    remark: str | None = None


def read_written(
    columns: TimeColumns, texts: dict[int, pl.Series], local: tzinfo, *, has_start: bool
) -> WrittenTimes:
    if columns.meridiem:
        clock = [c for c in columns.all[:-1] if c.kind != "text" or c is columns.all[0]][-1].number
        half = texts[columns.meridiem.number].fill_null("")
        texts = texts | {clock: texts[clock] + " " + half}
    if columns.parts:
        return _from_parts(columns.parts, texts, local)
    first, *others = columns.written
    cells, example = _without_range_ends(texts[first.number], first.example)
    if not others and (times := _iso(cells, example)):
        return times
    if first.kind == "number" and not _PACKED.fullmatch(first.example):
        times = _from_numbers(first, _floats(cells, first), has_start=has_start)
    else:
        times = _from_texts(cells, local)
    for column in others:
        _add_clock(times, column, texts[column.number], local)
    return times


def _without_range_ends(cells: pl.Series, example: str) -> tuple[pl.Series, str]:
    """After a date, `06:00-07:00` is an hour or has an offset. Only offsets stay the same."""
    ends = cells.head(100).str.extract(_HYPHENED, 2).drop_nulls()
    if ends.is_empty():
        return cells, example
    plainly = "${1}" if ends.n_unique() > 2 or (ends > "12:00").any() else "${1}:00-${2}"
    both = pl.Series([example]).append(cells).str.replace(_HYPHENED, plainly)
    return both[1:], both[0]


def _blank(rows: int) -> WrittenTimes:
    return WrittenTimes(np.full(rows, -1, np.int32), np.full(rows, np.nan), np.full(rows, np.nan))


def _iso(cells: pl.Series, example: str) -> WrittenTimes | None:
    """The quick way, for a column whose every cell has one ISO form."""
    if not (match := _ISO.fullmatch(example)):
        return None
    form = f"%Y-%m-%d{match[1]}%H:%M" + (":%S%.f" if match[3] else ":%S" if match[2] else "")
    # Polars reads an offset slowly, and most logs have only one, which can pass as plain text.
    stated = parse_stamp(example) if match[4] and cells.str.ends_with(match[4]).all() else None
    shift = stated.zone if stated and isinstance(stated.zone, int) else None
    form += {None: "", "Z": "Z"}.get(match[4], "%:z") if shift is None else match[4]
    parse = pl.first().str.to_datetime(form, time_unit="us", strict=False, cache=False)
    try:
        parsed = cells.to_frame().lazy().select(parse).collect(engine="streaming").to_series()
    except POLARS_FAILURES:
        return None
    seconds = parsed.dt.epoch("us").to_numpy() / 1e6 - (shift or 0)
    if parsed.null_count() > cells.null_count() or np.any((seconds < -2e9) | (seconds > 2.6e9)):
        return None
    offset = np.full(len(cells), 0.0 if match[4] else np.nan)
    return WrittenTimes(np.full(len(cells), -1, np.int32), seconds, offset, is_whole=True)


def _distinct(cells: pl.Series) -> tuple[list[str], NDArray[np.uint32]]:
    """The distinct texts, and for each row which of them it has."""
    filled = cells.fill_null("")
    texts = filled.unique(maintain_order=True)
    return texts.to_list(), filled.cast(pl.Enum(texts)).to_physical().cast(pl.UInt32).to_numpy()


def _dates_and_clocks(cells: pl.Series) -> list[tuple[list[str], NDArray[np.uint32]]]:
    """The distinct halves of the cells. Most are cut at their first space, with no search."""
    halves = [_distinct(half) for half in cells.str.splitn(" ", 2).struct.unnest()]
    (dates, _), (clocks, _) = halves
    if any(":" in date for date in dates) or not all(map(_is_clock, filter(None, clocks))):
        parts = cells.str.extract_groups(_DATE_AND_CLOCK).struct.unnest()
        return [_distinct(half) for half in parts]
    return halves


def _from_texts(cells: pl.Series, local: tzinfo) -> WrittenTimes:
    """A year of minutes has 365 dates and 1440 times of day, so each is parsed only once."""
    if cells.head(100).str.contains(_RANGE_END).any():
        cells = cells.str.replace(_RANGE_END, "${1}")
    times = _blank(len(cells))
    unreadable = np.zeros(len(cells), np.bool_)
    days: dict[Day, int] = {}
    for texts, which in _dates_and_clocks(cells):
        parsed = [parse_stamp(text) for text in texts]
        unreadable |= np.array([stamp is None for stamp in parsed], np.bool_)[which]
        stamps = [stamp or Stamp() for stamp in parsed]
        day = [days.setdefault(stamp.day, len(days)) if stamp.day else -1 for stamp in stamps]
        times.day = np.maximum(times.day, np.array(day, np.int32)[which])
        times.seconds = np.fmax(times.seconds, np.array([s.seconds for s in stamps], float)[which])
        offsets = [_offset(stamp.zone, local) for stamp in stamps]
        times.offset = np.fmax(times.offset, np.array(offsets, float)[which])
    times.days, times.unreadable = list(days), np.flatnonzero(unreadable)
    return times


def _offset(zone: int | str | None, local: tzinfo) -> int | None:
    if not isinstance(zone, str):
        return zone
    try:
        return abbreviation_offset(zone, local)
    except InputError:
        if local.utcoffset(None) is None:
            raise
        return None  # the user has given the offset


def _floats(cells: pl.Series, column: Column) -> Floats:
    values = cells.cast(pl.Float64, strict=False)
    if values.null_count() > cells.null_count():
        texts, which = _distinct(cells)
        read = [parse_number(plain(text), column.decimal or ",", column.unit) for text in texts]
        numbers = np.array(read, float)[which]
    else:
        numbers = values.to_numpy()
    return np.where(np.abs(numbers) < 1e20, numbers, np.nan)


def _from_numbers(column: Column, values: Floats, *, has_start: bool) -> WrittenTimes:
    times = _blank(len(values))
    known = values[~np.isnan(values)]
    middle = float(np.median(known)) if len(known) else 0.0
    unit = _duration_unit(column)
    times.is_whole = True
    for scale, name in ((1, "seconds"), (1e3, "milliseconds"), (1e6, "µs"), (1e9, "ns")):
        if 3e8 <= middle / scale < 4.1e9 and not (has_start and known.min() < 3e8):
            times.seconds, times.offset[:] = values / scale, 0
            times.remark = f"{column.label} was read as {name} since 1970, UTC."
            return times
    in_range = (known >= _SERIALS[0]) & (known < _SERIALS[1])
    if not has_start and unit in (None, DAY) and np.count_nonzero(in_range) > 0.95 * len(known):
        values = np.where((values >= _SERIALS[0]) & (values < _SERIALS[1]), values, np.nan)
        times.seconds = _rounded((values - _SERIAL_1970) * DAY)
        times.remark = (
            f"{column.label} was read as a spreadsheet's serial days "
            "(for elapsed seconds, add --start)."
        )
        return times
    times.seconds, times.is_elapsed = values * (unit or 1), True
    if unit is None:
        times.remark = f"{column.label} was read as seconds since --start."
    return times


def _duration_unit(column: Column) -> float | None:
    for text in (column.unit, fold(column.title), re.split(r"[\s_]", column.title)[-1]):
        if text and Kind.DURATION in kinds_of(text):
            return conversion(text, Kind.DURATION).factor
    return None


def _rounded(seconds: Floats) -> Floats:
    """Serial days are cut to a few decimals, which moves each time a little off its minute."""
    for step, slack in ((60, 4.4), (1, 0.5)):
        rounded = np.round(seconds / step) * step
        merges = np.any((np.diff(rounded) == 0) & (np.diff(seconds) != 0))
        if not merges and not np.any(np.abs(rounded - seconds) > slack):
            return rounded
    return np.round(seconds, 3)


def _add_clock(times: WrittenTimes, column: Column, cells: pl.Series, local: tzinfo) -> None:
    if column.kind == "number" and not cells.str.contains("(?i)[ap]\\.?m").any():
        seconds = _clock_from_numbers(
            _floats(cells, column), in_hours=_duration_unit(column) == 3600
        )
    else:
        clock = _from_texts(cells, local)
        times.offset = np.fmax(times.offset, clock.offset)
        if column.kind == "text":  # a column of zones
            return
        seconds = clock.seconds
    times.unreadable = np.union1d(times.unreadable, np.flatnonzero(np.isnan(seconds)))
    times.seconds = times.seconds // DAY * DAY + seconds if times.is_whole else seconds


def _clock_from_numbers(values: Floats, *, in_hours: bool) -> Floats:
    """Fractions of a day, hours, 6.30 for half past six, or 630 and 63000 for the same."""
    known = values[~np.isnan(values)]
    highest, hundredths = known.max(initial=0), np.round(known % 1 * 100)
    if highest <= 1 and not in_hours and set(hundredths) - {0, *_USUAL_MINUTES}:
        return _rounded(values * DAY)
    if highest <= 24:
        if set(hundredths) & _USUAL_MINUTES and hundredths.max() < 60:
            return np.asarray(np.floor(values) * 3600 + np.round(values % 1 * 100) * 60)
        return np.round(values * 3600)
    if highest <= 2400:
        values = values * 100
    hours, minutes, seconds = values // 10000, values // 100 % 100, values % 100
    if np.any((minutes > 59) | (seconds > 59) | (hours > 24)):
        raise InputError("the numbers beside the date are not times of day: write them as 13:30")
    return np.asarray(hours * 3600 + minutes * 60 + seconds)


def _from_parts(
    parts: dict[str, Column], texts: dict[int, pl.Series], local: tzinfo
) -> WrittenTimes:
    cells = {part: texts[column.number].str.strip_chars() for part, column in parts.items()}
    date = cells["year"] + "-" + cells.get("month", "1") + "-" + cells.get("day", "1")
    times = _from_texts(date, local)
    if "minute" in parts:
        clock = cells["hour"] + ":" + cells["minute"] + ":" + cells.get("second", "0")
        times.seconds = _from_texts(clock, local).seconds
        times.unreadable = np.union1d(times.unreadable, np.flatnonzero(np.isnan(times.seconds)))
    elif "hour" in parts:
        _add_clock(times, parts["hour"], cells["hour"], local)
    if "month" not in parts:
        days = _floats(cells["day_of_year"], parts["day_of_year"]) - 1
        times.unreadable = np.union1d(times.unreadable, np.flatnonzero(np.isnan(days)))
        times.seconds = np.nan_to_num(times.seconds) + days * DAY
    return times

"""Time zones as files state them, and the way from a wall clock to UTC."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from headrace.columns import Floats
from headrace.errors import InputError

DAY = 86400

# Hours east of UTC. None where several zones share the letters: then only the plant's can be meant.
ABBREVIATIONS: dict[str, float | None] = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "CET": 1, "MEZ": 1, "WAT": 1, "CEST": 2, "MESZ": 2,
    "EET": 2, "CAT": 2, "SAST": 2, "EEST": 3, "EAT": 3, "MSK": 3, "PKT": 5, "NPT": 5.75,
    "BTT": 6, "ICT": 7, "WIB": 7, "WITA": 8, "PHT": 8, "JST": 9, "KST": 9, "AEST": 10,
    "AEDT": 11, "NZST": 12, "NZDT": 13, "BRT": -3, "ADT": -3, "EDT": -4, "EST": -5, "COT": -5,
    "PET": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8, "AKDT": -8, "AKST": -9,
    "HST": -10, "AST": None, "BST": None, "CST": None, "IST": None, "NST": None,
}  # fmt: skip
_OFFSET = re.compile(
    r"(?:(?:UTC|GMT)\s*|^|[(\[])([-+−])\s*(\d\d?)(?::?(\d\d)|([.,]\d+))?(?![\d:])", re.I
)
_NAME = re.compile(r"\b[A-Z][a-z]+/[A-Z][\w/+-]{2,40}")
# In small letters most are also words, so then they count only in brackets or after an underscore.
_LETTERS = re.compile(r"(?:(?<![A-Z])[A-Z]{3,4}|(?<=[(\[_])[a-z]{3,4}|\b(?i:utc|gmt))(?![A-Za-z])")
_CHANGING = {"CET/CEST": "CET", "MEZ/MESZ": "CET", "EET/EEST": "EET", "EST/EDT": "EST5EDT"}


def stated_zone(text: str, local: tzinfo) -> tzinfo | None:
    """The zone that a heading names, as in `Time (UTC+5:45)`, if it names one."""
    names = [name for pair, name in _CHANGING.items() if pair in text] + _NAME.findall(text)
    for name in names:
        if zone := _named(name):
            return zone
    if match := _OFFSET.search(text):
        hours = int(match[2]) + int(match[3] or 0) / 60 + float((match[4] or "0").replace(",", "."))
        if hours <= 14:
            return timezone(timedelta(hours=hours if match[1] == "+" else -hours))
    for word in _LETTERS.findall(text):
        if word.upper() in ABBREVIATIONS:
            return timezone(timedelta(seconds=abbreviation_offset(word.upper(), local)))
    return None


def parse_zone(text: str, local: tzinfo) -> tzinfo:
    """The zone that a user typed."""
    if zone := _named(text.strip()) or stated_zone(text.strip().upper(), local):
        return zone
    raise InputError(f"unknown time zone {text!r}: give --timezone one like Asia/Kabul or UTC+1")


def _named(name: str) -> tzinfo | None:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def abbreviation_offset(name: str, local: tzinfo) -> int:
    """Seconds east of UTC. The plant's own use of the letters comes first."""
    for month in (1, 7):
        moment = datetime(2024, month, 1, tzinfo=local)
        if moment.tzname() == name:
            return _offset_at(moment.timestamp(), local)
    if (hours := ABBREVIATIONS[name]) is None:
        raise InputError(f"{name} names several zones: say which with --timezone, as in UTC+5:30")
    return round(hours * 3600)


def to_utc(wall: Floats, zone: tzinfo) -> Floats:
    """Wall-clock times, in the order that they were written, as seconds since the epoch.

    A time that the clock skipped becomes NaN. In an hour that it passed twice, the order of the
    rows tells the first pass from the second.
    """
    if len(wall) > 1 and np.count_nonzero(np.diff(wall) < 0) > np.count_nonzero(np.diff(wall) > 0):
        return to_utc(wall[::-1], zone)[::-1]
    if not len(wall):
        return wall
    changes = list(_changes(wall, zone))
    offsets = np.array([_offset_at(wall.min() - DAY, zone), *(after for _, _, after in changes)])
    utc = wall - offsets[np.searchsorted([at + old for at, old, _ in changes], wall, "right")]
    for at, before, after in changes:
        low, high = at + min(before, after), at + max(before, after)
        rows = np.flatnonzero((wall >= low) & (wall < high))
        if after > before:
            utc[rows] = np.nan
        elif len(rows):
            utc[rows[_second_pass(wall[rows], opens_file=rows[0] == 0)]] += before - after
    return np.asarray(utc)


def _second_pass(wall: Floats, *, opens_file: bool) -> list[int]:
    """Which of the rows of a repeated hour came after the clock went back."""
    steps_back = np.flatnonzero(np.diff(wall) < 0)
    if len(steps_back) == 1:
        return list(range(steps_back[0] + 1, len(wall)))
    _, first = np.unique(wall, return_index=True)
    if len(first) == len(wall):
        # A file that opens in this hour, and never goes back, opened after the change.
        return list(range(len(wall))) if opens_file else []
    return sorted(set(range(len(wall))) - set(first.tolist()))


def _changes(wall: Floats, zone: tzinfo) -> Iterator[tuple[int, int, int]]:
    """Each change of the clock around these times: its instant, the offsets before and after."""
    week = 7 * DAY
    for start in range(int(wall.min()) - DAY, int(wall.max()) + DAY, week):
        low, high = start, start + week
        before, after = _offset_at(low, zone), _offset_at(high, zone)
        if before != after:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if _offset_at(middle, zone) == before else (low, middle)
            yield high, before, after


def _offset_at(instant: float, zone: tzinfo) -> int:
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=float(instant))
    return round((moment.astimezone(zone).utcoffset() or timedelta()).total_seconds())

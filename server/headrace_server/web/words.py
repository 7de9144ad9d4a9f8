"""Numbers, times and ages as a page prints them, in its reader's language."""

import math
import re
from datetime import UTC, datetime
from functools import cache
from zoneinfo import ZoneInfo

from babel.dates import get_month_names

from headrace.assessment import Description, describe
from headrace.rules import RULES
from headrace_server.alarms import Alarm
from headrace_server.language import N_, translator

UNKNOWN = "–"
_PRINTED_UNITS = {"m3/s": "m³/s", "degC": "°C", "kg/m3": "kg/m³"}
_SPANS = (
    (86400, N_("{count} days")),
    (3600, N_("{count} h")),
    (60, N_("{count} min")),
)


def printed_unit(unit: str) -> str:
    return _PRINTED_UNITS.get(unit, unit)


def decimals_for(size: float) -> int:
    """Enough for three digits of a value of that size."""
    return min(max(2 - math.floor(math.log10(abs(size))), 0), 4) if size else 0


def number(value: float | None, unit: str = "", decimals: int | None = None) -> str:
    if value is None or not math.isfinite(value):
        return UNKNOWN
    digits = f"{value:z,.{decimals_for(value) if decimals is None else decimals}f}"
    return f"{digits}\N{NO-BREAK SPACE}{printed_unit(unit)}" if unit else digits


def as_typed(value: float, unit: str = "") -> str:
    """With every digit that somebody gave, and no more."""
    return f"{value:.12g}\N{NO-BREAK SPACE}{unit}".strip()


def power(kilowatts: float | None, size: float | None = None) -> str:
    """In the unit and to the digit that suit that size, so that a plant's figures compare."""
    size = abs(size or kilowatts or 1)
    unit, factor = ("MW", 1e-3) if size >= 10_000 else ("W", 1e3) if size < 1 else ("kW", 1)
    scaled = None if kilowatts is None else kilowatts * factor
    return number(scaled, unit, decimals_for(size * factor))


def rating(kilowatts: float) -> str:
    """A design figure, which has no digits to spare."""
    return re.sub(r"\.0+\b", "", power(kilowatts))


class Words:
    """Calling it translates a text and fills in its placeholders."""

    def __init__(self, language: str) -> None:
        self.language = language
        self.translate = translator(language)
        names = get_month_names("abbreviated", locale=language)
        self.months: list[str] = [names[month] for month in range(1, 13)]

    def __call__(self, text: str, /, **values: object) -> str:
        return self.translate(text).format(**values) if values else self.translate(text)

    def title(self, code: str) -> str:
        """What operators call the alarm of that code."""
        return self(RULES[code].title) if code in RULES else code

    def describe(self, alarm: Alarm) -> Description:
        """Messages keep to the letters of an SMS. A page can set their units properly."""
        told = describe(alarm.finding, self.translate)
        message = re.sub(r"(?<=\d )C\b", "°C", told.message).replace("m3/s", "m³/s")
        return told._replace(message=re.sub(r"(?<=\d) (?=[kmHVA°%])", "\xa0", message))

    def duration(self, seconds: float | None) -> str:
        if seconds is None:
            return UNKNOWN
        for size, text in _SPANS:
            if seconds >= 2 * size:
                return self(text, count=int(seconds // size))
        return self(N_("{count} s"), count=max(int(seconds), 0))

    def ago(self, time: datetime | None) -> str:
        if time is None:
            return self(N_("never"))
        age = (datetime.now(UTC) - time).total_seconds()
        return self(N_("{duration} ago"), duration=self.duration(age))

    def moment(self, time: datetime | None, zone: str) -> str:
        """On the plant's clock, with the year only where it is not this one."""
        if time is None:
            return UNKNOWN
        local = time.astimezone(ZoneInfo(zone))
        year = "" if local.year == datetime.now(local.tzinfo).year else f" {local.year}"
        return f"{local.day} {self.months[local.month - 1]}{year} {local:%H:%M}"


@cache
def words(language: str) -> Words:
    return Words(language)

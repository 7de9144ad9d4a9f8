"""Reads faults and times as people type them."""

import math
import re
from datetime import datetime
from zoneinfo import ZoneInfo

from headrace.errors import InputError, suggestion
from headrace.quantities import Kind, parse_quantity, split_quantity
from headrace_sim.faults import Fault, kind_of

_SETTINGS = ("start", "end", "size", "ramp")


def parse_fault(text: str, origin: float, zone: ZoneInfo) -> Fault:
    """`CODE[:TARGET][,start=WHEN][,end=WHEN][,size=N][,ramp=DURATION]`.

    A time is a date, or a duration after `origin`.
    """
    head, *rest = (part.strip() for part in text.split(","))
    code, _, target = head.partition(":")
    try:
        kind = kind_of(code)
        settings = _settings(rest)
        start = _when(settings["start"], origin, zone) if "start" in settings else origin
        end = _when(settings["end"], origin, zone) if "end" in settings else math.inf
        size = _size(settings["size"], kind.in_metres) if "size" in settings else None
        ramp = parse_quantity(settings.get("ramp", "0 s"), Kind.DURATION)
    except InputError as error:
        raise InputError(f"--fault {text}: {error}") from None
    return Fault(code, start, end, size, ramp, target or None)


def parse_time(text: str, zone: ZoneInfo) -> float:
    """ISO 8601, in the plant's zone unless it has an offset."""
    try:
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
    except (ValueError, OverflowError):
        raise InputError(f"{text!r} is not a time: write 2025-03-01 or 2025-03-01T18:30") from None


def _settings(parts: list[str]) -> dict[str, str]:
    settings = {}
    for part in parts:
        name, equals, value = (word.strip() for word in part.partition("="))
        if not equals:
            raise InputError(f"write {part!r} as a name and a value, like size=0.3")
        if name not in _SETTINGS:
            raise InputError(f"unknown setting {name!r}: {suggestion(name, _SETTINGS)}")
        settings[name] = value
    return settings


def _when(text: str, origin: float, zone: ZoneInfo) -> float:
    if re.match(r"\d{4}-", text):
        return parse_time(text, zone)
    return origin if text == "0" else origin + parse_quantity(text, Kind.DURATION)


def _size(text: str, in_metres: bool) -> float:
    has_unit = bool(split_quantity(text)[1])
    return parse_quantity(text, Kind.LENGTH if in_metres and has_unit else Kind.NUMBER)

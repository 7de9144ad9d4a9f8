"""Numbers, times and lists as a report says them."""

import math
from collections.abc import Iterable
from datetime import datetime, tzinfo

UNKNOWN = "–"


def number(value: float | None, digits: int = 3) -> str:
    """With at least so many significant digits, and never more than two decimals beyond them.

    >>> number(134904.2), number(25.34), number(0.0421)
    ('134,904', '25.3', '0.0421')
    """
    if value is None:
        return UNKNOWN
    if abs(value) < 5e-5:
        return "0"
    decimals = min(max(digits - 1 - math.floor(math.log10(abs(value))), 0), digits + 2)
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def amount(value: float | None, unit: str, digits: int = 3) -> str:
    return UNKNOWN if value is None else f"{number(value, digits)} {unit}"


def percent(share: float | None, decimals: int = 1) -> str:
    return UNKNOWN if share is None else f"{round(100 * share, decimals) + 0.0:.{decimals}f} %"


def money(value: float | None, currency: str) -> str:
    if value is None:
        return UNKNOWN
    return f"{currency} {round(value, 2) + 0.0:,.{0 if abs(value) >= 100 or not value else 2}f}"


def span(seconds: float) -> str:
    """
    >>> span(45), span(600), span(5400), span(86400), span(400_000)
    ('45 s', '10 min', '1.5 h', '24 h', '4.6 days')
    """
    for unit, size, least in (("days", 86400, 3), ("h", 3600, 1), ("min", 60, 1)):
        if seconds >= least * size - 0.5:
            return amount(seconds / size, unit, 2)
    return amount(seconds, "s", 2)


def moment(time: float, zone: tzinfo) -> str:
    local = datetime.fromtimestamp(round(time), zone)
    return f"{local.day} {local:%b %Y %H:%M}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listing(words: Iterable[str]) -> str:
    """
    >>> listing(["u1"]), listing(["u1", "u2", "u3"])
    ('u1', 'u1, u2 and u3')
    """
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last

"""Settles the order of day, month and year, and turns dates into days since 1970."""

import math
from collections.abc import Collection, Iterable
from datetime import date
from functools import lru_cache

from headrace.errors import InputError
from headrace_audit.tables.stamps import Day

_EPOCH = date(1970, 1, 1).toordinal()
_FIRST_NEPALI_YEAR = 2055  # 1998 in Nepal; no log has it as a Gregorian year
ORDER_FLAGS = {"dmy": "--day-first", "mdy": "--month-first", "ymd": "--year-first"}


def parse_calendar(text: str | None) -> str | None:
    if text is None:
        return None
    word = text.lower().replace(" ", "-").replace("_", "-")
    if word in {"bs", "bikram-sambat", "nepali"}:
        return "bs"
    if word in {"ad", "gregorian"}:
        return "ad"
    raise InputError(f"--calendar takes 'ad' or 'bs' (Bikram Sambat), not {text!r}")


def is_nepali(day: Day, calendar: str | None) -> bool:
    if calendar:
        return calendar == "bs"
    return day.nepali or _FIRST_NEPALI_YEAR <= max(day.fields) <= 2100


def day_number(day: Day, order: str, calendar: str | None) -> float:
    """Days since 1970; NaN for a date that does not exist."""
    order = day.order or order
    year, month, of_month = (day.fields[order.index(part)] for part in "ymd")
    nepali = is_nepali(day, calendar)
    if year < 100:
        year += 2000 if nepali or year < 55 else 1900
    try:
        if nepali:
            return _nepali_month_start(year, month, of_month) + of_month - 1.0
        return (
            float(date(year, month, of_month).toordinal() - _EPOCH)
            if 1800 < year < 2200
            else math.nan
        )
    except (ValueError, OverflowError, KeyError):
        return math.nan


def _nepali_month_start(year: int, month: int, of_month: int) -> int:
    import nepali_datetime

    nepali_datetime.date(year, month, of_month)  # refuses a day that the month does not have
    return _gregorian(year, month)


@lru_cache(maxsize=2048)
def _gregorian(year: int, month: int) -> int:
    import nepali_datetime

    return int(nepali_datetime.date(year, month, 1).to_datetime_date().toordinal()) - _EPOCH


def possible_orders(days: Iterable[Day], calendar: str | None) -> list[str]:
    """The orders that these dates allow, the likeliest first."""
    open_days = [day for day in set(days) if day.order is None]
    read = {order: [day_number(day, order, calendar) for day in open_days] for order in ORDER_FLAGS}
    valid = {order: [n for n in numbers if n == n] for order, numbers in read.items()}
    most = max(map(len, valid.values()))
    orders = [order for order in valid if len(valid[order]) == most]
    if "ymd" in orders and len(orders) > 1 and _spread(valid["ymd"]) >= _spread(valid[orders[0]]):
        orders.remove("ymd")  # two-digit years come last unless that scatters the log over years
    return orders


def _spread(numbers: list[float]) -> float:
    return max(numbers, default=0) - min(numbers, default=0)


def contradiction(days: Collection[Day], calendar: str | None) -> tuple[Day, Day] | None:
    """A date that can only be day first and one that can only be month first, if both occur."""

    def only(order: str, other: str) -> Day | None:
        fitting = (
            day
            for day in days
            if day.order is None
            and not math.isnan(day_number(day, order, calendar))
            and math.isnan(day_number(day, other, calendar))
        )
        return next(fitting, None)

    day_first, month_first = only("dmy", "mdy"), only("mdy", "dmy")
    return (day_first, month_first) if day_first and month_first else None


def read_alike(days: Iterable[Day], orders: list[str], calendar: str | None) -> bool:
    """Whether it makes no difference which of the orders is taken."""
    return all(
        len({str(day_number(day, order, calendar)) for order in orders}) == 1
        for day in days
        if day.order is None
    )

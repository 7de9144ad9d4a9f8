"""What a user can say about a file where the file itself leaves it open."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]


@dataclass(frozen=True, slots=True)
class TableOptions:
    """Each is found from the file where it is None."""

    sheet: str | None = None  # by name, or by number from 1
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None  # from 1; 0 for a table with no header
    missing: tuple[str, ...] = ()  # further codes for "no value"
    allow_truncated: bool = False  # read a text file that ends within a row, less that row


@dataclass(frozen=True, slots=True)
class TimeOptions:
    order: DateOrder | None = None
    calendar: str | None = None  # "ad" or "bs"
    start: str | None = None  # of a file that gives only elapsed time, or times of day
    timezone: str | None = None  # of times that state none

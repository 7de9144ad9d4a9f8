"""The kinds of value that requests carry, each with its limits."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import Annotated

from fastapi import Depends, Path, Query
from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints

from headrace.errors import InputError
from headrace_server.language import N_

MOST_BYTES = 1024 * 1024
"""Of a request's body: a plant file of the largest size, with room for a form's escapes."""

_NO_NUL = r"^[^\x00]*$"

Line = Annotated[str, StringConstraints(strip_whitespace=True, max_length=200, pattern=_NO_NUL)]
Prose = Annotated[str, StringConstraints(strip_whitespace=True, max_length=2000, pattern=_NO_NUL)]
Hours = Annotated[float, Field(gt=0, le=366 * 24)]
Serial = Annotated[int, Path(ge=0, lt=2**53)]


def _with_plus(value: object) -> object:
    """Unescaped in an address, the + of `12:00+05:45` arrives as a space."""
    if not isinstance(value, str):
        return value
    return re.sub(r"(:\d\d(?:\.\d+)?) (\d\d:?\d\d)$", r"\1+\2", value)


def _in_range(time: datetime) -> datetime:
    if not 1970 <= time.year < 2200:
        raise InputError(N_("The year must be between 1970 and 2199."))
    return time


Time = Annotated[datetime, BeforeValidator(_with_plus), AfterValidator(_in_range)]
TimeOrBlank = Annotated[Time | None, BeforeValidator(lambda value: value or None)]


def in_zone(time: datetime, zone: tzinfo) -> datetime:
    """A time with no offset is on that zone's clock."""
    return time if time.tzinfo else time.replace(tzinfo=zone)


def _within_site(address: str) -> str:
    """Where to go after a form. Anything that a browser could take for another host is dropped."""
    return address if re.fullmatch(r"/(?!/)[!-\[\]-~]*", address) else "/"


Back = Annotated[str, AfterValidator(_within_site)]


@dataclass(frozen=True, slots=True)
class Paging:
    limit: int
    offset: int


Offset = Annotated[int, Query(ge=0, le=10**9, description="How many items to leave out.")]


async def _api_paging(
    limit: Annotated[int, Query(ge=1, le=1000, description="The most items to give.")] = 100,
    offset: Offset = 0,
) -> Paging:
    return Paging(limit, offset)


async def _page_paging(offset: Offset = 0) -> Paging:
    return Paging(30, offset)


Paged = Annotated[Paging, Depends(_api_paging)]
Screenful = Annotated[Paging, Depends(_page_paging)]


@dataclass(frozen=True, slots=True)
class AskedPeriod:
    start: datetime | None
    end: datetime | None

    def on_clock(self, zone: tzinfo = UTC) -> tuple[datetime | None, datetime | None]:
        start, end = (time and in_zone(time, zone) for time in (self.start, self.end))
        if start and end and start >= end:
            raise InputError(N_("The period must end after it starts."))
        return start, end

    def in_seconds(self, zone: tzinfo) -> tuple[float, float]:
        """Since the epoch. An end that was left open is infinite."""
        start, end = self.on_clock(zone)
        return start.timestamp() if start else -math.inf, end.timestamp() if end else math.inf


async def _period(
    start: Annotated[
        TimeOrBlank, Query(alias="from", description="ISO 8601. With no offset, the plant's time.")
    ] = None,
    end: Annotated[
        TimeOrBlank, Query(alias="to", description="The first instant that is left out.")
    ] = None,
) -> AskedPeriod:
    return AskedPeriod(start, end)


Period = Annotated[AskedPeriod, Depends(_period)]

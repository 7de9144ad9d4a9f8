"""A plant's logbook."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from headrace_server.store import logbook
from headrace_server.web.api.shapes import Page, Shape, local
from headrace_server.web.entries import write_entry
from headrace_server.web.inputs import Line, Paged, Period, Prose, Time
from headrace_server.web.visit import Operator, Viewer

router = APIRouter(prefix="/plants/{plant_id}/logbook", tags=["logbook"])


class NewEntry(Shape):
    text: Prose = ""
    readings: Annotated[dict[Line, float], Field(max_length=200, default_factory=dict)]
    """By signal, in catalogue units. Only for a plant with no edge."""
    time: Time | None = None
    """Now, unless given."""


class LogbookEntry(Shape):
    id: int
    time: datetime
    author: str
    text: str
    readings: dict[str, float]


@router.get("")
def list_logbook(visit: Viewer, plant_id: str, period: Period, paging: Paged) -> Page[LogbookEntry]:
    """The newest first."""
    with visit.connect() as connection:
        stored = visit.plant(connection, plant_id)
        start, end = period.on_clock(stored.plant.zone)
        entries, total = logbook.listed(
            connection,
            stored.number,
            start=start,
            end=end,
            limit=paging.limit,
            offset=paging.offset,
        )
    items = [_shown(entry, stored.plant.timezone) for entry in entries]
    return Page[LogbookEntry].of(items, total, paging, visit.request)


@router.post("", status_code=201)
def write_in_logbook(visit: Operator, plant_id: str, new: NewEntry) -> LogbookEntry:
    entry = write_entry(visit, plant_id, new.time, new.text, new.readings)
    with visit.connect() as connection:
        return _shown(entry, visit.plant(connection, plant_id).plant.timezone)


def _shown(entry: logbook.Entry, zone: str) -> LogbookEntry:
    time = local(entry.time, zone)
    return LogbookEntry(
        id=entry.id, time=time, author=entry.author, text=entry.text, readings=entry.readings
    )

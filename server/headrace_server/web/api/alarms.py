"""Alarms, what operators do about them, the journal and the figures."""

from datetime import UTC, datetime, timedelta
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Query

from headrace.assessment import describe
from headrace.errors import InputError
from headrace.plant.watching import Priority
from headrace_server import alarms
from headrace_server.store.alarm_journal import Event
from headrace_server.store.alarms import State
from headrace_server.web.api.shapes import Page, Shape, local
from headrace_server.web.inputs import Hours, Paged, Period, Prose, Serial, Time, in_zone
from headrace_server.web.visit import Operator, Viewer
from headrace_server.web.words import Words

router = APIRouter(prefix="/alarms", tags=["alarms"])

_USUAL_PERIOD = timedelta(days=30)


class Alarm(Shape):
    id: int
    plant: str
    unit: str | None
    code: str
    subject: str
    """The signal, device or limit, where a code can hold for several."""
    priority: Priority
    active: bool
    acknowledged: bool
    shelved: bool
    in_maintenance: bool
    hidden_by: str | None
    """The code of the cause that explains it."""
    title: str
    """This, the message and the action follow `Accept-Language`."""
    message: str
    action: str
    evidence: dict[str, Any]
    lost_kw: float | None
    lost_kwh: float | None
    lost_per_hour: float | None
    """In `currency`, at the tariff's base price."""
    currency: str | None
    started_at: datetime
    raised_at: datetime
    cleared_at: datetime | None
    acknowledged_at: datetime | None
    acknowledged_by: str | None
    shelved_until: datetime | None
    shelve_reason: str | None


class Acknowledgement(Shape):
    comment: Prose = ""


class Shelf(Shape):
    reason: Prose
    until: Time | None = None
    hours: Hours | None = None
    """From now, in place of `until`."""


class JournalEntry(Shape):
    id: int
    at: datetime
    plant: str
    alarm: int | None
    unit: str | None
    code: str | None
    event: Event
    who: str | None
    """Null for Headrace itself."""
    comment: str


class Chatter(Shape):
    plant: str
    unit: str | None
    code: str
    times: int


class Figures(Shape):
    raised: int
    per_day: float
    by_priority: dict[str, int]
    floods: int
    standing: int
    chattering: list[Chatter]
    acknowledged: int
    median_seconds_to_acknowledge: float | None


@router.get("")
def list_alarms(
    visit: Viewer,
    paging: Paged,
    plant: str | None = None,
    state: State = "current",
    active: bool | None = None,
) -> Page[Alarm]:
    """`current` is what is active, and what cleared within a day with nobody acknowledging it.

    `active=true` and `active=false` stand for the states `active` and `cleared`.
    """
    if active is not None:
        state = "active" if active else "cleared"
    with visit.connect() as connection:
        ids = visit.plant_ids(plant)
        found, total = alarms.listed(connection, ids, state, paging.limit, paging.offset)
    items = [_shown(alarm, visit.say) for alarm in found]
    return Page[Alarm].of(items, total, paging, visit.request)


@router.get("/journal")
def list_journal(
    visit: Viewer,
    paging: Paged,
    plant: str | None = None,
    alarm: Annotated[int | None, Query(ge=0, lt=2**53)] = None,
) -> Page[JournalEntry]:
    """Every change, with who and when, the newest first."""
    with visit.connect() as connection:
        ids = visit.plant_ids(plant)
        found, total = alarms.journal(connection, ids, alarm, paging.limit, paging.offset)
    items = [
        JournalEntry.model_validate(entry, from_attributes=True).model_copy(
            update={"at": local(entry.at, entry.timezone)}
        )
        for entry in found
    ]
    return Page[JournalEntry].of(items, total, paging, visit.request)


@router.get("/figures")
def get_alarm_figures(visit: Viewer, period: Period, plant: str | None = None) -> Figures:
    """Without `from`, over 30 days. Without `plant`, a time with no offset is UTC."""
    with visit.connect() as connection:
        start, end = period.on_clock(visit.plant(connection, plant).plant.zone if plant else UTC)
        end = end or datetime.now(UTC)
        ids = visit.plant_ids(plant)
        found = alarms.figures(connection, ids, start or end - _USUAL_PERIOD, end)
    return Figures.model_validate(found, from_attributes=True)


@router.get("/{alarm_id}")
def get_alarm(visit: Viewer, alarm_id: Serial) -> Alarm:
    with visit.connect() as connection:
        return _shown(visit.alarm(connection, alarm_id), visit.say)


@router.post("/{alarm_id}/acknowledge")
def acknowledge_alarm(
    visit: Operator, alarm_id: Serial, given: Acknowledgement | None = None
) -> Alarm:
    """Says that somebody has seen the alarm, which stops its escalation."""
    with visit.connect() as connection:
        visit.alarm(connection, alarm_id)
        alarms.acknowledge(connection, alarm_id, visit.user.name, given.comment if given else "")
    return get_alarm(visit, alarm_id)


@router.post("/{alarm_id}/shelve")
def shelve_alarm(visit: Operator, alarm_id: Serial, shelf: Shelf) -> Alarm:
    """Silences the alarm's condition until the shelf ends, even if it clears and comes back."""
    with visit.connect() as connection:
        zone = ZoneInfo(visit.alarm(connection, alarm_id).timezone)
        alarms.shelve(connection, alarm_id, visit.user.name, shelf.reason, _expiry(shelf, zone))
    return get_alarm(visit, alarm_id)


@router.post("/{alarm_id}/unshelve")
def unshelve_alarm(visit: Operator, alarm_id: Serial) -> Alarm:
    with visit.connect() as connection:
        visit.alarm(connection, alarm_id)
        alarms.unshelve(connection, alarm_id, visit.user.name)
    return get_alarm(visit, alarm_id)


def _expiry(shelf: Shelf, zone: ZoneInfo) -> datetime:
    if shelf.until:
        return in_zone(shelf.until, zone)
    if shelf.hours:
        return datetime.now(zone) + timedelta(hours=shelf.hours)
    raise InputError("a shelf must end: give `until` or `hours`")


def _shown(alarm: alarms.Alarm, say: Words) -> Alarm:
    fields = {name: getattr(alarm, name, None) for name in Alarm.model_fields}
    times = {name: local(at, alarm.timezone) for name, at in fields.items() if type(at) is datetime}
    texts = describe(alarm.finding, say.translate)._asdict()
    return Alarm.model_validate(fields | times | texts | {"shelved": bool(alarm.shelved_until)})

"""Alarms, of the fleet or of one plant, and the forms with which operators answer them."""

from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Form, Response

from headrace_server import alarms
from headrace_server.store import Connection
from headrace_server.web.inputs import (
    Back,
    Hours,
    Paging,
    Prose,
    Screenful,
    Serial,
    TimeOrBlank,
    in_zone,
)
from headrace_server.web.visit import Operator, Viewer, Visit, see_other

router = APIRouter()

View = Literal["current", "history", "journal", "figures"]
Typed = Annotated[Prose, Form()]
Return = Annotated[Back, Form()]

_FIGURES_PERIOD = timedelta(days=30)


@router.get("/alarms")
def alarms_page(visit: Viewer, paging: Screenful, view: View = "current") -> Response:
    with visit.connect() as connection:
        shown = _view(visit, connection, visit.plant_ids(), view, paging)
    return visit.page("alarms.html", plant=None, **shown)


@router.get("/plants/{plant_id}/alarms")
def plant_alarms_page(
    visit: Viewer, plant_id: str, paging: Screenful, view: View = "current"
) -> Response:
    with visit.connect() as connection:
        plant = visit.plant(connection, plant_id).plant
        shown = _view(visit, connection, [plant_id], view, paging)
        maintenance = alarms.maintenance(connection, plant_id)
    return visit.page("alarms.html", plant=plant, maintenance=maintenance, **shown)


@router.get("/alarms/{alarm_id}")
def alarm_page(visit: Viewer, alarm_id: Serial, paging: Screenful) -> Response:
    with visit.connect() as connection:
        alarm = visit.alarm(connection, alarm_id)
        plant = visit.plant(connection, alarm.plant).plant
        entries, total = alarms.journal(connection, None, alarm_id, paging.limit, paging.offset)
    shown = {"alarm": alarm, "plant": plant, "entries": entries, "total": total, "paging": paging}
    return visit.page("alarm.html", refresh=visit.site.refresh, **shown)


@router.post("/alarms/{alarm_id}/acknowledge")
def acknowledge(
    visit: Operator, alarm_id: Serial, comment: Typed = "", back: Return = "/alarms"
) -> Response:
    with visit.connect() as connection:
        visit.alarm(connection, alarm_id)
        alarms.acknowledge(connection, alarm_id, visit.user.name, comment)
    return see_other(back)


@router.post("/alarms/{alarm_id}/shelve")
def shelve(
    visit: Operator,
    alarm_id: Serial,
    hours: Annotated[Hours, Form()],
    reason: Typed = "",
    back: Return = "/alarms",
) -> Response:
    until = datetime.now(UTC) + timedelta(hours=hours)
    with visit.connect() as connection:
        zone = visit.plant(connection, visit.alarm(connection, alarm_id).plant).plant.zone
        alarms.shelve(connection, alarm_id, visit.user.name, reason, until.astimezone(zone))
    return see_other(back)


@router.post("/alarms/{alarm_id}/unshelve")
def unshelve(visit: Operator, alarm_id: Serial, back: Return = "/alarms") -> Response:
    with visit.connect() as connection:
        visit.alarm(connection, alarm_id)
        alarms.unshelve(connection, alarm_id, visit.user.name)
    return see_other(back)


@router.post("/plants/{plant_id}/maintenance")
def begin_maintenance(
    visit: Operator,
    plant_id: str,
    hours: Annotated[Hours, Form()],
    reason: Typed = "",
    start: Annotated[TimeOrBlank, Form()] = None,
) -> Response:
    with visit.connect() as connection:
        zone = visit.plant(connection, plant_id).plant.zone
        start = in_zone(start or datetime.now(zone), zone)
        end = (start.astimezone(UTC) + timedelta(hours=hours)).astimezone(zone)
        alarms.begin_maintenance(connection, plant_id, visit.user.name, reason, start, end)
    return see_other(f"/plants/{plant_id}/alarms")


@router.post("/plants/{plant_id}/maintenance/end")
def end_maintenance(visit: Operator, plant_id: str) -> Response:
    with visit.connect() as connection:
        visit.plant(connection, plant_id)
        alarms.end_maintenance(connection, plant_id, visit.user.name)
    return see_other(f"/plants/{plant_id}/alarms")


def _view(
    visit: Visit, connection: Connection, ids: list[str] | None, view: View, paging: Paging
) -> dict[str, Any]:
    shown: dict[str, Any] = {"view": view, "paging": paging}
    if view == "figures":
        now = datetime.now(UTC)
        return shown | {"figures": alarms.figures(connection, ids, now - _FIGURES_PERIOD, now)}
    shown["refresh"] = visit.site.refresh
    if view == "journal":
        entries, total = alarms.journal(connection, ids, None, paging.limit, paging.offset)
        return shown | {"entries": entries, "total": total}
    state: Literal["all", "current"] = "all" if view == "history" else "current"
    found, total = alarms.listed(connection, ids, state, paging.limit, paging.offset)
    return shown | {"alarms": found, "total": total}

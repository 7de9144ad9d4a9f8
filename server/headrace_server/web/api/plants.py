"""Plants as they are now, their edges, their maintenance periods and their audits."""

from datetime import UTC, datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from headrace.plant.watching import Priority
from headrace.wire.health import Health
from headrace_server import alarms
from headrace_server.store import edges, fleet, readings
from headrace_server.web import audits
from headrace_server.web.api.shapes import Page, Shape, local
from headrace_server.web.inputs import Line, Paged, Period, Prose, Time, in_zone
from headrace_server.web.overview import outlook_of
from headrace_server.web.visit import Operator, Viewer

router = APIRouter(prefix="/plants", tags=["plants"])


class PlantSummary(Shape):
    id: str
    name: str
    timezone: str
    rated_power_kw: float
    power_kw: float | None
    """At `last_seen`, as are the expected power and the load."""
    expected_power_kw: float | None
    load_kw: float | None
    last_seen: datetime | None
    """The time of the newest reading."""
    stale: bool
    """Whether that is too long ago to stand for the present."""
    in_maintenance: bool
    alarms: int
    """Those that ask for an operator: active, and neither shelved nor explained by another."""
    priority: Priority | None
    """Of the worst of them."""
    lost_kw: float | None
    lost_per_hour: float | None
    """In `currency`, at the tariff's base price."""
    currency: str | None


class Maintenance(Shape):
    reason: Prose
    end: Time
    start: Time | None = None
    """Now, unless given."""


class UnitSummary(Shape):
    id: str
    turbine: str
    rated_power_kw: float
    power_kw: float | None
    expected_power_kw: float | None


class Trend(Shape):
    code: str
    """Of the alarm that it is heading for."""
    unit: str | None
    subject: str
    days: float


class PlantDetail(PlantSummary):
    units: list[UnitSummary]
    values: dict[str, float]
    """The newest value of each signal, measured or worked out, in catalogue units."""
    value_times: dict[str, datetime]
    """When each of those was read."""
    maintenance: Maintenance | None
    outlook: list[Trend]
    """What will reach its limit within 90 days, if it goes on as it has."""


class Refused(Shape):
    reason: str
    messages: int
    last_at: datetime
    detail: str


class Edge(Shape):
    last_heard: datetime | None
    """When the server last got readings from it."""
    reported_at: datetime | None
    report: Health | None
    refusals: list[Refused]
    """Of its messages, by the server."""


@router.get("")
def list_plants(
    visit: Viewer, paging: Paged, search: Line = "", order: fleet.Order = "id"
) -> Page[PlantSummary]:
    """The plants that the user may see. `order=need` ranks them as the control room does."""
    with visit.site.database.glance() as connection:
        ids = visit.plant_ids()
        total = fleet.count(connection, ids, search)
        found = fleet.standings(
            connection, ids, search=search, order=order, limit=paging.limit, offset=paging.offset
        )
    items = [PlantSummary(**_summary(standing)) for standing in found]
    return Page[PlantSummary].of(items, total, paging, visit.request)


@router.get("/{plant_id}")
def get_plant(visit: Viewer, plant_id: str) -> PlantDetail:
    with visit.connect() as connection:
        stored = visit.plant(connection, plant_id)
        standing = fleet.standing(connection, plant_id)
        latest = readings.latest(connection, stored)
        period = alarms.maintenance(connection, plant_id)
        ahead = outlook_of(connection, stored)
    plant = stored.plant
    units = [
        UnitSummary(
            id=unit.id,
            turbine=unit.turbine,
            rated_power_kw=unit.rated_power,
            power_kw=latest.values.get(f"{unit.id}.power"),
            expected_power_kw=latest.values.get(f"{unit.id}.expected_power"),
        )
        for unit in plant.units
    ]
    return PlantDetail(
        **_summary(standing),
        units=units,
        values=latest.values,
        value_times={
            key: datetime.fromtimestamp(at, plant.zone) for key, at in latest.times.items()
        },
        maintenance=_maintenance(period, plant.timezone) if period else None,
        outlook=[Trend(**trend._asdict()) for trend in ahead],
    )


@router.get("/{plant_id}/edge")
def get_edge(visit: Viewer, plant_id: str) -> Edge:
    """The health of the plant's edge, its devices and its link."""
    with visit.connect() as connection:
        health = edges.health(connection, visit.plant(connection, plant_id).number)
        standing = fleet.standing(connection, plant_id)
    return Edge(
        last_heard=local(standing.last_heard, standing.timezone),
        reported_at=local(health.received_at, standing.timezone),
        report=Health.model_validate(health.report) if health.report else None,
        refusals=[Refused.model_validate(one, from_attributes=True) for one in health.refusals],
    )


@router.put("/{plant_id}/maintenance", status_code=204)
def set_maintenance(visit: Operator, plant_id: str, period: Maintenance) -> None:
    """Silences all of the plant's alarms for a period, in place of any period set before."""
    with visit.connect() as connection:
        zone = visit.plant(connection, plant_id).plant.zone
        start, end = in_zone(period.start or datetime.now(UTC), zone), in_zone(period.end, zone)
        alarms.begin_maintenance(connection, plant_id, visit.user.name, period.reason, start, end)


@router.delete("/{plant_id}/maintenance", status_code=204)
def end_maintenance(visit: Operator, plant_id: str) -> None:
    with visit.connect() as connection:
        visit.plant(connection, plant_id)
        alarms.end_maintenance(connection, plant_id, visit.user.name)


@router.get("/{plant_id}/audit", responses={200: {"description": "As `headrace audit` gives."}})
def get_audit(
    visit: Viewer,
    plant_id: str,
    period: Period,
    form: Annotated[audits.Format, Query(alias="format")] = "json",
) -> Response:
    """The audit of the stored readings of a period, or of all of them."""
    return audits.stored_report(visit, plant_id, period, form)


def _summary(plant: fleet.Standing) -> dict[str, Any]:
    return {
        "id": plant.id,
        "name": plant.name,
        "timezone": plant.timezone,
        "rated_power_kw": plant.rated_power,
        "power_kw": plant.power,
        "expected_power_kw": plant.expected_power,
        "load_kw": plant.load,
        "last_seen": local(plant.last_seen, plant.timezone),
        "stale": plant.stale,
        "in_maintenance": plant.in_maintenance,
        "alarms": plant.alarms,
        "priority": plant.priority,
        "lost_kw": plant.lost_power,
        "lost_per_hour": plant.lost_per_hour,
        "currency": plant.currency,
    }


def _maintenance(period: alarms.Maintenance, zone: str) -> Maintenance:
    start, end = local(period.starts_at, zone), local(period.ends_at, zone)
    return Maintenance(reason=period.reason, start=start, end=end)

"""A plant's page, the data of its charts, and the demo's faults."""

import time
from typing import Annotated

from fastapi import APIRouter, Form, Query, Response
from fastapi.responses import JSONResponse

from headrace_server.web import charts
from headrace_server.web.overview import Overview, overview
from headrace_server.web.visit import Operator, Viewer, see_other

router = APIRouter(prefix="/plants/{plant_id}")

_HOUR, _DAY = 3600, 86_400


@router.get("")
def plant_page(visit: Viewer, plant_id: str) -> Response:
    with visit.connect() as connection:
        now = overview(connection, visit.plant(connection, plant_id), visit.say)
    faults = visit.site.faults
    return visit.page(
        "plant.html",
        plant=now.plant,
        now=now,
        span=_first_span(now),
        refresh=_refresh(now),
        faults=faults.offered(plant_id) if faults else (),
        active_faults=faults.active(plant_id) if faults and faults.offered(plant_id) else (),
    )


@router.get("/readings")
def readings_page(visit: Viewer, plant_id: str) -> Response:
    with visit.connect() as connection:
        now = overview(connection, visit.plant(connection, plant_id), visit.say)
    return visit.page("readings.html", plant=now.plant, now=now, refresh=_refresh(now))


@router.get("/trends")
def trends(
    visit: Viewer,
    plant_id: str,
    span: Annotated[int, Query(ge=1, le=4000 * _DAY)] = _DAY,
    end: Annotated[int | None, Query(ge=0, le=2**32)] = None,
    points: Annotated[int, Query(ge=10, le=1000)] = 300,
    signal: str | None = None,
) -> Response:
    now = time.time()
    period = ((end or now) - span, end or now)
    with visit.connect() as connection:
        stored = visit.plant(connection, plant_id)
        lines = charts.trends(connection, stored, signal, period, points, visit.say)
        marks = charts.marks(connection, stored, period, visit.say)
    return JSONResponse(
        {"now": now, "start": period[0], "end": period[1], "charts": lines, "marks": marks}
    )


@router.get("/load-curve")
def load_curve(visit: Viewer, plant_id: str) -> Response:
    with visit.connect() as connection:
        stored = visit.plant(connection, plant_id)
        return JSONResponse(charts.load_curve(connection, stored, time.time(), visit.say))


@router.post("/faults/start")
def start_fault(visit: Operator, plant_id: str, code: Annotated[str, Form()]) -> Response:
    visit.faults(plant_id, code).start(plant_id, code)
    return see_other(f"/plants/{plant_id}")


@router.post("/faults/clear")
def clear_fault(visit: Operator, plant_id: str, code: Annotated[str, Form()]) -> Response:
    visit.faults(plant_id, code).clear(plant_id, code)
    return see_other(f"/plants/{plant_id}")


def _refresh(now: Overview) -> int:
    """A page that asked much more often than the edge sends would only spend a paid link."""
    return round(min(max(now.plant.reporting.batch / 2, 2), 30))


def _first_span(now: Overview) -> int:
    """What the trends show at first: enough to hold the newest readings, and to see them change."""
    seen = now.standing.last_seen
    age = time.time() - seen.timestamp() if seen else 0
    quick = now.plant.reporting.batch < 10
    shortest = 7 * _DAY if now.standing.last_heard is None else _HOUR if quick else _DAY
    spans = (span for span in (_HOUR, _DAY, 7 * _DAY, 30 * _DAY) if span >= max(shortest, 2 * age))
    return next(spans, 365 * _DAY)

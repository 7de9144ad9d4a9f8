"""A plant's readings over a period, as pages of JSON or as one CSV file."""

import csv
import io
import math
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse

from headrace.channels import channels
from headrace.columns import Columns
from headrace_server.store import Connection, Database, readings
from headrace_server.store.plants import StoredPlant
from headrace_server.web.api.shapes import Shape, changed_query
from headrace_server.web.inputs import AskedPeriod, Period
from headrace_server.web.visit import Viewer

router = APIRouter(prefix="/plants/{plant_id}", tags=["readings"])

_USUAL_SPAN = 3600
_ROWS_AT_ONCE = 5000

Signals = Annotated[
    str | None,
    Query(
        max_length=4000,
        description="Keys with commas between, as `u1.power,u1.expected_power`. "
        "Without it: all that is measured, and the expected power.",
    ),
]


class Row(Shape):
    time: datetime
    values: dict[str, float | None]
    """By signal, in catalogue units."""


class Readings(Shape):
    items: list[Row]
    """The oldest first."""
    step_s: float
    """The seconds that each row sums up, or 0 where the rows are the readings themselves."""
    next: str | None
    """The address of the next page."""


@router.get("/readings")
def list_readings(
    visit: Viewer,
    plant_id: str,
    period: Period,
    signals: Signals = None,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
    averaged: Annotated[
        bool, Query(description="Average the whole period into about `limit` rows.")
    ] = False,
) -> Readings:
    """Without `from`, the hour before `to` or before the newest reading."""
    with visit.connect() as connection:
        stored = visit.plant(connection, plant_id)
        keys = _keys(stored, signals)
        start, end = _bounds(connection, stored, period)
        if averaged and start < end:
            series, stop = readings.series(connection, stored, keys, start, end, limit), None
        else:
            stop = readings.time_of_row(connection, stored, limit, start, end)
            series = readings.Series(readings.read(connection, stored, start, stop or end, keys), 0)
    names = list(series.columns.values)
    items = [
        Row(time=time, values=dict(zip(names, values, strict=True)))
        for time, *values in _rows(stored, series.columns, names)
    ]
    following = None
    if stop is not None:
        resume = datetime.fromtimestamp(stop, stored.plant.zone).isoformat()
        following = changed_query(visit.request, {"from": resume})
    return Readings(items=items, step_s=series.step, next=following)


@router.get(
    "/readings.csv", response_class=Response, responses={200: {"content": {"text/csv": {}}}}
)
def download_readings(
    visit: Viewer, plant_id: str, period: Period, signals: Signals = None
) -> Response:
    """Every reading of the period, headed so that `headrace audit` reads it with no map."""
    with visit.connect() as connection:
        stored = visit.plant(connection, plant_id)
        keys = _keys(stored, signals)
        start, end = _bounds(connection, stored, period)
        # One coarse row tells which signals have any value, before the header is written.
        found = readings.series(connection, stored, keys, start, max(end, start + 1), 1).columns
    present = [key for key in keys if signals or key in found.values]
    lines = _csv(visit.site.database, stored, present, start, end)
    saved = {"Content-Disposition": f'attachment; filename="{plant_id}-readings.csv"'}
    return StreamingResponse(lines, media_type="text/csv", headers=saved)


def _keys(stored: StoredPlant, signals: str | None) -> list[str]:
    if signals:
        return list(dict.fromkeys(key.strip() for key in signals.split(",")))
    return [*stored.layout.measured, *(f"{unit.id}.expected_power" for unit in stored.plant.units)]


def _bounds(
    connection: Connection, stored: StoredPlant, period: AskedPeriod
) -> tuple[float, float]:
    start, end = period.in_seconds(stored.plant.zone)
    end = min(end, (readings.newest(connection, stored) or 0) + 1)
    return start if period.start else end - _USUAL_SPAN, end


def _rows(stored: StoredPlant, columns: Columns, keys: list[str]) -> Iterator[tuple[Any, ...]]:
    zone = stored.plant.zone
    times = (datetime.fromtimestamp(time, zone) for time in columns.time.tolist())
    values = (
        [value if math.isfinite(value) else None for value in columns[key].tolist()] for key in keys
    )
    return zip(times, *values, strict=True)


def _csv(
    database: Database, stored: StoredPlant, keys: list[str], start: float, end: float
) -> Iterator[str]:
    """No connection is held while a slow link takes a piece."""
    units = {key: channel.unit for key, channel in channels(stored.plant).items()}
    yield _lines([["time", *(f"{key} [{units[key]}]" if units.get(key) else key for key in keys)]])
    while start < end:
        with database.connection() as connection:
            stop = readings.time_of_row(connection, stored, _ROWS_AT_ONCE, start, end) or end
            columns = readings.read(connection, stored, start, stop, keys)
        yield _lines((time.isoformat(), *rest) for time, *rest in _rows(stored, columns, keys))
        start = stop


def _lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()

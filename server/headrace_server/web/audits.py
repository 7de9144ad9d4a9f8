"""Audits of stored readings and of uploaded logs, and their reports as responses.

The audit package is imported where it is used: most servers never need its readers and writers.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from threading import Semaphore
from typing import Literal

from fastapi import HTTPException, Response

from headrace.columns import Columns
from headrace.errors import InputError
from headrace.plant import Plant
from headrace_server.language import N_
from headrace_server.store import Connection, readings
from headrace_server.store.layout import QUARTER
from headrace_server.store.plants import StoredPlant
from headrace_server.web.inputs import AskedPeriod
from headrace_server.web.visit import Visit

Format = Literal["json", "html", "pdf", "xlsx", "csv"]

MOST_ROWS = 1_100_000
"""Two years of one-minute rows. A longer period is audited from its quarter-hour means."""

_FROM_MEANS = "The period has too many readings to audit one by one: it rests on 15-minute means."
_OLDER_MEANS = "The oldest readings are no longer kept: that part rests on 15-minute means."
# A report is one file with its styles inside, and it needs no script.
_REPORT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "form-action 'none'; base-uri 'none'; frame-ancestors 'none'"
)

_turn = Semaphore()


@contextmanager
def audit_turn() -> Iterator[None]:
    """One at a time, so that audits leave memory and a core for the readings that arrive."""
    if not _turn.acquire(timeout=20):
        message = N_("The server is busy with another report. Try again in a minute.")
        raise HTTPException(429, message, {"Retry-After": "60"})
    try:
        yield
    finally:
        _turn.release()


def stored_report(visit: Visit, plant_id: str, period: AskedPeriod, form: Format) -> Response:
    with audit_turn():
        with visit.connect() as connection:
            stored = visit.plant(connection, plant_id)
            columns, notes = _rows(connection, stored, *period.in_seconds(stored.plant.zone))
        if not len(columns):
            raise InputError(N_("The plant has no readings in that period."))
        return report(stored.plant, columns, notes, ["the server's stored readings"], form)


def report(
    plant: Plant, columns: Columns, notes: Sequence[str], sources: Sequence[str], form: Format
) -> Response:
    from headrace_audit.audit import audit
    from headrace_audit.report import FORMATS, render

    headers = {"Content-Security-Policy": _REPORT_POLICY}
    if form not in {"html", "json"}:
        headers["Content-Disposition"] = f'attachment; filename="{plant.id}-audit.{form}"'
    result = audit(plant, columns, notes=notes, sources=sources)
    return Response(render(result, form), headers=headers, media_type=FORMATS[form])


def _rows(
    connection: Connection, stored: StoredPlant, start: float, end: float
) -> tuple[Columns, list[str]]:
    keys = list(stored.layout.measured)
    first, last = readings.extent(connection, stored) or (math.inf, -math.inf)
    rolled_until = min(end, first // QUARTER * QUARTER) if math.isfinite(first) else end
    older = readings.rollups(connection, stored, start, rolled_until, keys)
    notes = [_OLDER_MEANS] if len(older) else []
    if readings.time_of_row(connection, stored, MOST_ROWS, start, end) is None:
        return readings.join([older, readings.read(connection, stored, start, end)]), notes
    start, end = max(start, first), min(end, last + 1)
    quarters = math.ceil((end - start) / QUARTER)
    means = readings.series(connection, stored, keys, start, end, quarters).columns
    return readings.join([older, means]), [*notes, _FROM_MEANS]

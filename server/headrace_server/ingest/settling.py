"""Follows behind each plant's present: makes its rollups, and reworks findings around late rows.

It goes through the stored readings in time order, as an audit would, with an assessment state of
its own. Late rows send it back to a checkpoint. It then rewrites findings and derived values on
its way forward, and at the end its state becomes the present's. It never touches an alarm.

Each step is one short transaction, so a month of backlog takes turns with other work, and a
server that is killed loses one step.
"""

import logging
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from headrace.assessment import Finding, State, assess
from headrace.columns import Columns
from headrace.plant import Plant
from headrace_server.ingest.intake import newest_of
from headrace_server.ingest.rollup import roll_up
from headrace_server.store import (
    Connection,
    Database,
    findings,
    plants,
    present,
    readings,
    settled,
    writing,
)
from headrace_server.store.database import is_outage
from headrace_server.store.layout import QUARTER
from headrace_server.store.plants import StoredPlant
from headrace_server.store.times import TICK

log = logging.getLogger(__name__)

STEP_ROWS = 10_000
STEP_SECONDS = 90 * 86_400
_PACE_ROWS = 12  # earlier rows that are read too, to tell a gap from a slow logger
_AFTER_FAILURE = 600.0


@dataclass(frozen=True, slots=True)
class _Replayed:
    derived: Columns
    findings: list[Finding]  # in the order of their versions
    state: State


def settle_next(database: Database) -> bool:
    """Takes a step for the plant whose turn it is. False if it is no plant's turn."""
    with database.connection() as connection:
        if (cursor := settled.claim_due(connection)) is None:
            return False
        try:
            with connection.transaction():
                _take_turn(connection, cursor)
        except Exception as error:
            if is_outage(error):
                raise
            log.exception("a plant could not be settled", extra={"plant_number": cursor.plant})
            settled.come_back(connection, cursor.plant, _AFTER_FAILURE)
    return True


def settle(database: Database, number: int) -> None:
    """Brings one plant's rollups and findings up to its present, now."""
    more = True
    while more:
        with database.connection() as connection:
            more = _take_turn(connection, settled.claim(connection, number))


def _take_turn(connection: Connection, cursor: settled.Cursor) -> bool:
    """Gives whether there is more to do."""
    number = cursor.plant
    (stored,) = plants.numbered(connection, [number])
    if cursor.has_late_rows:
        late = settled.take_late(connection, number)
        # A late row also changes for how long the row before it holds.
        settled.rewind(connection, number, readings.time_before(connection, stored, 1, late))
        return True
    stop = _end_of_step(connection, stored, cursor.since)
    start = readings.time_before(connection, stored, _PACE_ROWS, cursor.since)
    window = readings.read(connection, stored, start, stop)
    last, finished = cursor.since, stop == math.inf
    if len(window) and window.time[-1] >= cursor.since:
        last = float(window.time[-1])
        rows, replayed = _step(connection, stored, cursor, window)
        if cursor.reworking:
            finished = _rewrite(connection, stored, cursor, rows, replayed, finished)
    if finished:
        settled.finish(connection, number, last)
    else:
        settled.come_back(connection, number, 0)
    return not finished


def _end_of_step(connection: Connection, stored: StoredPlant, since: float) -> float:
    """Just after a row, and far enough on for the step to close a quarter of an hour."""
    second = readings.time_of_row(connection, stored, 1, since)
    if second is None:
        return math.inf
    far = second + STEP_SECONDS
    enough = readings.time_of_row(connection, stored, STEP_ROWS, since, far) or far
    last = readings.time_of_row(connection, stored, 0, enough + QUARTER)
    return math.inf if last is None else last + TICK


def _step(
    connection: Connection, stored: StoredPlant, cursor: settled.Cursor, window: Columns
) -> tuple[Columns, _Replayed]:
    """Assesses the window's rows from the cursor on, rolls them up, and moves the cursor."""
    earlier = int(np.searchsorted(window.time, cursor.since))
    rows = window.rows(slice(earlier, None))
    # The next step begins with the row that holds as the last, unfinished quarter begins.
    edge = rows.time[-1] // QUARTER * QUARTER
    cut = max(int(np.searchsorted(rows.time, edge, side="right")) - 1, 0)
    designs = plants.in_force(connection, stored)
    head = _replay(designs, rows.rows(slice(cut)), State.from_bytes(cursor.state))
    tail = _replay(designs, rows.rows(slice(cut, None)), head.state)
    if cut:
        settled.advance(connection, stored.number, rows.time[cut], head.state.to_bytes(), cut)
    derived = readings.join([Columns(window.time[:earlier], {}), head.derived, tail.derived])
    first = float(np.ceil(cursor.since / QUARTER) * QUARTER)
    rollups = roll_up(stored, window, derived.values, first)
    writing.replace_rollups(connection, stored, rollups, first, cursor.readings_from)
    return rows, _Replayed(
        derived.rows(slice(earlier, None)), head.findings + tail.findings, tail.state
    )


def _replay(designs: list[tuple[float, Plant]], rows: Columns, state: State) -> _Replayed:
    """Holds each row against the plant file that was in force for it."""
    bounds = np.searchsorted(rows.time, [*(after for after, _ in designs), math.inf], side="right")
    pieces, found = [], []
    for (_, plant), (start, stop) in zip(designs, pairwise(bounds), strict=True):
        if start < stop:
            results, state = assess(plant, rows.rows(slice(start, stop)), state)
            pieces.append(results.derived)
            found += results.findings
    return _Replayed(readings.join(pieces), found, state)


def _rewrite(
    connection: Connection,
    stored: StoredPlant,
    cursor: settled.Cursor,
    rows: Columns,
    replayed: _Replayed,
    at_present: bool,
) -> bool:
    """Replaces what was worked out from the rows before. Gives whether the rework is done."""
    number, last = stored.number, float(rows.time[-1])
    now = present.lock(connection, [number], wait=True)[number].time
    unknown = np.full(len(rows), np.nan)
    mended = writing.Rows(stored, rows, replayed.derived.values, unknown, np.zeros(len(rows)))
    writing.mend_derived(connection, mended)
    found = replayed.findings
    if at_present and now > last:  # a batch came meanwhile; no other can, now
        newer = readings.read(connection, stored, last + TICK)
        if len(newer):
            rows, replayed = newer, _replay([(-math.inf, stored.plant)], newer, replayed.state)
            found = found + replayed.findings
    kept_from = max(cursor.since, cursor.readings_from)
    findings.forget(connection, number, kept_from, math.inf if at_present else last)
    findings.save(connection, ((number, finding) for finding in found), reworked=True)
    if at_present:
        findings.end_others(connection, number, found, float(rows.time[-1]))
        present.save(connection, [newest_of(stored, rows, replayed.derived, replayed.state)])
    return at_present

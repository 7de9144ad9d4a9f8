"""Follows behind each plant's present: makes its rollups, and reworks findings around late rows.

It goes through the stored readings in time order, as an audit would, with an assessment state of
its own. Late rows send it back to a checkpoint. It then rewrites findings and derived values on
its way forward, and at the end its state becomes the present's. It never touches an alarm.

Each step is one short transaction, so a month of backlog takes turns with other work, and a
server that is killed loses one step. Plants that only have their usual turn take it together,
since an assessment of many costs little more than that of one.
"""

import logging
import math
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from headrace.assessment import State
from headrace.columns import Columns
from headrace_server.ingest.intake import newest_of
from headrace_server.ingest.replaying import Replayed, Run, replay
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
from headrace_server.store.database import is_contention, is_outage, limit_waiting
from headrace_server.store.layout import QUARTER
from headrace_server.store.plants import StoredPlant
from headrace_server.store.times import TICK

log = logging.getLogger(__name__)

STEP_ROWS = 10_000
STEP_SECONDS = 90 * 86_400
_PACE_ROWS = 12  # earlier rows that are read too, to tell a gap from a slow logger
_AFTER_FAILURE = 600.0
_LONGEST_WAIT = 1.0  # for a lock: a rework that waits keeps its plant's batches waiting too
_AFTER_WAITING = 30.0
_TOGETHER = 16  # plants
_USUAL_STEP = 3 * QUARTER  # a cursor trails by up to a quarter, and waits another for its turn


class _Step(NamedTuple):
    stored: StoredPlant
    cursor: settled.Cursor
    window: Columns  # the rows from the cursor on, after a few that show their pace
    at_present: bool

    @property
    def earlier(self) -> int:
        return int(np.searchsorted(self.window.time, self.cursor.since))

    @property
    def rows(self) -> Columns:
        return self.window.rows(slice(self.earlier, None))

    @property
    def has_rows(self) -> bool:
        return self.earlier < len(self.window)


def settle_next(database: Database) -> bool:
    """Takes a step for some of the plants whose turn it is. Gives whether others may be waiting."""
    with database.connection() as connection:
        due = settled.claim_due(connection, _TOGETHER)
        # A rework keeps its plant's batches waiting until the commit, so it goes alone.
        taken = list(takewhile(lambda cursor: not _is_rework(cursor), due)) or due[:1]
        if taken and _try_turns(connection, taken):
            return True
    return len(taken) < len(due) or len(due) == _TOGETHER


def settle(database: Database, number: int) -> None:
    """Brings one plant's rollups and findings up to its present, now."""
    while database.persist(lambda each: _take_turns(each, [settled.claim(each, number)])):
        pass


def _is_rework(cursor: settled.Cursor) -> bool:
    return cursor.has_late_rows or cursor.reworking


def _try_turns(connection: Connection, cursors: Sequence[settled.Cursor]) -> bool:
    """A plant that fails, or whose old rows are being compressed, holds up no other."""
    try:
        with connection.transaction():
            if _is_rework(cursors[0]):
                limit_waiting(connection, _LONGEST_WAIT)
            return _take_turns(connection, cursors)
    except Exception as error:
        if is_outage(error) and not is_contention(error):
            raise
        if len(cursors) == 1:
            number, waited = cursors[0].plant, is_contention(error)
            if not waited:
                log.exception("a plant could not be settled", extra={"plant_number": number})
            settled.come_back(connection, number, _AFTER_WAITING if waited else _AFTER_FAILURE)
            return False
    more = [_try_turns(connection, [cursor]) for cursor in cursors]
    return any(more)


def _take_turns(connection: Connection, cursors: Sequence[settled.Cursor]) -> bool:
    """Gives whether there is more to do. It takes no further plant once it has a step's rows."""
    known = {s.number: s for s in plants.numbered(connection, [each.plant for each in cursors])}
    if (first := cursors[0]).has_late_rows:
        late = settled.take_late(connection, first.plant)
        # A late row also changes for how long the row before it holds.
        before = readings.time_before(connection, known[first.plant], 1, late)
        settled.rewind(connection, first.plant, before)
        return True
    steps: list[_Step] = []
    for cursor in cursors:
        if sum(len(step.window) for step in steps) < STEP_ROWS:
            steps.append(_next_step(connection, known[cursor.plant], cursor))
    moving = [step for step in steps if step.has_rows]
    for step, replayed in zip(moving, _roll_on(connection, moving), strict=True):
        if step.cursor.reworking:
            _rewrite(connection, step, replayed)
    for step in steps:  # last, since this locks the plant
        if step.at_present:
            last = float(step.window.time[-1]) if step.has_rows else step.cursor.since
            settled.finish(connection, step.stored.number, last)
        else:
            settled.come_back(connection, step.stored.number, 0)
    return len(steps) < len(cursors) or not all(step.at_present for step in steps)


def _next_step(connection: Connection, stored: StoredPlant, cursor: settled.Cursor) -> _Step:
    usual = cursor.last_seen - cursor.since < _USUAL_STEP
    stop = math.inf if usual else _end_of_step(connection, stored, cursor.since)
    start = readings.time_before(connection, stored, _PACE_ROWS, cursor.since)
    return _Step(stored, cursor, readings.read(connection, stored, start, stop), stop == math.inf)


def _end_of_step(connection: Connection, stored: StoredPlant, since: float) -> float:
    """Just after a row, and far enough on for the step to close a quarter of an hour."""
    second = readings.time_of_row(connection, stored, 1, since)
    if second is None:
        return math.inf
    far = second + STEP_SECONDS
    enough = readings.time_of_row(connection, stored, STEP_ROWS, since, far) or far
    last = readings.time_of_row(connection, stored, 0, enough + QUARTER)
    return math.inf if last is None else last + TICK


def _roll_on(connection: Connection, steps: Sequence[_Step]) -> list[Replayed]:
    """Assesses each step's rows, rolls them up, and moves its cursor."""
    closed, open_rows = [], []
    for step in steps:
        # The next step begins with the row that holds as the last, unfinished quarter begins.
        rows = step.rows
        edge = rows.time[-1] // QUARTER * QUARTER
        cut = max(int(np.searchsorted(rows.time, edge, side="right")) - 1, 0)
        designs = plants.in_force(connection, step.stored)
        closed.append(Run(designs, rows.rows(slice(cut)), State.from_bytes(step.cursor.state)))
        open_rows.append(rows.rows(slice(cut, None)))
    heads = replay(closed)
    tails = replay(
        [Run(c.designs, rows, h.state) for c, rows, h in zip(closed, open_rows, heads, strict=True)]
    )
    return [_keep(connection, *each) for each in zip(steps, heads, tails, strict=True)]


def _keep(connection: Connection, step: _Step, head: Replayed, tail: Replayed) -> Replayed:
    """Writes the step's rollups, and moves its cursor to between `head` and `tail`."""
    stored, cursor, window, _ = step
    if passed := len(head.derived):
        since = tail.derived.time[0]
        settled.advance(connection, stored.number, since, head.state.to_bytes(), passed)
    earlier = Columns(window.time[: step.earlier], {})
    derived = readings.join([earlier, head.derived, tail.derived])
    first = float(np.ceil(cursor.since / QUARTER) * QUARTER)
    rollups = roll_up(stored, window, derived.values, first)
    writing.replace_rollups(connection, stored, rollups, first, cursor.readings_from)
    own = derived.rows(slice(len(earlier), None))
    return Replayed(own, head.findings + tail.findings, tail.state)


def _rewrite(connection: Connection, step: _Step, replayed: Replayed) -> None:
    """Replaces what was worked out from the step's rows before."""
    (stored, cursor, _, at_present), rows = step, step.rows
    number, last = stored.number, float(rows.time[-1])
    now = present.lock(connection, [number], wait=True)[number].time
    unknown = np.full(len(rows), np.nan)
    mended = writing.Rows(stored, rows, replayed.derived.values, unknown, np.zeros(len(rows)))
    writing.mend_derived(connection, mended)
    found = replayed.findings
    if at_present and now > last:  # a batch came meanwhile; no other can, now
        newer = readings.read(connection, stored, last + TICK)
        if len(newer):
            [replayed] = replay([Run([(-math.inf, stored.plant)], newer, replayed.state)])
            rows, found = newer, found + replayed.findings
    kept_from = max(cursor.since, cursor.readings_from)
    findings.forget(connection, number, kept_from, math.inf if at_present else last)
    findings.save(connection, ((number, finding) for finding in found), reworked=True)
    if at_present:
        findings.end_others(connection, number, found, float(rows.time[-1]))
        state = replayed.state.to_bytes()
        present.correct(connection, newest_of(stored, rows, replayed.derived.values, state))

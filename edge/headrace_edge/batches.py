"""Spooled rows as batches, at their true time."""

from typing import NamedTuple

from headrace.wire.batch import Clock, Row, encode_batch, most_rows
from headrace_edge.clock import Timeline
from headrace_edge.spool import Place, Run, Spool, Spooled

BACKLOG_ROWS = 360  # about 10 kB, which 2G carries in a few seconds


class Outgoing(NamedTuple):
    run: Run
    first: int
    rows: int
    clock: Clock
    time: float
    body: bytes

    @property
    def end(self) -> Place:
        return Place(self.run.number, self.first + self.rows)


def next_batch(
    spool: Spool, timeline: Timeline, start: Place, end: Place, *, most: int, backlog: bool
) -> Outgoing | None:
    """The oldest rows between two places that can travel together."""
    while found := spool.read(start, end, most):
        run, spooled = found
        first = spooled[0].sequence
        rows, clock = _placed(run, spooled[: most_rows(run.layout)], timeline)
        if rows:
            body = encode_batch(
                run.layout, rows, boot=run.boot, sequence=first, clock=clock, backlog=backlog
            )
            return Outgoing(run, first, len(rows), clock, rows[0].time, body)
        spool.drop(run.number, first, 1)
        start = Place(run.number, first + 1)
    return None


def _placed(run: Run, spooled: list[Spooled], timeline: Timeline) -> tuple[list[Row], Clock]:
    """The leading rows that are sound, follow each other, and are equally sure of their time."""
    rows: list[Row] = []
    shared = Clock.SURE
    for number, row in enumerate(spooled, spooled[0].sequence):
        if row.steps is None or row.sequence != number:
            break
        time, clock = timeline.place(run.power_up, row.uptime, row.own_offset)
        if rows and (clock != shared or time < rows[-1].time + 0.002):
            break
        rows.append(Row(time, row.span, row.steps))
        shared = clock
    return rows, shared

"""Each plant's present. A statement serves however many plants."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from headrace_server.store.database import Connection
from headrace_server.store.settled import NEXT_TURN

_QUIET = "2 s"  # late rows are reworked once no more have come for this long,
_PATIENCE = "10 min"  # or when the first of them has waited this long


class Locked(NamedTuple):
    revision: int
    time: float  # of the newest reading
    state: bytes | None


class Powers(NamedTuple):
    """Of all a plant's units together, in kW."""

    power: float | None = None
    expected_power: float | None = None
    load: float | None = None


class Newest(NamedTuple):
    """What the assessment says at a plant's newest reading."""

    plant: int
    time: float
    powers: Powers
    values: str  # JSON
    state: bytes | None


class Arrived(NamedTuple):
    plant: int
    newest: Newest | None = None  # of the rows that advance the present
    oldest_late: float | None = None  # of those that the findings do not yet rest on


class Sent(NamedTuple):
    """A run of rows, as an edge numbers them."""

    plant: int
    boot: int
    first: int
    after_last: int


def lock(connection: Connection, numbers: Sequence[int], *, wait: bool) -> dict[int, Locked]:
    """Locks the plants, in order. Unless told to wait, it passes over those that are taken."""
    found = connection.execute(
        f"""SELECT number, revision, date_part('epoch', last_seen), state
            FROM plants JOIN present ON plant = number WHERE number = ANY(%b::integer[])
            ORDER BY number FOR NO KEY UPDATE {"" if wait else "SKIP LOCKED"}""",
        [list(numbers)],
        binary=True,
    )
    # date_part adds the epoch in floating point, which may be a bit off the nearest microsecond.
    return {
        number: Locked(revision, -math.inf if time is None else round(time * 1e6) / 1e6, state)
        for number, revision, time, state in found.fetchall()
    }


def correct(connection: Connection, newest: Newest) -> None:
    """Replaces what was worked out for the plant's newest reading."""
    _save(connection, [newest])
    connection.execute(
        "UPDATE plants SET (power, expected_power, load) = (%s, %s, %s) WHERE number = %s",
        [*newest.powers, newest.plant],
    )


def note(connection: Connection, arrived: Sequence[Arrived], *, from_edge: bool) -> None:
    """Moves the plants' presents on, and books their turns to be settled."""
    if not arrived:
        return
    _save(connection, [each.newest for each in arrived if each.newest])
    rows = [
        (plant, late, newest.time, *newest.powers) if newest else (plant, late, None, *Powers())
        for plant, newest, late in arrived
    ]
    connection.execute(
        f"""UPDATE plants p SET
                last_seen = coalesce(to_timestamp(newest), last_seen),
                power = CASE WHEN newest IS NULL THEN p.power ELSE new.power END,
                expected_power = CASE WHEN newest IS NULL THEN expected_power ELSE expected END,
                load = CASE WHEN newest IS NULL THEN p.load ELSE new.load END,
                last_heard = CASE WHEN %b THEN clock_timestamp() ELSE last_heard END,
                late_from = least(late_from, to_timestamp(late)),
                late_since = coalesce(late_since, CASE WHEN late IS NOT NULL THEN now() END),
                settle_at = CASE
                    WHEN late IS NOT NULL THEN least(
                        clock_timestamp() + '{_QUIET}', late_since + '{_PATIENCE}')
                    WHEN newest IS NOT NULL THEN coalesce(settle_at, {NEXT_TURN})
                    ELSE settle_at END
            FROM unnest(%b::integer[], %b::float8[], %b::float8[], %b::float8[], %b::float8[],
                        %b::float8[]) new (plant, late, newest, power, expected, load)
            WHERE number = plant""",
        [from_edge, *_arrays(rows)],
    )


def receive(connection: Connection, runs: Sequence[Sent]) -> Mapping[tuple[int, int], list[range]]:
    """Records the runs. Gives what of them was there before, by plant and boot."""
    if not runs:
        return {}
    found = connection.execute(
        """WITH new AS (
               SELECT plant, boot, range_agg(int8range(first, after_last)) AS sequences
               FROM unnest(%b::integer[], %b::bigint[], %b::bigint[], %b::bigint[])
                   runs (plant, boot, first, after_last)
               GROUP BY plant, boot
           ), recorded AS (
               INSERT INTO received SELECT * FROM new ON CONFLICT (plant, boot)
               DO UPDATE SET sequences = received.sequences + excluded.sequences
           )
           SELECT plant, boot, old.sequences * new.sequences
           FROM new JOIN received old USING (plant, boot) WHERE old.sequences && new.sequences""",
        _arrays(runs),
    )
    return {
        (plant, boot): [range(run.lower, run.upper) for run in known]
        for plant, boot, known in found.fetchall()
    }


def _save(connection: Connection, newest: Sequence[Newest]) -> None:
    if newest:
        connection.execute(
            """UPDATE present SET (latest, state) = (new.latest::json, new.state)
               FROM unnest(%b::integer[], %b::text[], %b::bytea[]) new (plant, latest, state)
               WHERE present.plant = new.plant""",
            _arrays([(each.plant, each.values, each.state) for each in newest]),
        )


def _arrays(rows: Sequence[tuple[object, ...]]) -> list[list[object]]:
    return [list(column) for column in zip(*rows, strict=True)]

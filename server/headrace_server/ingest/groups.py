"""Takes a group of messages from verifying to commit, with a handful of statements in all."""

import logging
import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from headrace.wire.batch import Clock
from headrace.wire.decoding import Batch
from headrace.wire.health import Health
from headrace_server.ingest.inbox import Message
from headrace_server.ingest.intake import Arrival, combine, take_in
from headrace_server.ingest.verifying import Opened, open_message
from headrace_server.store import Connection, Database, edges, keys, plants, present
from headrace_server.store.database import is_contention, is_outage, limit_waiting
from headrace_server.store.plants import StoredPlant

log = logging.getLogger(__name__)

_UNASSESSED_FOR = 60.0  # seconds, after a plant's assessment has failed

# TimescaleDB keeps writers out of a chunk while it compresses it, which can take minutes. So a
# group with rows old enough for that waits only a moment, and then such rows are put off.
_OLD = 86_400.0
_LONGEST_WAIT = 0.2
_OLD_PUT_OFF_FOR = 5.0


@dataclass(slots=True)
class Outcome:
    """What became of a group. All that is `done` is committed, and may be answered."""

    done: list[Opened] = field(default_factory=list)
    deferred: list[Message] = field(default_factory=list)  # another process is in their way
    refused: Counter[str] = field(default_factory=Counter)  # by reason
    rows: int = 0
    repeated_rows: int = 0
    failed_assessments: int = 0

    def add(self, other: "Outcome") -> None:
        self.done += other.done
        self.deferred += other.deferred
        self.refused += other.refused
        self.rows += other.rows
        self.repeated_rows += other.repeated_rows
        self.failed_assessments += other.failed_assessments


class Ingest:
    """For one thread. It remembers only parsed plant files, and what has lately failed."""

    def __init__(self, database: Database, *, live: bool = True) -> None:
        """What is not `live` was carried here: it waits for its plant, and is no sign of life."""
        self._database = database
        self._live = live
        self._plants: dict[int, StoredPlant] = {}
        self._unassessed_until: dict[str, float] = {}
        self._old_put_off_until = -math.inf

    def process(self, messages: Sequence[Message]) -> Outcome:
        """Raises only while the database is away: then the same messages may be tried again."""
        try:
            with self._database.connection() as connection:
                return self._store(connection, messages)
        except Exception as error:
            if is_contention(error) and not self._puts_off_old():
                if self._live:
                    self._old_put_off_until = time.monotonic() + _OLD_PUT_OFF_FOR
                return Outcome(deferred=list(messages))
            if is_outage(error):
                raise
            if len(messages) == 1:
                return self._rescue(messages[0])
        # Halving finds the message at fault, and lets all the others through.
        outcome = self.process(messages[: len(messages) // 2])
        outcome.add(self.process(messages[len(messages) // 2 :]))
        return outcome

    def _rescue(self, message: Message) -> Outcome:
        """Keeps the readings of a plant whose assessment fails, to be assessed when it can be."""
        plant = {"plant": message.plant_id}
        if message.plant_id in self._unassessed():
            log.exception("a message could not be stored", extra=plant)
            return Outcome(refused=Counter(["failed"]))
        log.exception("the assessment failed: readings are stored without it", extra=plant)
        self._unassessed_until[message.plant_id] = time.monotonic() + _UNASSESSED_FOR
        outcome = self.process([message])
        outcome.failed_assessments += 1
        return outcome

    def _puts_off_old(self) -> bool:
        return time.monotonic() < self._old_put_off_until

    def _unassessed(self) -> frozenset[str]:
        now = time.monotonic()
        return frozenset(id_ for id_, until in self._unassessed_until.items() if until > now)

    def _store(self, connection: Connection, messages: Sequence[Message]) -> Outcome:
        outcome = Outcome()
        senders = keys.senders(connection, {message.plant_id for message in messages})
        self._refresh(connection, senders.values())
        batches: list[tuple[Opened, Batch]] = []
        for message in messages:
            if (sender := senders.get(message.plant_id)) is None:
                outcome.refused["unknown_plant"] += 1
                continue
            opened = open_message(message, sender, self._plants[sender.number])
            if not isinstance(opened.content, Batch):
                outcome.done.append(opened)
            elif self._puts_off_old() and _is_old(opened.content):
                outcome.deferred.append(message)
            else:
                batches.append((opened, opened.content))
        if self._live and any(_is_old(batch) for _, batch in batches):
            limit_waiting(connection, _LONGEST_WAIT)
        if batches:
            self._store_batches(connection, batches, outcome)
        self._record(connection, outcome)
        return outcome

    def _refresh(self, connection: Connection, senders: Iterable[keys.Sender]) -> None:
        stale = [
            sender.number
            for sender in senders
            if (known := self._plants.get(sender.number)) is None
            or (known.revision, known.digest) != (sender.revision, sender.digest)
        ]
        if stale:
            self._plants |= {each.number: each for each in plants.numbered(connection, stale)}

    def _store_batches(
        self, connection: Connection, batches: list[tuple[Opened, Batch]], outcome: Outcome
    ) -> None:
        numbers = list({opened.stored.number for opened, _ in batches})
        locked = present.lock(connection, numbers, wait=not self._live)
        ours = []
        for opened, batch in batches:
            held = locked.get(opened.stored.number)
            if held is not None and held.revision == opened.stored.revision:
                ours.append((opened.stored, batch))
                outcome.done.append(opened)
            else:
                outcome.deferred.append(opened.message)
        arrivals = _new_rows(connection, ours)
        outcome.rows = sum(len(arrival.span) for arrival in arrivals)
        outcome.repeated_rows = sum(len(batch) for _, batch in ours) - outcome.rows
        arrived = take_in(connection, arrivals, locked, self._unassessed())
        for stored, _ in ours:
            if stored.number not in arrived:
                arrived[stored.number] = present.Arrived(stored.number)
        present.note(connection, list(arrived.values()), from_edge=self._live)

    def _record(self, connection: Connection, outcome: Outcome) -> None:
        """Keeps health and refusals, and ends the keys that edges have moved on from."""
        reports, refused, rotated = {}, [], {}
        for opened in outcome.done:
            sender = opened.sender
            if opened.error:
                refused.append((sender.number, opened.error.reason, str(opened.error)))
            elif isinstance(opened.content, Health):
                reports[sender.number] = opened.content.model_dump_json()
            if sender.previous_key and opened.key and opened.key == sender.key:
                rotated[sender.number] = opened.key
        edges.save_health(connection, reports)
        edges.count_refusals(connection, refused)
        for number, key in sorted(rotated.items()):
            keys.retire_previous(connection, number, key)
        outcome.refused.update(reason for _, reason, _ in refused)


def _is_old(batch: Batch) -> bool:
    return bool(batch.time[0] < time.time() - _OLD)


def _new_rows(connection: Connection, batches: list[tuple[StoredPlant, Batch]]) -> list[Arrival]:
    """Each plant's rows that were not received before, by boot and sequence."""
    runs = [present.Sent(s.number, b.boot, b.sequence, b.sequence + len(b)) for s, b in batches]
    known = defaultdict(list, present.receive(connection, runs))
    by_plant = defaultdict(list)
    for (stored, batch), run in zip(batches, runs, strict=True):
        arrival, earlier = _arrival(stored, batch), known[run.plant, run.boot]
        repeats = [old for old in earlier if old.start < run.after_last and run.first < old.stop]
        if repeats:
            new = np.ones(len(batch), bool)
            for old in repeats:
                new[max(old.start - run.first, 0) : old.stop - run.first] = False
            arrival = arrival.rows(new)
        earlier.append(range(run.first, run.after_last))
        if len(arrival.span):
            by_plant[run.plant].append(arrival)
    return [combine(arrivals) for arrivals in by_plant.values()]


def _arrival(stored: StoredPlant, batch: Batch) -> Arrival:
    columns = batch.columns
    if batch.clock is Clock.UNCERTAIN:
        # Moved off the whole millisecond, a guessed time cannot overwrite a row that was sure.
        microseconds = np.rint(batch.time * 1e6) + 1 + batch.boot % 999
        columns = type(columns)(microseconds / 1e6, columns.values)
    return Arrival(stored, columns, batch.span, np.full(len(batch), float(batch.clock)))

"""Sends the outbox's messages through Apprise, and tries again for as long as it takes."""

import logging
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from headrace_server.notifications import messages
from headrace_server.notifications.messages import Message
from headrace_server.notifications.services import send
from headrace_server.store import Connection, Database, alarms, outbox, plants
from headrace_server.store.outbox import Claim, Due, Route

log = logging.getLogger(__name__)

_LEASE = timedelta(minutes=2)  # after which a route passes from a sender that died to another
_LONGEST_REST = 300
_SENDERS = 4  # so that a gateway that hangs holds up only its own messages


def deliver_due(database: Database) -> int:
    """Sends all that can be sent now, and says how many messages went. Any server may call it."""
    with ThreadPoolExecutor(_SENDERS, thread_name_prefix="notify") as senders:
        return sum(senders.map(_send_while_due, [database] * _SENDERS))


def _send_while_due(database: Database) -> int:
    sent = 0
    while True:
        with database.connection() as connection:
            if not (claim := outbox.claim_route(connection, _LEASE)):
                return sent
            due = outbox.next_due(connection, claim.id)
            message = _compose(connection, claim.route, due) if due else None
        error = send(claim.route.url, message) if message else None
        with database.connection() as connection:
            _record(connection, claim, due, error)
        sent += bool(message and not error)


def _compose(connection: Connection, route: Route, due: Due) -> Message | None:
    """Written only now, so that a message that had to wait tells how things stand."""
    if due.alarm is None:
        return messages.digest(connection, route)
    alarm = alarms.one(connection, due.alarm)
    if alarm is None or (due.event == "raised" and not alarm.active):
        return None  # it is over, and the message that says so tells the whole of it
    plant = plants.get(connection, alarm.plant).plant
    return messages.about(alarm, plant, route.language or plant.language)


def _record(connection: Connection, claim: Claim, due: Due | None, error: str | None) -> None:
    if due and error:
        rest = min(2 ** min(claim.failures, 10), _LONGEST_REST)
        outbox.mark_failed(connection, due.id, error, timedelta(seconds=rest))
        log.warning("a message for %s waits: %s", claim.route.name, error)
        return
    if due:
        outbox.mark_done(connection, due.id)
    outbox.release_route(connection, claim.id)

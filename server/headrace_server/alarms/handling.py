"""What an operator can do about an alarm. All of it goes into the journal."""

import re
from datetime import UTC, datetime, timedelta

from headrace.errors import InputError
from headrace_server.language import N_
from headrace_server.store import Connection, plants
from headrace_server.store import alarm_handling as store
from headrace_server.store.alarm_handling import Maintenance
from headrace_server.store.alarm_journal import record

LONGEST_SILENCING = timedelta(days=90)
LONGEST_COMMENT = 1000


def acknowledge(connection: Connection, alarm: int, who: str, comment: str = "") -> None:
    """Says that somebody has seen the alarm, which stops its escalation."""
    comment = _checked(comment)
    plant = _found(store.acknowledge(connection, alarm, who))
    record(connection, plant, alarm, "acknowledged", who, comment)


def shelve(connection: Connection, alarm: int, who: str, reason: str, until: datetime) -> None:
    """Silences the alarm's condition until then, even if it clears and comes back."""
    reason = _reason(reason)
    now = datetime.now(UTC)
    _check_period(now, until)
    plant = _found(store.shelve(connection, alarm, reason, until))
    record(
        connection,
        plant,
        alarm,
        "shelved",
        who,
        f"{reason} ({_period(connection, plant, now, until)})",
    )


def unshelve(connection: Connection, alarm: int, who: str) -> None:
    if (plant := store.unshelve(connection, alarm)) is not None:
        record(connection, plant, alarm, "unshelved", who)


def begin_maintenance(
    connection: Connection, plant: str, who: str, reason: str, start: datetime, end: datetime
) -> None:
    """Silences all of a plant's alarms for a period, in place of any period set before."""
    reason = _reason(reason)
    _check_period(max(start, datetime.now(UTC)), end)
    number = _found(store.set_maintenance(connection, plant, Maintenance(start, end, reason, who)))
    comment = f"{reason} ({_period(connection, number, start, end)})"
    record(connection, number, None, "maintenance_set", who, comment)


def end_maintenance(connection: Connection, plant: str, who: str) -> None:
    if (number := store.end_maintenance(connection, plant)) is not None:
        record(connection, number, None, "maintenance_ended", who)


def _found(plant: int | None) -> int:
    if plant is None:
        raise InputError(N_("There is no such alarm or plant."))
    return plant


def _checked(comment: str) -> str:
    if len(comment) > LONGEST_COMMENT:
        raise InputError(N_("Write at most 1000 characters."))
    if re.search(r"[\x00\ud800-\udfff]", comment):
        raise InputError(N_("The text holds a character that cannot be stored."))
    return comment.strip()


def _reason(text: str) -> str:
    if reason := _checked(text):
        return reason
    raise InputError(N_("Give a reason."))


def _check_period(start: datetime, end: datetime) -> None:
    if end <= start:
        raise InputError(N_("The end must be in the future, and after the start."))
    if end - start > LONGEST_SILENCING:
        raise InputError(N_("Alarms can be silenced for at most 90 days at a time."))


def _period(connection: Connection, plant: int, *ends: datetime) -> str:
    """On the plant's clock, and in no language, since the journal is read in several."""
    zone = plants.numbered(connection, [plant])[0].plant.zone
    return " – ".join(f"{end.astimezone(zone):%Y-%m-%d %H:%M}" for end in ends)

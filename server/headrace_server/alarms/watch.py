"""What only the clock can bring about: silence, shelves that run out, messages that fall due."""

from dataclasses import replace
from datetime import datetime, timedelta

from headrace.assessment.clock import silence_evidence
from headrace.assessment.findings import Finding
from headrace.plant import Plant
from headrace.plant.thresholds import setting
from headrace_server.alarms.lifecycle import SILENT, clear_alarm, raise_alarm
from headrace_server.alarms.refused import follow_refusals
from headrace_server.store import Connection, alarm_handling, alarm_watch, alarms, outbox, plants
from headrace_server.store.alarm_watch import Quiet, Watch

_LONGEST_BREAK = 10.0  # seconds between ticks; after a longer one, silence is counted afresh


def tick(connection: Connection) -> None:
    """Call every two seconds or so, from any number of servers, while they hear the broker.

    A break in the calls is how the servers' own outage is told from the plants' silence.
    """
    if not (watch := alarm_watch.take_turn(connection, _LONGEST_BREAK)):
        return
    quiet = {each.number: each for each in alarm_watch.quiet_plants(connection, watch)}
    for stored in plants.numbered(connection, list(quiet)) if quiet else ():
        plant = quiet[stored.number]
        if plant.alarm is not None:
            clear_alarm(connection, plant.number, plant.alarm, plant.last_heard)
        elif _should_be_heard(stored.plant, plant, watch):
            _raise_silence(connection, stored.plant, plant, watch)
    _count_silences(connection, watch.now)
    follow_refusals(connection, watch.now)
    alarm_handling.expire(connection)
    outbox.queue_due(connection)


def _count_silences(connection: Connection, now: float) -> None:
    for number in alarm_watch.outdated_silences(connection):
        if alarm := alarms.one(connection, number):
            evidence = silence_evidence(now - alarm.finding.start)
            alarms.update(connection, [(number, replace(alarm.finding, evidence=evidence), now)])


def _should_be_heard(plant: Plant, quiet: Quiet, watch: Watch) -> bool:
    """An edge that the plant itself powers sleeps outside the supply hours, and is slow to wake."""
    if not setting(plant, SILENT).enabled:
        return False
    now = datetime.fromtimestamp(watch.now, plant.zone)
    return all(_supplies(plant, now - timedelta(seconds=ago)) for ago in (0, quiet.silent_after))


def _supplies(plant: Plant, moment: datetime) -> bool:
    hour = moment.hour + moment.minute / 60 + moment.second / 3600
    return not plant.supply_hours or any(hour in hours for hours in plant.supply_hours)


def _raise_silence(connection: Connection, plant: Plant, quiet: Quiet, watch: Watch) -> None:
    active = alarms.active(connection, [quiet.number])
    stopped = {alarm.unit for alarm in active if alarm.code == "stopped"}
    lost_its_supply = None in stopped or stopped >= {unit.id for unit in plant.units}
    finding = Finding(
        code=SILENT,
        unit=None,
        subject="",
        priority=setting(plant, SILENT).priority,
        start=quiet.last_heard,
        raised=watch.now,
        end=None,
        hidden_by="stopped" if lost_its_supply else None,
        lost_kw=None,
        lost_kwh=None,
        evidence=silence_evidence(watch.now - quiet.last_heard),
    )
    raise_alarm(connection, quiet.number, finding, watch.now)

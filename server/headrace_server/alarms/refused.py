"""`sensor_implausible` for the values that an edge refuses, which the assessment never sees."""

from headrace.assessment import Finding
from headrace.channels import channels
from headrace.plant import Plant
from headrace.plant.thresholds import setting
from headrace_server.alarms.lifecycle import AT_EDGE, clear_alarm, raise_alarm
from headrace_server.store import Connection, alarm_watch, plants

_CODE = "sensor_implausible"


def follow_refusals(connection: Connection, now: float) -> None:
    """The edge has kept the delays, so its health report is followed at once."""
    for change in alarm_watch.refusal_changes(connection, AT_EDGE):
        if change.alarm is not None:
            clear_alarm(connection, change.plant, change.alarm, now)
            continue
        [stored] = plants.numbered(connection, [change.plant])
        if finding := _finding(stored.plant, change.key, change.value, now):
            raise_alarm(connection, change.plant, finding, now)


def _finding(plant: Plant, key: str, value: float, now: float) -> Finding | None:
    rule = setting(plant, _CODE)
    if not rule.enabled or not (channel := channels(plant).get(key)):
        return None
    return Finding(
        code=_CODE,
        unit=channel.owner,
        subject=AT_EDGE + key,
        priority=rule.priority,
        start=now - rule.on_delay,
        raised=now,
        end=None,
        hidden_by=None,
        lost_kw=None,
        lost_kwh=None,
        evidence={"signal": channel.label, "unit": channel.unit, "value": value},
    )

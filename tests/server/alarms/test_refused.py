"""A value that the edge refuses reaches the alarms through its health report."""

import json

from headrace.assessment import describe
from headrace_server.store import edges, plants


def report(room, implausible, plant="galkot"):
    number = room.do(plants.get, plant).number
    room.do(edges.save_health, {number: json.dumps({"implausible": implausible})})
    room.sql("UPDATE watch SET checked_at = now() - interval '5 s'")
    room.tick()


def test_it_is_one_alarm_while_the_edge_reports_it(room):
    report(room, {"u1.frequency": 5000})
    report(room, {"u1.frequency": 5001})
    room.show()  # readings with no finding do not clear it
    [alarm] = room.alarms("active")
    assert (alarm.code, alarm.finding.unit) == ("sensor_implausible", "u1")
    assert describe(alarm.finding).message.startswith("Frequency reads 5000 Hz")

    report(room, {})
    assert room.events() == ["raised", "cleared"]


def test_none_is_raised_for_a_rule_that_is_off_or_a_signal_that_is_unknown(room):
    room.add_plant("quiet", more="[alarms.sensor_implausible]\nenabled = false")
    report(room, {"u1.frequency": 5000}, plant="quiet")
    report(room, {"u9.power": -1e6})
    assert room.alarms() == []

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from headrace.assessment import describe


def fall_silent(room, plant="galkot"):
    """The plant was last heard an hour ago, and a server has been listening for a day."""
    room.sql("UPDATE plants SET last_heard = now() - interval '1 hour' WHERE id = %s", plant)
    room.tick()
    room.sql("UPDATE watch SET since = now() - interval '1 day', checked_at = now() + '1 hour'")


def test_silence_is_raised_once_and_clears_when_the_plant_is_heard(room):
    fall_silent(room)
    room.tick()
    room.tick()
    [alarm] = room.alarms()
    assert (alarm.code, alarm.standing) == ("plant_silent", True)

    room.sql("UPDATE plants SET last_heard = now()")
    room.tick()
    assert room.events() == ["raised", "cleared"]


def test_the_servers_own_outage_calls_no_plant_silent(room):
    fall_silent(room)
    room.sql("UPDATE watch SET checked_at = now() - interval '1 hour'")
    room.tick()
    assert room.alarms() == []


def test_a_plant_that_never_had_an_edge_is_not_silent(room):
    fall_silent(room, plant="another")
    room.tick()
    assert room.alarms() == []


def test_a_stop_explains_the_silence_after_it(room):
    room.show(room.finding("stopped"))
    fall_silent(room)
    room.tick()
    assert {alarm.code: alarm.hidden_by for alarm in room.alarms()} == {
        "stopped": None,
        "plant_silent": "stopped",
    }


def test_silence_counts_only_well_inside_the_supply_hours(room):
    now = datetime.now(ZoneInfo("Asia/Kathmandu"))
    for plant, minutes in {"asleep": 120, "waking": -1, "due": -120}.items():
        start = now + timedelta(minutes=minutes)
        hours = f"{start:%H:%M}-{start + timedelta(hours=4):%H:%M}"
        room.add_plant(plant, more=f'supply_hours = ["{hours}"]')
    room.add_plant("off", more="alarms.plant_silent.enabled = false")
    for plant in ("asleep", "waking", "due", "off"):
        fall_silent(room, plant)
    room.tick()
    assert [alarm.plant for alarm in room.alarms()] == ["due"]


def test_a_long_silence_tells_its_length(room):
    fall_silent(room)
    room.tick()
    room.sql("UPDATE plants SET last_heard = now() - interval '4 days'")
    room.sql("UPDATE alarms SET started_at = now() - interval '3 days', updated_at = '2020-01-01'")
    room.tick()
    assert describe(room.alarms("active")[0].finding).message == "No readings for 3 days."

import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from headrace.errors import InputError
from headrace_server import alarms


def soon(**span):
    return datetime.now(UTC) + timedelta(**span)


def test_a_lasting_finding_is_one_alarm_that_clears_when_it_ends(room):
    finding = room.finding()
    room.show(finding)
    room.show(replace(finding, lost_kw=30.0), at=time.time() + 10)
    [alarm] = room.alarms()
    assert (alarm.active, alarm.lost_kw) == (True, 30.0)

    room.show(replace(finding, end=finding.raised + 20))
    [alarm] = room.alarms()
    assert alarm.cleared_at.timestamp() == pytest.approx(finding.raised + 20, abs=1e-3)
    assert room.events() == ["raised", "cleared"]


def test_an_alarm_clears_when_its_finding_is_gone_without_an_end(room):
    room.show(room.finding())
    room.show()
    assert room.alarms("active") == []


def test_a_condition_that_came_back_within_one_batch_keeps_its_alarm(room):
    first = room.finding()
    room.show(first)
    room.show(replace(first, end=first.raised + 1), replace(first, raised=first.raised + 2))
    assert room.events() == ["raised"]


def test_history_raises_nothing(room):
    yesterday = time.time() - 86400
    over = room.finding("frequency", start=yesterday - 90, raised=yesterday - 60, end=yesterday)
    room.show(over)
    room.show(room.finding(start=yesterday - 90, raised=yesterday), at=yesterday)
    assert room.alarms() == []


def test_a_short_spell_stays_in_sight_until_it_is_acknowledged(room):
    room.show(room.finding("frequency", end=time.time()))
    [alarm] = room.alarms("current")
    assert not alarm.active
    room.do(alarms.acknowledge, alarm.id, "operator")
    assert room.alarms("current") == []


def test_a_consequence_stands_only_once_its_cause_has_gone(room):
    low = room.finding("underperformance", priority="medium")
    room.show(replace(low, hidden_by="stopped"), room.finding())
    assert [(a.code, a.standing) for a in room.alarms("active")] == [
        ("stopped", True),
        ("underperformance", False),
    ]
    room.show(low)
    assert [(a.code, a.standing) for a in room.alarms("active")] == [("underperformance", True)]


def test_acknowledging_is_journalled_and_the_first_stands(room):
    room.show(room.finding())
    [alarm] = room.alarms()
    room.do(alarms.acknowledge, alarm.id, "operator", "on my way'; --")
    room.do(alarms.acknowledge, alarm.id, "supervisor")
    assert room.do(alarms.one, alarm.id).acknowledged_by == "operator"
    entries, _ = room.do(alarms.journal, alarm=alarm.id)
    assert [(e.who, e.comment) for e in entries[:2]] == [
        ("supervisor", ""),
        ("operator", "on my way'; --"),
    ]


def test_an_alarm_that_grows_more_urgent_must_be_acknowledged_again(room):
    finding = room.finding("vibration", priority="medium")
    room.show(finding)
    room.do(alarms.acknowledge, room.alarms()[0].id, "operator")
    room.show(finding, at=time.time() + 10)
    assert room.alarms()[0].acknowledged
    room.show(replace(finding, priority="high"))
    assert not room.alarms()[0].acknowledged


def test_a_shelf_holds_a_chattering_alarm_and_runs_out(room):
    room.show(room.finding())
    room.do(alarms.shelve, room.alarms()[0].id, "operator", "loose wire", soon(hours=8))
    room.show()
    room.show(room.finding())
    [again] = room.alarms("active")
    assert (again.standing, again.shelve_reason) == (False, "loose wire")

    room.sql("UPDATE shelves SET until = now()")
    assert room.alarms("active")[0].standing
    room.tick()
    assert room.events() == ["raised", "shelved", "cleared", "raised", "unshelved"]


def test_maintenance_silences_one_plant_for_its_period(room):
    room.add_plant("other")
    room.show(room.finding())
    room.show(room.finding(), plant="other")
    room.do(alarms.begin_maintenance, "galkot", "operator", "belt", soon(days=1), soon(days=2))
    assert all(alarm.standing for alarm in room.alarms())
    room.do(alarms.begin_maintenance, "galkot", "operator", "belt", soon(hours=-1), soon(days=1))
    assert [alarm.plant for alarm in room.alarms() if alarm.standing] == ["other"]
    room.do(alarms.end_maintenance, "galkot", "operator")
    assert all(alarm.standing for alarm in room.alarms())


@pytest.mark.parametrize(
    ("reason", "days", "cause"),
    [
        (" ", 1, "Give a reason"),
        ("x" * 1001, 1, "at most 1000"),
        ("a\0b", 1, "cannot be stored"),
        ("wire", -1, "in the future"),
        ("wire", 91, "at most 90 days"),
    ],
)
def test_a_shelf_needs_a_reason_and_a_near_end(room, reason, days, cause):
    room.show(room.finding())
    with pytest.raises(InputError, match=cause):
        room.do(alarms.shelve, room.alarms()[0].id, "operator", reason, soon(days=days))


def test_figures_count_floods_chatter_and_standing_alarms(room):
    quarter = time.time() // 600 * 600 - 1200
    for step in range(11):
        room.show(room.finding("frequency", priority="low", raised=quarter + step))
        room.show()
    room.show(room.finding(raised=time.time() - 2 * 86400))
    room.sql("UPDATE alarms SET acknowledged_at = raised_at + '90 s' WHERE code = 'stopped'")

    figures = room.do(alarms.figures, None, soon(days=-4), soon())
    assert figures.by_priority == {"low": 11, "medium": 0, "high": 1}
    assert figures.per_day == pytest.approx(3)
    assert (figures.floods, figures.standing) == (1, 1)
    assert figures.chattering == [("galkot", "u1", "frequency", 11)]
    assert figures.median_seconds_to_acknowledge == 90
    assert room.do(alarms.figures, [], soon(days=-4), soon()).raised == 0

from headrace.wire.batch import BACKLOG, HEADER
from headrace.wire.topics import Topic
from headrace_server.ingest.inbox import Inbox, Message


def batch(plant, rows=1, backlog=False, size=0, layout=0):
    header = HEADER.pack(1, BACKLOG * backlog, b"", 1, 0, 0, rows, layout)
    return Message(plant, Topic.BATCH, header + bytes(size))


def filled(messages):
    inbox = Inbox()
    return inbox, sum(map(inbox.put, messages))


def test_the_present_goes_before_every_plants_backlog():
    backlog = [batch(f"p{plant}", 360, backlog=True) for plant in range(100) for _ in range(24)]
    news = batch("p99")
    inbox, _ = filled([*backlog, news])
    group = inbox.take()
    assert group[0] is news
    assert len(group) < 50


def test_a_flood_gets_one_plants_share():
    news = batch("quiet")
    inbox, _ = filled([*(batch("loud") for _ in range(3000)), news])
    group = inbox.take()
    assert news in group
    assert len(group) < 100


def test_a_flood_of_very_wide_batches_gets_one_in_a_group():
    wide, news = batch("loud", 20, layout=10_000), batch("quiet")
    inbox, _ = filled([*[wide] * 100, news])
    assert inbox.take() == [wide, news]


def test_every_message_is_given_once_and_in_its_plants_order():
    messages = [batch(f"p{n % 70}", 360, backlog=True) for n in range(700)]
    inbox, _ = filled(messages)
    inbox.put_back(inbox.take())
    groups = list(iter(inbox.take, []))
    assert {message.plant_id for group in groups[:7] for message in group} == {
        f"p{n}" for n in range(70)
    }
    taken = [message for group in groups for message in group]
    assert sorted(taken, key=lambda m: m.plant_id) == sorted(messages, key=lambda m: m.plant_id)
    assert len(inbox) == 0


def test_a_flood_cannot_take_the_room_of_others():
    big, news = batch("loud", size=500_000), batch("quiet")
    inbox, dropped = filled([big] * 1000 + [news])
    assert dropped > 950
    assert news in inbox.take()


def test_memory_is_bounded_however_many_plants_flood():
    payload = bytes(500_000)
    inbox, _ = filled(Message(f"p{n}", Topic.BATCH, payload) for n in range(1000))
    assert len(inbox) < 300


def test_a_fleets_backlog_leaves_room_for_the_present():
    payload = batch("any", backlog=True, size=500_000).payload
    inbox, dropped = filled(Message(f"p{n}", Topic.BATCH, payload) for n in range(1000))
    news = batch("quiet")
    assert (dropped > 0, inbox.put(news)) == (True, 0)
    assert inbox.take()[0] is news


def test_lag_is_that_of_the_present():
    old = Message("p", Topic.BATCH, batch("p", backlog=True).payload, arrived=0)
    inbox, _ = filled([old])
    assert inbox.lag() == 0
    inbox.put(Message("p", Topic.HEALTH, b"", arrived=old.arrived - 100))
    assert inbox.lag() > 100

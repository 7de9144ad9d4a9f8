"""The fleet's pages are found without ranking every plant. Here they are held against that."""

import random
import time
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import pytest

from headrace.assessment import Finding
from headrace_server import alarms
from headrace_server.store import Database, fleet, plants
from tests.server.station import GALKOT

PRIORITIES = ("low", "medium", "high")


class Known(NamedTuple):
    id: str
    name: str
    standing: list[Finding]

    def need(self):
        losses = [each.lost_kw for each in self.standing if each.lost_kw is not None]
        worst = max((PRIORITIES.index(each.priority) for each in self.standing), default=-1)
        return -worst, not losses, -sum(losses), self.name.lower(), self.id


def add_plant(connection, number, chance):
    name, now = chance.choice(["alpha", "Bravo", "charlie", "Delta"]), time.time()
    text = GALKOT.replace('"galkot"', f'"p{number:02}"').replace('"Galkot"', f'"{name}"')
    stored = plants.add(connection, text, "test")
    found = [
        Finding(code, "u1", "", chance.choice(PRIORITIES), now, now, None, hidden, lost, None, {})
        for code in chance.sample(["stopped", "vibration"], chance.choice([0, 1, 1, 2]))
        for hidden, lost in [(chance.choice([None] * 5 + ["low_water"]), chance.choice([None, 5]))]
    ]
    alarms.follow(connection, [alarms.Present(stored.number, stored.plant, now, found)])
    if number % 7 == 0:
        period = [datetime.now(UTC) + timedelta(hours=hours) for hours in (-1, 1)]
        alarms.begin_maintenance(connection, stored.plant.id, "test", "a new runner", *period)
        found = []
    return Known(stored.plant.id, name, [each for each in found if not each.hidden_by])


@pytest.fixture(scope="module")
def known(new_database):
    chance = random.Random(1)
    with Database(new_database()) as database, database.connection() as connection:
        yield connection, [add_plant(connection, number, chance) for number in range(40)]


@pytest.mark.parametrize("ids", [None, [f"p{number:02}" for number in range(5, 30)], []])
@pytest.mark.parametrize("search", ["", "ELT", "p1"])
def test_pages_join_up_into_the_whole_ranking(known, ids, search):
    connection, everyone = known
    seen = [each for each in everyone if ids is None or each.id in ids]
    wanted = [each for each in seen if search.lower() in f"{each.id} {each.name}".lower()]
    assert fleet.count(connection, ids, search) == len(wanted)
    for order, ranked in {"id": wanted, "need": sorted(wanted, key=Known.need)}.items():
        pages = [
            fleet.standings(connection, ids, search=search, order=order, limit=3, offset=offset)
            for offset in range(0, 45, 3)
        ]
        shown = [(each.id, each.alarms) for page in pages for each in page]
        assert shown == [(each.id, len(each.standing)) for each in ranked]

    totals, standing = fleet.totals(connection, ids), [f for each in seen for f in each.standing]
    assert (totals.plants, totals.stale) == (len(seen), len(seen))
    assert totals.in_need == sum(bool(each.standing) for each in seen)
    assert (totals.lost_power or 0) == sum(each.lost_kw or 0 for each in standing)
    assert fleet.needs(connection, ids).count == len(standing)

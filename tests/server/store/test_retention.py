from datetime import timedelta

import numpy as np
import pytest

from headrace.errors import InputError
from headrace_server.ingest.history import import_columns, reassess
from headrace_server.store import readings, retention
from headrace_server.store.retention import Retention
from tests.server.station import DAY, HOUR, assert_same, lately, table

pytestmark = pytest.mark.timescale

START = lately(60 * DAY) // DAY * DAY
TWO_MONTHS = table(START, HOUR, u1_power=[49.0] * 24 * 60)


def test_nothing_is_deleted_unless_the_user_says_so(galkot, database):
    import_columns(database, "galkot", TWO_MONTHS)
    retention.prune(database)
    assert_same(galkot.read(), TWO_MONTHS)


def test_rollups_outlive_readings_whatever_is_reworked_later(galkot, database):
    import_columns(database, "galkot", TWO_MONTHS)
    before = galkot.rollups(keys=["u1.generated_kwh"])
    galkot.do(retention.put, Retention(timedelta(days=10), None))
    retention.prune(database)
    assert lately(19 * DAY) < galkot.read().time[0] <= lately(10 * DAY)
    import_columns(database, "galkot", table(START + DAY, 600, u1_power=[1, 1]))
    reassess(database, "galkot")
    assert_same(galkot.rollups(keys=["u1.generated_kwh"]), before)
    old_day = galkot.do(readings.series, galkot.stored, ["u1.power"], START, START + DAY).columns
    np.testing.assert_array_equal(old_day["u1.power"], [49] * 96)

    galkot.do(retention.put, Retention(timedelta(days=10), timedelta(days=20)))
    retention.prune(database)
    assert lately(36 * DAY) < galkot.rollups().time[0] <= lately(20 * DAY)


def test_readings_are_kept_until_they_are_rolled_up(galkot, database):
    galkot.do(retention.put, Retention(timedelta(days=10), None))
    galkot.send(galkot.batch(TWO_MONTHS, range(48), backlog=True))
    retention.prune(database)
    assert len(galkot.read()) == 48
    galkot.settle()
    retention.prune(database)
    assert len(galkot.read()) == 0
    assert galkot.rollups()["u1.generated_kwh"].sum() == 48 * 49


@pytest.mark.parametrize("days", [(0.5, None), (30, 10), (None, 10)])
def test_a_retention_that_would_lose_more_than_meant_is_refused(galkot, days):
    with pytest.raises(InputError):
        galkot.do(retention.put, Retention(*(each and timedelta(each) for each in days)))

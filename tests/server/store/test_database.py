from concurrent.futures import ThreadPoolExecutor
from threading import Barrier, Event

import psycopg
import pytest

from headrace_server.store import Database, fleet, plants
from tests.server.station import GALKOT, Station


def test_a_connection_that_was_glanced_through_is_a_transaction_again(database_url):
    with Database(database_url, size=1) as database:
        with pytest.raises(psycopg.DataError), database.glance() as connection:
            connection.execute("SELECT 1 / 0")
        with database.connection() as connection:
            plants.add(connection, GALKOT, "test")
            connection.rollback()
            assert fleet.count(connection, None) == 0


def test_work_that_loses_a_deadlock_is_done_again(database):
    one, other = (Station(database, name).number for name in ("one", "other"))
    both_hold, won, tries = Barrier(2), Event(), []

    def lock(first, second):
        def work(connection):
            tries.append(first)
            again = tries.count(first) > 1
            if again:  # or it could take its row back before the winner wakes, and deadlock anew
                assert won.wait(60)
            plants.lock(connection, first)
            if not again:
                both_hold.wait(60)
            plants.lock(connection, second)
            won.set()
            return first

        return database.persist(work)

    with ThreadPoolExecutor() as threads:
        assert list(threads.map(lock, (one, other), (other, one))) == [one, other]
    assert len(tries) == 3

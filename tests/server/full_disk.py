"""Fills the embedded database's disk while batches arrive. Run in a mount namespace of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import psycopg
import pytest

from headrace_server.embedded.postgres import embedded_database
from headrace_server.store import Database
from headrace_server.store.database import is_outage
from tests.rig import wait_for
from tests.server.station import DAY, MIDNIGHT, Station, assert_same, simulated

ROWS = 360


def fill(path, leaving):
    with path.open("wb") as ballast:
        os.posix_fallocate(ballast.fileno(), 0, shutil.disk_usage(path.parent).free - leaving)


def receipted(station, message):
    try:
        return bool(station.send(message))
    except psycopg.Error as error:
        if not is_outage(error):
            raise
        return False


def main(folder):
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=120m", "tmpfs", folder], check=True)
    columns = simulated(MIDNIGHT, MIDNIGHT + DAY, 10)
    with embedded_database(folder / "data") as url, Database(url) as database:
        galkot = Station(database)
        batches = [galkot.batch(columns, range(n, n + ROWS)) for n in range(0, len(columns), ROWS)]
        fill(folder / "ballast", leaving=1 << 20)
        stored = next(n for n, batch in enumerate(batches) if not receipted(galkot, batch))
        assert stored > 0
        with pytest.raises(psycopg.OperationalError):  # with no room for its journal, it crashes
            galkot.sql(
                "SELECT pg_switch_wal(), pg_logical_emit_message(true, '', repeat('x', 99999))"
            )
        assert not receipted(galkot, batches[stored])

        (folder / "ballast").unlink()
        wait_for(lambda: receipted(galkot, batches[0]))
        assert_same(
            galkot.read(end=columns.time[stored * ROWS]), columns.rows(slice(stored * ROWS))
        )
        assert all(receipted(galkot, batch) for batch in batches[stored:])
        assert_same(galkot.read(), columns)
    print(f"the disk was full after {stored} batches")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""One clean log, and the means to save it again in other ways."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from headrace.plant import parse_plant
from headrace_audit.logs import LogOptions, read_logs
from headrace_audit.tables import TableOptions, TimeOptions, Upload

ZONE = ZoneInfo("Asia/Kathmandu")
TIMES = [datetime(2024, 3, 12, tzinfo=ZONE) + timedelta(minutes=30 * i) for i in range(144)]
POWER = [round(30 + 12 * np.sin(i / 5), 2) for i in range(144)]
FLOW = [round(0.3 + 0.1 * np.sin(i / 5), 4) for i in range(144)]
HEADER = ["time", "u1.power", "u1.flow"]


def plant(timezone="Asia/Kathmandu", power="50 kW", flow="421 l/s", head="22 m", units=1, more=""):
    unit = f'turbine = "francis"\nrated_power = "{power}"\ndesign_flow = "{flow}"\n'
    tables = "".join(f'[[units]]\nid = "u{n + 1}"\n{unit}' for n in range(units))
    return parse_plant(f'id = "p"\ntimezone = "{timezone}"\ngross_head = "{head}"\n{tables}{more}')


def iso(time):
    return f"{time:%Y-%m-%d %H:%M:%S}"


def rows(time=iso, number=str):
    """`time` gives one cell, or a list of them."""
    stamps = [time(t) if isinstance(time(t), list) else [time(t)] for t in TIMES]
    return [[*s, number(p), number(q)] for s, p, q in zip(stamps, POWER, FLOW, strict=True)]


def text(table, separator=",", end="\n"):
    return "".join(separator.join(map(str, row)) + end for row in table)


def read(*files, on=None, table=None, times=None, **options):
    """Each file is a text, bytes, or a pair of a name and either."""
    named = [f if isinstance(f, tuple) else (f"log{n}.csv", f) for n, f in enumerate(files)]
    uploads = [Upload(name, d if isinstance(d, bytes) else d.encode()) for name, d in named]
    options |= {"table": TableOptions(**table or {}), "times": TimeOptions(**times or {})}
    return read_logs(on or plant(), uploads, LogOptions(**options))


def assert_clean(log):
    np.testing.assert_array_equal(log.columns.time, [time.timestamp() for time in TIMES])
    np.testing.assert_allclose(log.columns["u1.power"], POWER, rtol=1e-9)
    np.testing.assert_allclose(log.columns["u1.flow"], FLOW, rtol=1e-9)


def noted(log, *words):
    return any(all(word in note for word in words) for note in log.notes)

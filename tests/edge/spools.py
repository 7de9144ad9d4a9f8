"""Spools with a past."""

import time
from contextlib import closing

from headrace.channels import channels
from headrace.plant import parse_plant
from headrace.wire.layout import layout_of
from headrace_edge.clock import Fix, Stretch
from headrace_edge.spool import NAME, Spool, Spooled
from tests.edge.powerhouse import DESIGN

PLANT = parse_plant(DESIGN)
LAYOUT = layout_of([channels(PLANT)["u1.power"]])


def fill(folder, count, *, end=None, power_up="earlier", clock_error=0, heard=True):
    """Adds a power-up of 10 s rows, in which row n has n / 100 kW. Gives the first one's time."""
    start = (end or time.time() - 600) - 10 * count
    offset = start - 30
    folder.mkdir(parents=True, exist_ok=True)
    with closing(Spool(folder / NAME)) as spool:
        run = spool.begin_run(LAYOUT, Stretch(power_up, 30.0, 30.0, offset + clock_error))
        rows = [Spooled(n, 30.0 + 10 * n, 10, offset + clock_error, [n]) for n in range(count)]
        spool.append(run, rows)
        if heard:
            spool.note(Fix(power_up, 30.0, 30.0, offset))
    return start

"""Runs the agent on a board whose power-up and clock a test decides.

Arguments: the plant file, the power-up's name, the monotonic time at which it began, and a file
that holds how many seconds wrong the clock is.
"""

import asyncio
import sys
import time
from pathlib import Path

from headrace.wire.link import load_link
from headrace_edge import agent
from headrace_edge.clock import Machine

if __name__ == "__main__":
    plant, power_up, began, error = sys.argv[1:]
    machine = Machine(
        power_up,
        uptime=lambda: time.monotonic() - float(began),
        wall=lambda: time.time() + float(Path(error).read_text()),
    )
    path = Path(plant)
    link = load_link(path.with_suffix(".link"))
    asyncio.run(agent.run(path, link, path.parent / "galkot", machine=machine))

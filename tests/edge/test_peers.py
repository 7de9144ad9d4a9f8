"""The simulator, read by libmodbus's mbpoll and by the edge, which must agree."""

import asyncio
import re
import subprocess
from contextlib import contextmanager

import pytest

from headrace.plant import load_plant
from headrace_sim import serve
from tests.edge.powerhouse import device, in_thread, plant_file, probed
from tests.rig import free_port, program, wait_for

VALUES = {"u1.power": 41.5, "u1.voltage_l1": 231.25, "u1.flow": 0.421, "u1.breaker_closed": 1}
POINTS = (
    '{ signal = "u1.flow", register = 10, unit = "l/s" }',
    '{ signal = "u1.breaker_closed", table = "coil", register = 3 }',
)
READS = [
    ("-t 3:float -B -r 52", 41500),
    ("-t 3:float -B -r 0", 231.25),
    ("-t 4 -r 10", 421),
    ("-t 0 -r 3", 1),
]


def plant_at(folder, url):
    return plant_file(folder, device(url, *POINTS, more='profile = "eastron-sdm630"'))


@contextmanager
def simulator(path):
    ready = []

    async def run():
        async with serve(load_plant(path), lambda: VALUES):
            ready.append(True)
            await asyncio.Event().wait()

    with in_thread(run()) as task:
        wait_for(lambda: ready or task.done())
        yield


def check(path, *where):
    for options, expected in READS:
        command = [program("mbpoll"), "-1", "-0", "-o", "5", *options.split(), *map(str, where)]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert float(re.search(r"\[\d+\]:\s+(\S+)", done.stdout)[1]) == expected
    found = probed(path)
    assert {key: found[key].value for key in VALUES} == pytest.approx(VALUES)


def test_over_tcp(tmp_path):
    path = plant_at(tmp_path, f"tcp://127.0.0.1:{(port := free_port())}")
    with simulator(path):
        check(path, "-p", port, "127.0.0.1")


def test_over_a_serial_line(tmp_path):
    path = plant_at(tmp_path, f"rtu://{tmp_path}/line")
    with simulator(path):
        check(path, "-m", "rtu", "-b", 9600, "-P", "none", tmp_path / "line")

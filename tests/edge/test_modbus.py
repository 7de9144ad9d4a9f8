import asyncio
import math
import struct
import time
from collections import defaultdict
from contextlib import closing, contextmanager
from functools import partial

import pytest

from headrace.plant import load_plant
from headrace.plant.addresses import parse_address
from headrace_edge.modbus.line import Line, NoAnswerError
from headrace_edge.modbus.planning import Block
from headrace_edge.sources import open_sources
from headrace_edge.tasks import first_of
from tests.edge.meters import Meter, on_network, on_serial, served
from tests.edge.powerhouse import POWER, device, in_thread, plant_file, probed
from tests.rig import free_port, wait_for

KINDS = ["tcp", "rtu+tcp", "rtu"]
OWN = '[[signals]]\nid = "x"\nmin = -1e19\nmax = 1e20\n'
FLOW = '{ signal = "u1.flow", register = 100, type = "f32" }'
BRIEF = 'timeout = "200 ms"'


@contextmanager
def polling(path, interval=0.02):
    """Gives each signal's values as they are read."""
    seen = defaultdict(list)

    def take(readings, _):
        for reading in readings:
            seen[reading.feed.key].append(reading.value)

    async def poll():
        with open_sources(load_plant(path), path, time.time) as sources:
            await first_of(*(source.run(take, interval) for source in sources))

    with in_thread(poll()):
        yield seen


def on_line(url, act):
    async def run():
        with closing(Line(parse_address(url))) as line:
            await asyncio.wait_for(act(line), 60)

    asyncio.run(run())


def known(values):
    return [round(value, 3) for value in list(values) if value is not None]


@pytest.mark.parametrize("kind", KINDS)
def test_reads_all_four_tables_and_only_ever_reads(kind, tmp_path):
    meter = Meter().put(10, [421]).put(0, bytes.fromhex("0000 4000"), "input").put(20, [0b100])
    meter.put(3, [0] * 9 + [1], "coil").put(7, [1], "discrete")
    points = [
        '{ signal = "u1.flow", register = 10, unit = "l/s" }',
        '{ signal = "u1.inlet_pressure", table = "input", register = 0, type = "f32",'
        ' order = "CDAB", unit = "bar" }',
        '{ signal = "a", table = "coil", register = 3 }',
        '{ signal = "b", table = "coil", register = 12 }',
        '{ signal = "u1.breaker_closed", table = "discrete", register = 7 }',
        '{ signal = "c", register = 20, bit = 2 }',
        '{ signal = "d", register = 20, bit = 1 }',
    ]
    own = [f'[[signals]]\nid = "{name}"\n' for name in "abcd"]
    with served(kind, {1: meter}, tmp_path) as url:
        found = probed(plant_file(tmp_path, device(url, *points), *own))
    assert {key: point.value for key, point in found.items()} == {
        "u1.flow": 0.421,
        "u1.inlet_pressure": 200,
        "u1.breaker_closed": 1,
        "a": 0,
        "b": 1,
        "c": 1,
        "d": 0,
    }
    assert {function for function, _, _ in meter.requests} == {1, 2, 3, 4}


@pytest.mark.parametrize(
    ("kind", "order", "words", "value"),
    [
        ("u16", "ABCD", "FFFE", 65534),
        ("i16", "ABCD", "FFFE", -2),
        ("i16", "BA", "FEFF", -2),
        ("i16", "CDAB", "FFFE", -2),
        ("f16", "ABCD", "3E00", 1.5),
        ("u32", "ABCD", "8102 0304", 0x81020304),
        ("u32", "CDAB", "0304 8102", 0x81020304),
        ("u32", "BADC", "0281 0403", 0x81020304),
        ("i32", "DCBA", "FEFF FFFF", -2),
        ("f32", "ABCD", "4366 8000", 230.5),
        ("f32", "dcba", "0080 6643", 230.5),
        ("u64", "ABCD", "0000 0001 0203 0405", 0x0102030405),
        ("u64", "CDAB", "0405 0203 0001 0000", 0x0102030405),
        ("u64", "BADC", "0000 0100 0302 0504", 0x0102030405),
        ("u64", "EFGHABCD", "0203 0405 0000 0001", 0x0102030405),
        ("i64", "DCBA", "FEFF FFFF FFFF FFFF", -2),
        ("f64", "GHEFCDAB", "0000 0000 D000 406C", 230.5),
    ],
)
def test_reads_each_type_in_each_order(kind, order, words, value, tmp_path):
    point = f'{{ signal = "x", register = 5, type = "{kind}", order = "{order}" }}'
    with on_network({1: Meter().put(5, bytes.fromhex(words))}) as url:
        assert probed(plant_file(tmp_path, device(url, point), OWN))["x"].value == value


def test_a_devices_word_order_holds_for_the_points_that_give_none(tmp_path):
    meter = Meter().put_float(0, 40, swapped=True).put(2, [1500]).put_float(100, 0.4)
    points = POWER, '{ signal = "u1.speed", register = 2 }', FLOW.replace("}", ', order = "ABCD" }')
    with on_network({1: meter}) as url:
        found = probed(plant_file(tmp_path, device(url, *points, more='order = "CDAB"')))
    assert [point.value for point in found.values()] == [40, 1500, 0.4]


@pytest.mark.parametrize(("microamps", "kpa"), [(4000, 0), (12000, 300), (20000, 600), (0, None)])
def test_a_current_loop_is_scaled_and_a_broken_one_is_unknown(microamps, kpa, tmp_path):
    point = (
        '{ signal = "u1.inlet_pressure", register = 0, scale = 0.000375, offset = -1.5,'
        ' unit = "bar", raw_range = [3600, 21000] }'
    )
    with on_network({1: Meter().put(0, [microamps])}) as url:
        assert probed(plant_file(tmp_path, device(url, point)))["u1.inlet_pressure"].value == kpa


@pytest.mark.parametrize(
    ("data", "settings"),
    [
        (b"\x80\0", 'type = "i16", missing = [-32768]'),
        (b"\x80\0", 'type = "i16", missing = [0x8000]'),
        (b"\xff" * 8, 'type = "u64", missing = [-1]'),
        (struct.pack(">f", -999.9), 'type = "f32", missing = [-999.9]'),
        (struct.pack(">f", math.nan), 'type = "f32"'),
        (struct.pack(">f", math.inf), 'type = "f32"'),
    ],
)
def test_a_no_value_code_or_nan_is_unknown(data, settings, tmp_path):
    point = f'{{ signal = "x", register = 0, {settings} }}'
    with on_network({1: Meter().put(0, data)}) as url:
        found = probed(plant_file(tmp_path, device(url, point), OWN))["x"]
    assert (found.value, found.verdict) == (None, "no value")


def test_neighbours_go_in_one_request(tmp_path):
    meter = Meter().put(0, [0] * 8).put_float(0, 40).put_float(100, 0.4)
    speed = '{ signal = "u1.speed", register = 7 }'
    with on_network({1: meter}) as url:
        probed(plant_file(tmp_path, device(url, speed, FLOW, POWER)))
    assert meter.requests == [(3, 0, 8), (3, 100, 2)]


@pytest.mark.parametrize("ignores", [False, True])
def test_a_read_across_a_missing_register_is_split_and_stays_split(ignores, tmp_path):
    meter = Meter().put_float(0, 40).put(2, [1500]).put(6, [50])
    meter.ignores_unmapped = ignores
    points = ['{ signal = "u1.speed", register = 2 }', '{ signal = "u1.frequency", register = 6 }']
    with (
        on_network({1: meter}) as url,
        polling(plant_file(tmp_path, device(url, POWER, *points, more=BRIEF))) as seen,
    ):
        wait_for(lambda: len(known(seen["u1.frequency"])) > 10)
    assert known(seen["u1.power"])[-1] == 40
    assert meter.requests.count((3, 0, 7)) == (3 if ignores else 1)
    assert set(meter.requests[-6:]) == {(3, 0, 3), (3, 6, 1)}


def test_one_bad_point_does_not_end_the_poll(tmp_path):
    meter = Meter().put_float(0, 40).put(3, [50])
    points = ['{ signal = "u1.speed", register = 2 }', '{ signal = "u1.frequency", register = 3 }']
    with on_network({1: meter}) as url:
        found = probed(plant_file(tmp_path, device(url, POWER, *points)))
    assert [point.value for point in found.values()] == [40, None, 50]


@pytest.mark.parametrize("kind", KINDS)
def test_a_dead_device_leaves_the_line_to_the_others(kind, tmp_path):
    dead = Meter()
    dead.silent = True
    with served(kind, {1: Meter().put_float(0, 40), 2: dead}, tmp_path) as url:
        tables = device(url, FLOW, name="dead", more=f"device_id = 2\n{BRIEF}"), device(url, POWER)
        with polling(plant_file(tmp_path, *tables)) as seen:
            wait_for(lambda: len(seen["u1.power"]) >= 60)
    assert set(seen["u1.power"]) == {40}
    assert set(seen["u1.flow"]) == {None}
    assert len(dead.requests) < 30


@pytest.mark.parametrize("kind", ["rtu+tcp", "rtu"])
def test_a_try_at_a_dead_device_gives_way_to_its_neighbours(kind, tmp_path):
    meters = {1: Meter().put_float(0, 40), 2: Meter(), 3: Meter()}
    meters[2].silent = meters[3].silent = True

    async def poll_while_knocking(line):
        for number in (2, 3):
            asked = asyncio.create_task(line.knock(number, Block("holding", 0, 2), 3600, 0.01))
            await asyncio.to_thread(wait_for, lambda dead=meters[number]: dead.requests)
            assert await line.read(1, Block("holding", 0, 2), 30) == struct.pack(">f", 40)
            with pytest.raises(NoAnswerError):
                await asked

    with served(kind, meters, tmp_path) as url:
        on_line(url, poll_while_knocking)


def test_tries_at_dead_devices_do_not_come_between_a_neighbours_requests(tmp_path):
    meter, block = Meter().put_float(0, 40), Block("holding", 0, 2)
    dead = Meter()
    dead.silent, dead.requests = True, meter.requests

    async def poll(line):
        for _ in range(3):
            await line.read(1, block, 30)

    async def knock(line):
        with pytest.raises(NoAnswerError):
            await line.knock(2, Block("input", 0, 1), 30, 0.01)

    async def side_by_side(line):
        polled, *knocks = map(asyncio.create_task, (poll(line), knock(line), knock(line)))
        await polled
        while not all(one.done() for one in knocks):
            await asyncio.sleep(0.05)
            await line.read(1, block, 30)
        await asyncio.gather(*knocks)

    with on_serial({1: meter, 2: dead}, tmp_path) as url:
        on_line(url, side_by_side)
    assert [function for function, _, _ in meter.requests[:4]] == [3, 3, 3, 4]


def test_a_slow_device_that_was_dead_from_the_start_is_found_on_a_busy_line(tmp_path):
    slow = Meter().put_float(100, 0.4)
    slow.silent, slow.delays = True, [0.1] * 1000
    with on_serial({1: Meter().put_float(0, 40), 2: slow}, tmp_path) as url:
        other = device(url, FLOW, name="slow", more='device_id = 2\ntimeout = "500 ms"')
        with polling(plant_file(tmp_path, device(url, POWER), other), interval=0.005) as seen:
            wait_for(lambda: len(seen["u1.flow"]) > 2)
            slow.silent = False
            wait_for(lambda: known(seen["u1.flow"]))
    assert (set(known(seen["u1.power"])), set(known(seen["u1.flow"]))) == ({40}, {0.4})


def test_devices_on_one_serial_line_take_turns(tmp_path):
    meters, collisions = {1: Meter().put_float(0, 40), 2: Meter().put_float(100, 0.4)}, []
    with on_serial(meters, tmp_path, collisions=collisions) as url:
        (tmp_path / "alias").symlink_to(tmp_path / "near")
        other = device(url.replace("near", "alias"), FLOW, name="b", more="device_id = 2")
        path = plant_file(tmp_path, device(url, POWER), other)
        with polling(path, interval=0.01) as seen:
            wait_for(lambda: len(seen["u1.flow"]) > 30)
            assert "another program is using it" in probed(path)["u1.power"].remark
    assert (set(known(seen["u1.power"])), set(known(seen["u1.flow"]))) == ({40}, {0.4})
    assert not collisions


@pytest.mark.parametrize("kind", KINDS)
def test_a_late_reply_is_never_taken_for_another_block(kind, tmp_path):
    # Both replies have one length, and either value is plausible for either signal.
    meter = Meter().put_float(0, 1.0).put_float(100, 0.4)
    meter.delays = [0, 0, 0.15, 0, 0, 0, 0.25, 0.15, 0.15, 0, 0.02, 0.02, 0.35, 0.05, 0.05]
    with served(kind, {1: meter}, tmp_path) as url:
        path = plant_file(tmp_path, device(url, POWER, FLOW, more='timeout = "100 ms"'))
        with polling(path) as seen:
            wait_for(lambda: not meter.delays and len(known(seen["u1.flow"][-10:])) == 10)
    assert None in seen["u1.power"] + seen["u1.flow"]
    assert (set(known(seen["u1.power"])), set(known(seen["u1.flow"]))) == ({1.0}, {0.4})


def test_a_virtual_port_can_be_opened_again_whatever_its_parity(tmp_path):
    with on_serial({1: Meter().put_float(0, 40)}, tmp_path) as url:
        path = plant_file(tmp_path, device(f"{url}&parity=E", POWER))
        assert [probed(path)["u1.power"].value for _ in range(2)] == [40, 40]


def test_echo_and_noise_are_skipped_and_a_bad_checksum_is_refused(tmp_path):
    meters = {1: Meter().put_float(0, 40)}
    with on_serial(meters, tmp_path, lambda request, reply: request + b"\0\1\3" + reply) as url:
        assert probed(plant_file(tmp_path, device(url, POWER)))["u1.power"].value == 40
    with on_serial(meters, tmp_path, lambda _, reply: reply[:4] + b"\x21" + reply[5:]) as url:
        found = probed(plant_file(tmp_path, device(url, POWER, more=BRIEF)))["u1.power"]
    assert found.value is None
    assert "garbled" in found.remark


@pytest.mark.parametrize("kind", ["tcp", "rtu"])
def test_polling_resumes_after_a_device_loses_power(kind, tmp_path):
    meters, port = {1: Meter()}, free_port()
    switch_on = partial(on_network, meters, port=port)
    url = f"tcp://127.0.0.1:{port}"
    if kind == "rtu":
        switch_on, url = partial(on_serial, meters, tmp_path), f"rtu://{tmp_path}/near"
    with polling(plant_file(tmp_path, device(url, POWER, more=BRIEF))) as seen:
        for power in (10, 20):
            wait_for(lambda: seen["u1.power"][-3:] == [None] * 3)
            meters[1].put_float(0, power)
            with switch_on():
                wait_for(lambda power=power: power in seen["u1.power"])


def test_a_device_that_refuses_everything_while_starting_is_not_split_for_good(tmp_path):
    meter, speed = Meter(), '{ signal = "u1.speed", register = 2 }'
    with (
        on_network({1: meter}) as url,
        polling(plant_file(tmp_path, device(url, POWER, speed))) as seen,
    ):
        wait_for(lambda: len(seen["u1.power"]) > 2)
        meter.put(0, struct.pack(">fH", 40, 1500))
        wait_for(
            lambda: len(known(seen["u1.power"])) > 2 and meter.requests[-2:] == [(3, 0, 3)] * 2
        )

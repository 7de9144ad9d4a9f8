import asyncio
import json
import math
import socket

import aiomqtt
import pytest
import serial
from pymodbus import FramerType
from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient
from pymodbus.exceptions import ModbusIOException

from headrace.errors import InputError
from headrace.plant import parse_plant
from headrace_sim import serve
from tests.simulators.plants import plant_text

VALUES = {"u1.power": 1.5, "u1.flow": 0.421, "u1.bearing_temp_de": -2.5, "u1.breaker_closed": 1}
POINTS = """points = [
  { signal = "u1.power", register = 0, type = "f32", order = "CDAB" },
  { signal = "u1.flow", register = 2, unit = "l/s" },
  { signal = "u1.bearing_temp_de", register = 3, type = "i16", scale = 0.1 },
  { signal = "u1.winding_temp", register = 4, type = "i16", missing = [-32768] },
  { signal = "u1.breaker_closed", register = 5, bit = 3 },
]"""
REGISTERS = [0x0000, 0x3FC0, 421, 0xFFE7, 0x8000, 0b1000]


def wired(url, rest=POINTS):
    return parse_plant(f'{plant_text()}[[devices]]\nid = "plc"\nurl = "{url}"\n{rest}')


def client_of(plant, timeout=20):
    address = plant.devices[0].address
    if not hasattr(address, "scheme"):
        return AsyncModbusSerialClient(address.path, baudrate=address.baud, timeout=timeout)
    framer = FramerType.SOCKET if address.scheme == "tcp" else FramerType.RTU
    return AsyncModbusTcpClient(
        address.name, port=address.port, framer=framer, timeout=timeout, retries=0
    )


def ask(plant, question, values=VALUES, timeout=20, **options):
    async def session():
        async with (
            serve(plant, lambda: values, **options) as served,
            client_of(served, timeout) as client,
        ):
            return await question(client)

    return asyncio.run(session())


@pytest.mark.parametrize(
    "url", ["tcp://127.0.0.1:5020", "rtu+tcp://localhost:5020", "rtu:///dev/ttyUSB0"]
)
def test_registers_are_as_the_plant_file_says(url):
    reply = ask(
        wired(url), lambda client: client.read_holding_registers(0, count=6), free_ports=True
    )
    assert reply.registers == REGISTERS


def test_a_pzem_gives_the_reply_that_a_real_one_gave():
    values = {"voltage_l1": 225.7, "current_l1": 0.108, "power": 0.0244, "energy": 0.038}
    values |= {"frequency": 50, "power_factor": 1}
    reply = ask(
        wired("tcp://127.0.0.1", 'profile = "pzem-004t"'),
        lambda client: client.read_input_registers(0, count=10),
        {f"u1.{name}": value for name, value in values.items()},
        free_ports=True,
    )
    assert reply.registers == [0x08D1, 0x006C, 0, 0x00F4, 0, 0x0026, 0, 0x01F4, 0x0064, 0]


def test_coils_are_single_bits():
    plant = wired(
        "tcp://127.0.0.1",
        'points = [{ signal = "u1.breaker_closed", table = "coil", register = 18 }]',
    )
    reply = ask(plant, lambda client: client.read_coils(17, count=2), free_ports=True)
    assert reply.bits[:2] == [False, True]


def test_a_write_is_refused():
    reply = ask(
        wired("tcp://127.0.0.1"), lambda client: client.write_register(2, 7), free_ports=True
    )
    assert reply.isError()


def test_a_silent_device_does_not_answer():
    with pytest.raises(ModbusIOException):
        ask(
            wired("tcp://127.0.0.1"),
            lambda client: client.read_holding_registers(0),
            timeout=0.5,
            silent=lambda: {"plc"},
            free_ports=True,
        )


def test_a_serial_line_is_linked_at_a_free_path_and_never_over_a_file(tmp_path):
    async def path_served(path):
        async with serve(wired(f"rtu://{path}"), dict) as served:
            return served.devices[0].address.path

    free, taken = tmp_path / "line", tmp_path / "notes"
    taken.write_text("mine")
    assert asyncio.run(path_served(free)) == str(free)
    assert not free.is_symlink()
    assert asyncio.run(path_served(taken)) != str(taken)
    assert taken.read_text() == "mine"


def test_a_serial_line_with_parity_takes_one_client_after_another():
    async def replies():
        async with serve(wired("rtu:///dev/ttyUSB0?parity=E"), lambda: VALUES) as served:
            path = served.devices[0].address.path
            return [await asyncio.to_thread(read_flow, path) for _ in range(2)]

    def read_flow(path):
        with serial.Serial(path, parity="E", timeout=20) as line:
            line.write(bytes.fromhex("01 03 0002 0001 25CA"))
            return int.from_bytes(line.read(7)[3:5])

    assert asyncio.run(replies()) == [421, 421]


def test_a_device_on_another_machine_is_served_on_loopback():
    async def address():
        async with serve(wired("tcp://plc.invalid:502"), dict) as served:
            return served.devices[0].address

    assert asyncio.run(address()).name == "127.0.0.1"


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        place = f"127.0.0.1:{taken.getsockname()[1]}"
        with pytest.raises(InputError, match=f"{place}: address already in use"):
            ask(wired(f"tcp://{place}"), None)


def test_mqtt_devices_publish_numbers_and_json(mosquitto):
    points = """points = [
      { signal = "u1.power", topic = "meter", path = "emeters[1].power", unit = "W" },
      { signal = "u1.speed", topic = "meter", path = "rpm" },
      { signal = "u1.flow", topic = "flow", unit = "l/s" },
    ]"""

    async def heard():
        messages = {}
        async with (
            serve(wired(mosquitto.url, points), lambda: VALUES | {"u1.speed": math.nan}),
            aiomqtt.Client("127.0.0.1", mosquitto.port) as client,
        ):
            await client.subscribe("#")
            while len(messages) < 2:
                message = await anext(client.messages)
                messages[message.topic.value] = json.loads(message.payload)
        return messages

    meter = {"emeters": [None, {"power": 1500}], "rpm": None}
    assert asyncio.run(heard()) == {"meter": meter, "flow": 421}

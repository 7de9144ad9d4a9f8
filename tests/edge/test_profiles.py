"""Each profile against a strict device that holds only what its register map lists."""

import struct

import pytest

from headrace.errors import InputError
from headrace.plant import load_plant
from headrace.plant.wiring import fed_channels
from tests.edge.meters import Meter, on_network, on_serial
from tests.edge.powerhouse import device, plant_file, probed

PHASES = {"voltage_l1": 230, "voltage_l2": 231, "voltage_l3": 232}
PHASES |= {"current_l1": 60, "current_l2": 61, "current_l3": 62}
TOTALS = {"power": 40, "reactive_power": 9, "power_factor": 0.9, "frequency": 50, "energy": 1234}
SINGLE = {"voltage_l1": 230, "current_l1": 60} | TOTALS
EASTRON = {0: 230, 2: 231, 4: 232, 6: 60, 8: 61, 10: 62, 52: 40e3, 60: 9e3, 62: 0.9, 70: 50}
EASTRON |= {72: 1234, 74: 7}
LOAD = '{ signal = "load", topic = "a" }'


def floats(registers, table, swapped=False):
    meter = Meter()
    for address, value in registers.items():
        meter.put_float(address, value, table, swapped)
    return meter


def pm5xxx():
    registers = {2999: 60, 3001: 61, 3003: 62, 3027: 230, 3029: 231, 3031: 232, 3059: 40}
    meter = floats(registers | {3067: 9, 3083: 1.1, 3109: 50}, "holding")
    return meter.put(3203, struct.pack(">q", 1_234_000))


def gencomm():
    meter = Meter().put(1024, [300]).put(1030, [1500, 500, 0, 2300, 0, 2310, 0, 2320])
    return meter.put(1044, [0, 600, 0, 610, 0, 620]).put(1536, [0, 40000]).put(1800, [0, 12340])


def values(folder, meter, settings):
    with on_network({1: meter}) as url:
        found = probed(plant_file(folder, device(url, more=settings)))
    return {key.removeprefix("u1."): point.value for key, point in found.items()}


SDM120 = {0: 230, 6: 60, 12: 40e3, 24: 9e3, 30: 0.9, 70: 50, 72: 1234}
EM6400 = {3902: 40e3, 3904: 9e3, 3906: 0.9, 3910: 230, 3912: 60, 3914: 50, 3960: 1234e3}
SELEC = {0: 230, 2: 231, 4: 232, 16: 60, 18: 61, 20: 62, 42: 40, 46: 9, 54: 0.9, 56: 50, 58: 1234}
ENGINE = {"oil_pressure": 300, "speed": 1500, "frequency": 50, "power": 40, "energy": 1234}


@pytest.mark.parametrize(
    ("profile", "meter", "expected"),
    [
        ("eastron-sdm630", floats(EASTRON, "input"), PHASES | TOTALS),
        ("eastron-sdm120", floats(SDM120, "input"), SINGLE),
        ("schneider-pm5xxx", pm5xxx(), PHASES | TOTALS),
        ("schneider-em6400", floats(EM6400, "holding", swapped=True), SINGLE),
        ("selec-mfm384", floats(SELEC, "input", swapped=True), PHASES | TOTALS),
        ("dse-gencomm", gencomm(), PHASES | ENGINE),
    ],
)
def test_profile(profile, meter, expected, tmp_path):
    assert values(tmp_path, meter, f'profile = "{profile}"') == pytest.approx(expected)


def test_a_schneider_without_the_pm5100s_counter_is_read_at_the_other(tmp_path):
    settings = 'profile = "schneider-pm5xxx"'
    assert values(tmp_path, pm5xxx().put_float(2699, 77), settings)["energy"] == 1234
    found = values(tmp_path, floats({3059: 40, 3109: 50.1, 2699: 77.7}, "holding"), settings)
    assert (found["power"], found["frequency"], found["energy"]) == (40, 50.1, 77.7)
    assert values(tmp_path, floats({3059: 40}, "holding"), settings)["energy"] is None


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (("FLOAT32", "Input Registers"), ("f32", "input")),
        (("INT32U", "holding_register"), ("u32", "holding")),
        (("int16", "Holding"), ("i16", "holding")),
        (("U16", "coils"), ("u16", "coil")),
        (("boolean", "discrete_inputs"), ("bool", "discrete")),
    ],
)
def test_types_and_tables_may_be_spelled_as_in_a_manual(written, meant, tmp_path):
    kind, table = written
    point = f'{{ signal = "load", register = 1, type = "{kind}", table = "{table}" }}'
    (found,) = load_plant(plant_file(tmp_path, device("tcp://plc", point))).devices[0].points
    assert (found.type, found.table) == meant


def test_a_recorded_pzem_reply(tmp_path):
    reply = bytes.fromhex("01 04 14 08D1 006C 0000 00F4 0000 0026 0000 01F4 0064 0000 5134")
    meter = Meter()
    with on_serial({1: meter}, tmp_path, lambda *_: reply) as url:
        found = probed(plant_file(tmp_path, device(url, more='profile = "pzem-004t"')))
    assert [point.value for point in found.values()] == [225.7, 0.108, 0.0244, 0.038, 50, 1]
    assert meter.requests[0] == (4, 0, 10)


def test_the_top_eight_numbers_of_gencomm_are_faults(tmp_path):
    meter = gencomm().put(1800, [0xFFFF, 0xFFF8]).put(1536, [0x7FFF, 0xFFFF]).put(1024, [0xFFFB])
    with on_network({1: meter}) as url:
        found = probed(plant_file(tmp_path, device(url, more='profile = "dse-gencomm"')))
    faulty = {key for key, point in found.items() if point.verdict == "no value"}
    assert faulty == {"u1.energy", "u1.power", "u1.oil_pressure"}


def test_transformer_ratio_and_direction(tmp_path):
    meter = floats(EASTRON | {6: 3, 52: -2000, 62: -0.9}, "input")
    found = values(tmp_path, meter, 'profile = "eastron-sdm630"\nct_ratio = 20\nct_reversed = true')
    expected = {
        "voltage_l1": 230,
        "current_l1": 60,
        "power": 40,
        "power_factor": 0.9,
        "energy": 140,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("measures", "expected"),
    [("load", {"load": 40, "load_energy": 1234}), ("u1.ballast", {"ballast_power": 40})],
)
def test_what_a_meter_measures(measures, expected, tmp_path):
    settings = f'profile = "eastron-sdm630"\nmeasures = "{measures}"'
    assert values(tmp_path, floats(EASTRON, "input"), settings) == expected


def test_word_order_and_unwired_signals_are_settings(tmp_path):
    settings = 'profile = "selec-mfm384"\norder = "ABCD"\nskip = ["energy"]'
    found = values(tmp_path, floats(SELEC, "input"), settings)
    assert (found["power"], "energy" in found) == (40, False)


def test_a_profile_of_ones_own_is_needed_only_on_the_edge(tmp_path):
    path = plant_file(tmp_path, device("tcp://127.0.0.1:1", more='profile = "mine.toml"'))
    assert "u1.power" in fed_channels(load_plant(path))["plc"]
    with pytest.raises(InputError, match=r"mine\.toml: No such file"):
        probed(path)
    (tmp_path / "mine.toml").write_text('points = [{ signal = "powr", register = 4 }]')
    with pytest.raises(InputError, match=r"mine\.toml: points\[1\].*did you mean 'power'"):
        probed(path)
    (tmp_path / "mine.toml").write_text('points = [{ signal = "power", register = 4, unit = "W" }]')
    assert values(tmp_path, Meter().put(4, [1500]), 'profile = "mine.toml"') == {"power": 1.5}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (device("tpc://plc", more='profile = "pzem-004t"'), "did you mean 'tcp'"),
        (device("rtu://dev/ttyUSB0", more='profile = "pzem-004t"'), "three slashes"),
        (device("rtu:///dev/ttyS0?baudrate=9600", more='profile = "pzem-004t"'), "mean 'baud'"),
        (device("tcp://plc:70000", more='profile = "pzem-004t"'), "port from 1 to 65535"),
        (device("tcp://plc", more='profile = "sdm630"'), "eastron-sdm630"),
        (device("tcp://plc", more='profile = "pzem-004t"\nmeasures = "u2"'), "no 'u2'"),
        (device("tcp://plc"), "a profile or points"),
        (device("mqtt://hub", LOAD, more='certificate_authority = "ca.pem"'), "an mqtts:// url"),
        (device("mqtt://me:1234#5@hub", LOAD), "write # as %23"),
        (device("mqtt://me:a/b@hub", LOAD), "/ as %2F"),
        (device("tcp://plc", '{ signal = "u1.flwo", register = 1 }'), "mean 'u1.flow'"),
        (device("tcp://plc", '{ signal = "u1.flow", register = 1, unit = "kW" }'), "unit of power"),
        (device("tcp://plc", '{ signal = "load", register = 1, bit = 16 }'), "no bit 16"),
        (device("tcp://plc", '{ signal = "load", register = 1, type = "int" }'), "'int'"),
        (device("tcp://plc", '{ signal = "load", topic = "a" }'), "needs a register"),
        (device("mqtt://hub", '{ signal = "load", topic = "a/#" }'), "one topic in full"),
    ],
)
def test_a_faulty_device_table_is_explained(table, message, tmp_path):
    with pytest.raises(InputError, match=rf"galkot\.toml.*devices\[1\].*{message}"):
        load_plant(plant_file(tmp_path, table))

import json

import pytest

from tests.edge.meters import Meter, on_network
from tests.edge.powerhouse import POWER, device, plant_file, probed
from tests.rig import free_port, run_headrace

VOLTS = '{ signal = "u1.voltage_l1", register = %d, type = "f32" }'
HERTZ = '{ signal = "u1.frequency", register = %d }'


@pytest.mark.parametrize(
    ("meter", "point", "hint"),
    [
        (Meter().put(0, [0x4CCD, 0x436F]), VOLTS % 0, 'order = "CDAB" would give 239.3 V'),
        (Meter().put_float(0, 239, swapped=True), VOLTS % 0, 'order = "CDAB" would give 239.0 V'),
        (Meter().put_float(0, 239.3).put_float(2, 0.01), VOLTS % 1, "register = 0 (offset -1"),
        (Meter().put(0, [0x3333, 0x436F]), VOLTS % 0, 'order = "CDAB" would give 239.2 V'),
        (Meter().put_float(0, 6350), VOLTS % 0, "give the plant's nominal `voltage`"),
        (Meter().put(0, [5002]), HERTZ % 0, "scale = 0.01 would give 50.02 Hz"),
        (Meter().put_float(0, 40_000), POWER, "scale = 0.001 would give 40.00 kW"),
        (Meter().put(0, [50]), HERTZ % 40001, "register = 0 (offset -40001"),
        (Meter().put(0, [50]), HERTZ % 1, "register = 0 (offset -1"),
        (
            Meter().put(0, [0xFFFB]),
            '{ signal = "u1.bearing_temp_de", register = 0 }',
            'type = "i16" would give -5.0 degC',
        ),
    ],
)
def test_refuses_a_wrong_value_and_names_what_would_fit(meter, point, hint, tmp_path):
    with on_network({1: meter}) as url:
        (found,) = probed(plant_file(tmp_path, device(url, point))).values()
    assert found.value is None
    assert hint in found.remark


def test_doubts_a_negative_output(tmp_path):
    with on_network({1: Meter().put_float(0, -40)}) as url:
        found = probed(plant_file(tmp_path, device(url, POWER)))["u1.power"]
    assert (found.value, found.verdict) == (-40, "doubtful")
    assert found.remark.startswith("ct_reversed = true would give 40.00 kW")


def test_reports_what_it_could_read_beside_what_failed(tmp_path):
    with on_network({1: Meter().put_float(0, 40).put(2, [5000])}) as url:
        path = plant_file(
            tmp_path,
            device(url, POWER, HERTZ % 2),
            device(url, VOLTS % 0, name="mute", more='device_id = 9\ntimeout = "100 ms"'),
            device(
                f"tcp://127.0.0.1:{free_port()}", '{ signal = "load", register = 0 }', name="off"
            ),
            device(f"rtu://{tmp_path}/tty", '{ signal = "u1.flow", register = 0 }', name="usb"),
        )
        as_json, table = (
            run_headrace("probe", path, "--json"),
            run_headrace("probe", path, "--strict"),
        )
    report = json.loads(as_json.stdout)
    unknown = dict.fromkeys(["u1.frequency", "u1.voltage_l1", "load", "u1.flow"])
    assert report["values"] == {"u1.power": 40} | unknown
    advice = ["scale = 0.01", "check the id", "check the port", "check the adapter"]
    assert all(words in error for words, error in zip(advice, report["errors"], strict=True))
    assert (as_json.returncode, table.returncode) == (0, 1)
    assert "u1.power holding 0 4220 0000 40.00 kW ok" in " ".join(table.stdout.split())


def test_a_plant_without_devices_is_bad_input(tmp_path):
    result = run_headrace("probe", plant_file(tmp_path))
    assert result.returncode == 2
    assert "galkot.toml: there is nothing to read" in result.stderr

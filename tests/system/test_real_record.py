"""An hour of the Trollheim unit, played into a Modbus server and watched like any plant."""

import time

import numpy as np

from tests.rig import free_port

SPEED = 150
PLANT = """
id = "trollheim"
timezone = "Europe/Oslo"
supply = "grid"
gross_head = "385 m"
reporting = {{ poll = "0.1 s", row = "0.2 s", batch = "1 s" }}
alarms.default = {{ on_delay = "2 s", off_delay = "1 s" }}

[[units]]
id = "u1"
turbine = "francis"
rated_power = "130 MW"
design_flow = "37 m3/s"
rated_speed = "375 rpm"

[[devices]]
id = "plc"
url = "tcp://127.0.0.1:{port}"
points = [
  {{ signal = "u1.power", register = 0, type = "f32", unit = "W" }},
  {{ signal = "u1.flow", register = 2, type = "f32" }},
  {{ signal = "u1.inlet_pressure", register = 4, type = "f32", unit = "bar" }},
  {{ signal = "u1.outlet_pressure", register = 6, type = "f32", unit = "bar" }},
  {{ signal = "u1.speed", register = 8, type = "f32" }},
  {{ signal = "u1.opening", register = 10, type = "f32" }},
]
"""
FILES = {  # each with the factor to catalogue units
    "u1.power": ("Power", 1e-3),
    "u1.flow": ("Turbine_flow", 1),
    "u1.inlet_pressure": ("Pressure_in", 100),
    "u1.outlet_pressure": ("Pressure_out", 100),
    "u1.speed": ("Rotation", 1),
    "u1.opening": ("Servo_pos", 1),
}


class Player:
    """Starts the record when it is first asked, and stays on its last second."""

    def __init__(self, folder):
        self._record = {
            key: np.loadtxt(folder / f"{name}.txt", skiprows=2)[:, 1] * factor
            for key, (name, factor) in FILES.items()
        }
        self._started = None
        self.ended = None

    def __call__(self):
        self._started = self._started or time.monotonic()
        second = min(int((time.monotonic() - self._started) * SPEED), 3600)
        self.ended = self.ended or (second == 3600 and time.time())
        return {key: float(values[second]) for key, values in self._record.items()}


def test_expected_power_meets_what_the_unit_made(installation, records):
    text, player = PLANT.format(port=free_port()), Player(records / "trollheim")
    installation.start_server()
    installation.add_plant(text)

    def all_stored():
        return player.ended and installation.readings().time.max(initial=0) > player.ended

    installation.watch_while_serving(player, lambda edge: edge.wait_for(all_stored, 120))
    rows = installation.readings(["u1.power", "u1.expected_power"])
    power = rows["u1.power"]
    steady = (power > 125_000) & (np.abs(np.gradient(power)) < 500)
    assert steady.sum() >= 15
    np.testing.assert_allclose(rows["u1.expected_power"][steady], power[steady], rtol=0.03)
    assert set(installation.alarms()) == {"stopped"}

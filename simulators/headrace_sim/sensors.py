"""Sensors: which a plant has, and how they fall short of the truth."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from headrace.channels import Channel, channel, channels
from headrace.columns import Floats
from headrace.plant.wiring import feeds
from headrace.quantities import GRAVITY, Kind
from headrace.signals import Averaging
from headrace_sim.faults import Fault
from headrace_sim.noise import generator, wander
from headrace_sim.rows import Rows
from headrace_sim.site import Site


class Errors(NamedTuple):
    """The most that a kind of sensor is off. Noise is the deviation of a single reading."""

    gain: float = 0.0
    offset: float = 0.0
    noise: float = 0.0
    relative_noise: float = 0.0


_ERRORS = {
    Kind.CONCENTRATION: Errors(gain=0.1, relative_noise=0.05),
    Kind.CURRENT: Errors(gain=0.01, relative_noise=0.004),
    Kind.ENERGY: Errors(gain=0.01),
    Kind.FLOW: Errors(gain=0.03, relative_noise=0.01),
    Kind.FREQUENCY: Errors(gain=2e-4, relative_noise=4e-4),
    Kind.LENGTH: Errors(offset=0.015, noise=0.004),
    Kind.PERCENTAGE: Errors(offset=0.7, noise=0.08),
    Kind.POWER: Errors(gain=0.01, relative_noise=0.003),
    Kind.PRESSURE: Errors(gain=0.007, relative_noise=0.002),
    Kind.REACTIVE_POWER: Errors(gain=0.02, relative_noise=0.006),
    Kind.ROTATION: Errors(relative_noise=4e-4),
    Kind.TEMPERATURE: Errors(offset=1.0, noise=0.1),
    Kind.VIBRATION: Errors(gain=0.08, relative_noise=0.04),
    Kind.VOLTAGE: Errors(gain=0.005, relative_noise=0.001),
}
_DROPOUT = 300.0  # seconds: the time scale of a loose wire's bad spells


def fitted(site: Site, folder: Path) -> list[str]:
    """What the plant file's devices read; with no devices, what such a plant could measure."""
    plant = site.plant
    if plant.devices:
        wired = (feed.key for device in plant.devices for feed in feeds(plant, device, folder))
        return list(dict.fromkeys(wired))
    absent = {"gross_head", "weir_stage", "river_flow"}
    absent |= set() if plant.settling_basin else {"sediment"}
    absent |= (
        set() if plant.river.reserved_flow or plant.river.reserved_share else {"residual_flow"}
    )
    absent -= {gauge.level for gauge in plant.gauges}
    for unit, governor in zip(plant.units, site.governors, strict=True):
        names = ["outlet_pressure"] + ["ballast_power"] * (governor != "elc")
        names += ["opening_setpoint", "oil_pressure"] * (governor != "flow")
        names += ["voltage_l2", "voltage_l3", "current_l2", "current_l3"] * (unit.phases == 1)
        absent |= {f"{unit.id}.{name}" for name in names}
    return [key for key in channels(plant) if key not in absent]


class Sensors:
    """`bias` and `noise` scale the errors; `dropouts` is the share of time that each is unknown."""

    def __init__(
        self, site: Site, keys: Iterable[str], bias: float, noise: float, dropouts: float
    ) -> None:
        known = channels(site.plant)
        self.channels = {key: known.get(key) or channel(site.plant, key) for key in keys}
        self._site = site
        self._bias = bias
        self._noise = noise
        self._dropouts = dropouts

    def miscalibration(self, key: str) -> tuple[float, float]:
        """The gain and the offset of a sensor."""
        # One meter measures both power and energy.
        meter = key.replace("load_energy", "load").replace(".energy", ".power")
        gain, offset = self._bias * generator(self._site.seed, "bias", meter).uniform(-1, 1, 2)
        errors = _errors(self.channels[key])
        return 1 + gain * errors.gain, offset * errors.offset

    def read(self, rows: Rows, chance: np.random.Generator | None = None) -> dict[str, Floats]:
        """The rows' columns, as polls a second apart would give them."""
        polls = max(rows.interval, 1.0)
        columns = {}
        for key, sensor in self.channels.items():
            errors = _errors(sensor)
            gain, offset = self.miscalibration(key)
            true = rows.means[key]
            deviation = errors.noise + errors.relative_noise * np.abs(true)
            if sensor.kind is Kind.PRESSURE:  # turbulence, and a transmitter's share of its span
                deviation += 2e-4 * GRAVITY * self._site.plant.gross_head * ("inlet" in key)
            deviation *= self._noise
            source = chance or generator(self._site.seed, "noise", key, int(rows.time[0]))
            # Part of the noise is too slow to average out.
            noise = source.standard_normal(len(true)) * deviation * math.sqrt(0.04 + 0.96 / polls)
            shift = offset + noise + self._gaps(key, rows.time)
            columns[key] = _rounded(gain * true + shift, sensor)
            reach = deviation * math.sqrt(1.5 * math.log(polls))
            for name, sign in zip(sensor.extreme_keys, (-1, 1), strict=False):
                if name in rows.extremes:
                    extreme = gain * rows.extremes[name] + shift + sign * reach
                    columns[name] = _rounded(extreme, sensor)
        return columns

    def _gaps(self, key: str, time: Floats) -> Floats | float:
        if not self._dropouts:
            return 0.0
        luck = wander(self._site.seed, f"gaps of {key}", time // _DROPOUT, 1)
        return np.where(luck < 2 * self._dropouts - 1, np.nan, 0)

    def spoil(
        self,
        time: Floats,
        columns: dict[str, Floats],
        faults: Sequence[Fault],
        held: dict[Fault, float],
    ) -> None:
        """Applies the faults of sensors. `held` remembers what the stuck ones repeat."""
        for fault in faults:
            if fault.code not in {"sensor_stuck", "sensor_implausible"}:
                continue
            sensor, growth = self.channels[str(fault.target)], fault.growth(time)
            present = (time >= fault.start) & (time < fault.end)
            known = columns[sensor.key][present & np.isfinite(columns[sensor.key])]
            if not len(known):
                continue
            for key in {sensor.key, *sensor.extreme_keys} & columns.keys():
                wrong = _wrong(fault, sensor, columns[key], held.setdefault(fault, float(known[0])))
                blend = np.where(growth == 1, wrong, columns[key] + growth * (wrong - columns[key]))
                columns[key] = np.where(present, np.round(blend, sensor.decimals), columns[key])


def _wrong(fault: Fault, sensor: Channel, column: Floats, first: float) -> Floats | float:
    if fault.code == "sensor_stuck":
        return first
    return 1.1 * abs(sensor.high) + 1 if fault.size is None else fault.size * column


def _errors(sensor: Channel) -> Errors:
    if sensor.kind is None or sensor.key.endswith("setpoint"):
        return Errors()
    return _ERRORS.get(sensor.kind, Errors())


def _rounded(values: Floats, sensor: Channel) -> Floats:
    if sensor.averaging is Averaging.STATE:
        return np.round(values)
    return np.round(values, sensor.decimals) + 0.0  # no negative zero

"""A plant's channels: the catalogue's signals, named and sized for that plant."""

import math
from dataclasses import dataclass

from headrace.errors import InputError, suggestion
from headrace.plant import Plant, Unit
from headrace.quantities import GRAVITY, Kind
from headrace.signals import FEEDER_SIGNALS, PLANT_SIGNALS, UNIT_SIGNALS, Averaging, Scale, Signal

_LOW_VOLTAGE = 230.0
_HIGHEST_GENERATOR_VOLTAGE = 15_000.0


@dataclass(frozen=True, slots=True)
class Channel:
    """One signal of one unit, feeder or plant."""

    key: str  # `u1.power`, `ward1.energy`, `load`
    owner: str | None  # the unit or the feeder; None for the plant
    signal: Signal | None  # None for a signal that the plant declares itself
    label: str
    unit: str
    low: float
    high: float
    decimals: int  # the resolution is 10 ** -decimals

    @property
    def kind(self) -> Kind | None:
        return self.signal.kind if self.signal else None

    @property
    def averaging(self) -> Averaging:
        return self.signal.averaging if self.signal else Averaging.MEAN

    @property
    def extreme_keys(self) -> tuple[str, ...]:
        """The columns that hold a row's lowest and highest reading, where it keeps them."""
        keeps = self.signal is not None and self.signal.extremes
        return (f"{self.key}_min", f"{self.key}_max") if keeps else ()


def channels(plant: Plant) -> dict[str, Channel]:
    """Every channel that the plant could have, by key, whether or not a sensor feeds it."""
    whole = _scales(plant, plant.units)
    found = [_sized(signal, None, whole) for signal in PLANT_SIGNALS.values()]
    for unit in plant.units:
        scales = _scales(plant, (unit,))
        found += [_sized(signal, unit.id, scales) for signal in UNIT_SIGNALS.values()]
    for feeder in plant.feeders:
        found += [_sized(signal, feeder.id, whole) for signal in FEEDER_SIGNALS.values()]
    for own in plant.signals:
        label, decimals = own.label or own.id, _decimals(own.resolution)
        found.append(Channel(own.id, None, None, label, own.unit, own.min, own.max, decimals))
    return {channel.key: channel for channel in found}


def channel(plant: Plant, key: str) -> Channel:
    """The channel of that key, or an error that suggests the nearest."""
    known = channels(plant)
    if key not in known:
        raise InputError(f"unknown signal {key!r}: {suggestion(key, known)}")
    return known[key]


def _scales(plant: Plant, units: tuple[Unit, ...]) -> dict[Scale, tuple[float, float]]:
    """Each design figure twice: the smallest it may be, for resolution, and the largest."""
    power = sum(unit.rated_power for unit in units)
    flow = sum(unit.design_flow for unit in units)
    pressure = GRAVITY * plant.gross_head
    if plant.voltage:
        lowest = highest = plant.voltage
    else:
        lowest = _LOW_VOLTAGE
        highest = _LOW_VOLTAGE if power < 200 else _HIGHEST_GENERATOR_VOLTAGE
    return {
        Scale.NONE: (1, 1),
        Scale.POWER: (power, power),
        Scale.FLOW: (flow, flow),
        Scale.HEAD: (plant.gross_head, plant.gross_head),
        Scale.PRESSURE: (pressure, pressure),
        Scale.VOLTAGE: (lowest, highest),
        Scale.CURRENT: (1000 * power / (3 * highest), 1000 * power / lowest),
    }


def _sized(signal: Signal, owner: str | None, scales: dict[Scale, tuple[float, float]]) -> Channel:
    smallest, largest = scales[signal.scale]
    return Channel(
        key=f"{owner}.{signal.name}" if owner else signal.name,
        owner=owner,
        signal=signal,
        label=signal.label,
        unit=signal.unit,
        low=signal.low * largest,
        high=signal.high * largest,
        decimals=_decimals(signal.resolution * smallest),
    )


def _decimals(step: float) -> int:
    return math.ceil(-math.log10(step) - 1e-9)

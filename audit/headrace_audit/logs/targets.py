"""What a column can be mapped to, and how its values become that."""

import re
from dataclasses import dataclass, replace

from headrace.channels import Channel, channels
from headrace.errors import InputError, suggestion
from headrace.plant import Plant
from headrace.quantities import Conversion, Kind, conversion, kinds_of, split_quantity
from headrace.signals import UNIT_SIGNALS, Averaging
from headrace_audit.tables.columns import fold

PER_INTERVAL = "_per_interval"
_INTERVAL_NAME = re.compile(r"[_.](per_interval|interval|delta)$")
_INTERVAL_UNIT = re.compile(
    r"(?<=wh)\s*(/|per\s)\s*(interval|row|period|day|d|month|\d+ ?min)$", re.I
)
_APPARENT = {"va": "W", "kva": "kW", "mva": "MW"}


@dataclass(frozen=True, slots=True)
class Target:
    key: str  # a channel's, one of its extremes', or a counter's with PER_INTERVAL after it
    channel: Channel
    rating: float  # of the unit or the plant, in kW

    @property
    def is_per_interval(self) -> bool:
        return self.key == self.channel.key + PER_INTERVAL

    @property
    def is_counter(self) -> bool:
        return self.channel.averaging is Averaging.COUNTER and not self.is_per_interval

    @property
    def power_key(self) -> str:
        """The power of which this is the energy."""
        return f"{self.channel.owner}.power" if self.channel.owner else "load"

    def per_interval(self) -> "Target":
        return replace(self, key=self.channel.key + PER_INTERVAL)


class Targets:
    """A plant's targets, found by any likely spelling."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        ratings: dict[str | None, float] = {unit.id: unit.rated_power for unit in plant.units}
        self.by_key: dict[str, Target] = {}
        for channel in channels(plant).values():
            target = Target(channel.key, channel, ratings.get(channel.owner, plant.rated_power))
            further = [channel.key + PER_INTERVAL] if target.is_counter else channel.extreme_keys
            self.by_key |= {key: replace(target, key=key) for key in (channel.key, *further)}
        self._by_letters = {_letters(key): target for key, target in self.by_key.items()}

    def of_heading(self, text: str) -> Target | None:
        """The target that a heading names in full, as `u1.power` and `U1 Power` do."""
        return self.by_key.get(text) or self._by_letters.get(_letters(text))

    def named(self, text: str) -> Target:
        """The target that a map names. A plant with one unit may leave out the unit's id."""
        name = _INTERVAL_NAME.sub(PER_INTERVAL, text.strip())
        first = f"{self.plant.units[0].id}.{name}"
        found = self.of_heading(name) or (len(self.plant.units) == 1 and self.of_heading(first))
        if found:
            return found
        if name.lower() in UNIT_SIGNALS:
            raise InputError(f"say which unit's {name} it is, as in {first!r}")
        raise InputError(f"unknown signal {text!r}: {suggestion(text, self.by_key)}")

    def in_unit(self, target: Target, unit: str | None) -> tuple[Target, Conversion]:
        """The target and conversion for values in that unit. kWh for a power is per interval."""
        if unit is None:
            return target, Conversion(1)
        scale, unit = _scaled(unit)
        bare = _INTERVAL_UNIT.sub("", unit)
        if Kind.ENERGY in kinds_of(bare):
            energies = (t for t in self.by_key.values() if t.is_per_interval)
            if target.is_counter and bare != unit:
                target = target.per_interval()
            target = next((t for t in energies if t.power_key == target.key), target)
        factor, offset = _conversion(target.channel, bare)
        return target, Conversion(factor * scale, offset)


def is_apparent(unit: str | None) -> bool:
    return (unit or "").lower() in _APPARENT


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", fold(text))


def _scaled(unit: str) -> tuple[float, str]:
    """`0.1 kW` and `x40 kWh` are units too: registers and meters count in such steps."""
    if kinds_of(unit) or not re.match(r"[x×*]?\s*[-+]?[\d.]", unit):
        return 1, unit
    scale, rest = split_quantity(unit.lstrip("x×* "))
    return scale, rest.lstrip("*× ")


def _conversion(channel: Channel, unit: str) -> Conversion:
    if not unit or fold(unit) == fold(channel.unit):
        return Conversion(1)
    if channel.kind is Kind.POWER:
        unit = _APPARENT.get(unit.lower(), unit)
    if channel.kind is not None:
        return conversion(unit, channel.kind)
    if not channel.unit:
        return Conversion(1)
    for kind in kinds_of(channel.unit):
        if kind in kinds_of(unit):
            given, own = conversion(unit, kind), conversion(channel.unit, kind)
            return Conversion(given.factor / own.factor, (given.offset - own.offset) / own.factor)
    raise InputError(f"cannot turn {unit!r} into {channel.unit!r}")

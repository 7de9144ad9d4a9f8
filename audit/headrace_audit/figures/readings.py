"""A log's columns, each with how long its values hold."""

from collections.abc import Iterable, Sequence
from functools import cached_property, reduce

import numpy as np

from headrace.channels import channels
from headrace.columns import Columns, Floats
from headrace.ledger.counters import CounterEvent, CounterSteps, counter_steps
from headrace.ledger.energy import Metering, mean_power
from headrace.ledger.holding import Held, Pace
from headrace.plant import Plant, Unit
from headrace.signals import Averaging

_MOST_UPSETS = 0.25  # of a counter's readings; beyond it, the column is something else
_FEW_UPSETS = 3


class Readings:
    """The columns of one audit. A value that cannot be true is unknown here."""

    def __init__(self, plant: Plant, columns: Columns, max_gap: float | None) -> None:
        self.plant, self.time, self.max_gap = plant, columns.time, max_gap
        self.logged, self.channels = columns, channels(plant)
        self.impossible: dict[str, int] = {}
        """How many values were outside their channel's range."""
        self.counter_events: dict[str, list[CounterEvent]] = {}
        self.refused_counters: set[str] = set()
        self.from_counter: dict[str, Held] = {}
        """The power signals that were not logged, and are worked out from a counter."""
        self._ends = self._blank_rows(columns)
        self._pace = Pace(self.time, max_gap, self._ends)
        self._logged = {
            key: values
            for key, values in columns.values.items()
            if not np.isnan(values[0]) or not np.isnan(values).all()
        }
        self._ratings = {
            **{f"{unit.id}.energy": unit.rated_power for unit in plant.units},
            **{f"{feeder.id}.energy": plant.rated_power for feeder in plant.feeders},
            "load_energy": plant.rated_power,
        }
        for key in self._ratings:
            self._power_from_counter(key)
        self.from_uses = self._power_from_uses()
        """A lone unit's power that was not logged, as its load and ballast added up."""

    @cached_property
    def outputs(self) -> dict[str, Metering]:
        """Of the units that have power or a counter."""
        return self._meterings(unit.id for unit in self.plant.units)

    @cached_property
    def feeders(self) -> dict[str, Metering]:
        return self._meterings(feeder.id for feeder in self.plant.feeders)

    @cached_property
    def load(self) -> Metering | None:
        return self._metering("load_energy")

    def power(self, unit: Unit) -> Held | None:
        output = self.outputs.get(unit.id)
        return output.power if output and is_known(output.power) else None

    def __contains__(self, key: str) -> bool:
        return key in self._logged

    @property
    def keys(self) -> list[str]:
        """Of the signals that the log has."""
        return [key for key in self.channels if key in self._logged]

    @cached_property
    def end(self) -> float:
        """When the last reading of power stops holding. A counter tells nothing past its last."""
        meterings = [*self.outputs.values(), *([self.load] if self.load else [])]
        held = max((part.power.seconds[-1] for part in meterings), default=self.row_seconds[-1])
        return float(self.time[-1] + held)

    @cached_property
    def row_seconds(self) -> Floats:
        """How long each row holds, whatever it is a reading of."""
        if not len(self._ends):
            return self._pace.seconds
        return self._pace.seconds * ~np.isin(self.time, self._ends)

    def held(self, key: str) -> Held | None:
        """A signal's possible values; None where the log does not have it."""
        if key not in self._logged:
            return None
        held, channel = self._pace.hold(self._logged[key]), self.channels[key]
        values = held.values
        if np.fmin.reduce(values) < channel.low or np.fmax.reduce(values) > channel.high:
            impossible = (values < channel.low) | (values > channel.high)
            self.impossible[key] = int(np.count_nonzero(impossible))
            return held.where(~impossible)
        return held

    def aligned(self) -> Columns:
        """For the assessment: each row with every value that holds at its time."""
        values = {key: held.values for key, held in (self.from_counter | self.from_uses).items()}
        return Columns(self.time, values | {key: self._aligned(key) for key in self._logged})

    def _aligned(self, key: str) -> Floats:
        counter = key in self.channels and self.channels[key].averaging is Averaging.COUNTER
        return self._logged[key] if counter else self._pace.repeat(self._logged[key])

    def _blank_rows(self, columns: Columns) -> Floats:
        rows = np.arange(len(columns))
        for values in columns.values.values():
            rows = rows[np.isnan(values[rows])]
        return self.time[rows]

    def _meterings(self, owners: Iterable[str]) -> dict[str, Metering]:
        return {owner: found for owner in owners if (found := self._metering(f"{owner}.energy"))}

    def _metering(self, counter_key: str) -> Metering | None:
        key = _power_key(counter_key)
        power = self.from_counter.get(key) or self.from_uses.get(key) or self.held(key)
        counter = self._counter(counter_key)
        if power is None and counter is not None:
            power = Held(np.full(len(self.time), np.nan), np.zeros(len(self.time)))
        return Metering(self.time, power, counter, self._ratings[counter_key]) if power else None

    def _power_from_counter(self, counter_key: str) -> None:
        key = _power_key(counter_key)
        counter = None if key in self._logged else self._counter(counter_key)
        rating = self._ratings[counter_key]
        if counter and (power := mean_power(self.time, counter, rating, self.max_gap)):
            self.from_counter[key] = power

    def _power_from_uses(self) -> dict[str, Held]:
        unit, *others = (unit.id for unit in self.plant.units)
        if others or f"{unit}.power" in self or f"{unit}.energy" in self:
            return {}
        load, ballast = self.held("load"), self.held(f"{unit}.ballast_power")
        return {f"{unit}.power": total([load, ballast])} if load and ballast else {}

    def _counter(self, key: str) -> CounterSteps | None:
        if key not in self._logged:
            return None
        steps = counter_steps(self.time, self._logged[key], self._ratings[key])
        upsets = sum(event.kind != "wrap" for event in steps.events)
        readings = np.count_nonzero(~np.isnan(self._logged[key]))
        if upsets > max(_MOST_UPSETS * readings, _FEW_UPSETS):
            self.refused_counters.add(key)
            return None
        self.counter_events[key] = steps.events
        return steps


def _power_key(counter_key: str) -> str:
    return "load" if counter_key == "load_energy" else counter_key.removesuffix("energy") + "power"


def total(parts: Sequence[Held], *, of_known: bool = False) -> Held:
    """The sum of signals, known while all of them are; with `of_known`, while any is."""
    values = reduce(np.add, (part.values for part in parts))
    if of_known and len(parts) > 1 and len(partial := np.flatnonzero(np.isnan(values))):
        some = np.array([part.values[partial] for part in parts])
        values[partial] = np.where(np.isnan(some).all(axis=0), np.nan, np.nansum(some, axis=0))
    return Held(values, (longest if of_known else shortest)(part.seconds for part in parts))


def longest(seconds: Iterable[Floats]) -> Floats:
    """Row by row. Complete signals share one array of seconds, which needs no comparing."""
    return reduce(lambda one, other: one if one is other else np.maximum(one, other), seconds)


def shortest(seconds: Iterable[Floats]) -> Floats:
    return reduce(lambda one, other: one if one is other else np.minimum(one, other), seconds)


def is_known(held: Held) -> bool:
    return not np.isnan(held.values[0]) or not np.isnan(held.values).all()

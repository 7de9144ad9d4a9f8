"""A log's columns, each with how long its values hold."""

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from headrace.channels import channels
from headrace.columns import Columns, Floats
from headrace.ledger.counters import CounterSteps, counter_steps
from headrace.ledger.energy import Metering, mean_power
from headrace.ledger.holding import Held, hold, holding_seconds
from headrace.plant import Plant
from headrace.signals import Averaging

_MOST_UPSETS = 0.5  # of a counter's steps; beyond it, the column is something else


class Readings:
    """The columns of one audit. A value that cannot be true is unknown here."""

    def __init__(self, plant: Plant, columns: Columns, max_gap: float | None) -> None:
        self.plant, self.time, self.max_gap = plant, columns.time, max_gap
        self.channels = channels(plant)
        self.impossible: dict[str, int] = {}
        """How many values were outside their channel's range."""
        self.counters: dict[str, CounterSteps] = {}
        self.refused_counters: list[str] = []
        self.from_counter: set[str] = set()
        """The power signals that were not logged, and are worked out from a counter."""
        self._row_seconds = holding_seconds(self.time, max_gap)
        self._ends = self._blank_rows(columns)
        self._held: dict[str, Held] = {}
        self._logged = {
            key: values
            for key, values in columns.values.items()
            if not np.isnan(values[0]) or not np.isnan(values).all()
        }
        self.outputs = self._meterings([(unit.id, unit.rated_power) for unit in plant.units])
        self.feeders = self._meterings([(f.id, plant.rated_power) for f in plant.feeders])
        self.load = self._metering("load", "load_energy", plant.rated_power)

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
            return self._row_seconds
        return self._row_seconds * ~np.isin(self.time, self._ends)

    def held(self, key: str) -> Held | None:
        """A signal's possible values; None where the log does not have it."""
        if key not in self._logged:
            return None
        held, channel = self._hold(key), self.channels[key]
        values = held.values
        if np.fmin.reduce(values) < channel.low or np.fmax.reduce(values) > channel.high:
            impossible = (values < channel.low) | (values > channel.high)
            self.impossible[key] = int(np.count_nonzero(impossible))
            return held.where(~impossible)
        return held

    def aligned(self) -> Columns:
        """For the assessment: each row with every value that holds at its time."""
        values = {key: self._held[key].values for key in self.from_counter}
        for key, logged in self._logged.items():
            counter = key in self.channels and self.channels[key].averaging is Averaging.COUNTER
            values[key] = logged if counter else self._hold(key).values
        return Columns(self.time, values)

    def _hold(self, key: str) -> Held:
        if key not in self._held:
            values = self._logged[key]
            if not np.isnan(values.min()):
                self._held[key] = Held(values, self._row_seconds)
            else:
                self._held[key] = self._shared(hold(self.time, values, self.max_gap, self._ends))
        return self._held[key]

    def _shared(self, held: Held) -> Held:
        """Signals of one device are missing together, so one array of seconds serves them all."""
        last = next(reversed(self._held.values()), None)
        same = last is not None and np.array_equal(last.seconds, held.seconds)
        return Held(held.values, last.seconds) if last and same else held

    def _blank_rows(self, columns: Columns) -> Floats:
        rows = np.arange(len(columns))
        for values in columns.values.values():
            rows = rows[np.isnan(values[rows])]
        return self.time[rows]

    def _meterings(self, ratings: Sequence[tuple[str, float]]) -> dict[str, Metering]:
        found = ((id_, self._metering(f"{id_}.power", f"{id_}.energy", kw)) for id_, kw in ratings)
        return {owner: metering for owner, metering in found if metering}

    def _metering(self, power_key: str, counter_key: str, rated_kw: float) -> Metering | None:
        power, counter = self.held(power_key), self._counter(counter_key, rated_kw)
        if power is None and counter is not None:
            power = mean_power(self.time, counter, rated_kw, self.max_gap)
            if power is None:
                power = Held(np.full(len(self.time), np.nan), np.zeros(len(self.time)))
            else:
                self._held[power_key] = power
                self.from_counter.add(power_key)
        return None if power is None else Metering(self.time, power, counter, rated_kw)

    def _counter(self, key: str, rated_kw: float) -> CounterSteps | None:
        if key not in self._logged:
            return None
        steps = counter_steps(self.time, self._logged[key], rated_kw)
        if np.isnan(steps.kwh).sum() > _MOST_UPSETS * max(len(steps.kwh), 2):
            self.refused_counters.append(key)
            return None
        self.counters[key] = steps
        return steps


def total(parts: Sequence[Held], *, of_known: bool = False) -> Held:
    """The sum of signals, known while all of them are; with `of_known`, while any is."""
    values = reduce(np.add, (part.values for part in parts))
    if of_known and len(parts) > 1 and len(partial := np.flatnonzero(np.isnan(values))):
        some = np.array([part.values[partial] for part in parts])
        values[partial] = np.where(np.isnan(some).all(axis=0), np.nan, np.nansum(some, axis=0))
    combine = np.maximum if of_known else np.minimum
    return Held(values, reduce(combine, (part.seconds for part in parts)))


def is_known(held: Held) -> bool:
    return not np.isnan(held.values[0]) or not np.isnan(held.values).all()

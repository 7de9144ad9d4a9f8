"""A simulated plant, and its history as rows."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from headrace.columns import Columns, Floats
from headrace.errors import InputError
from headrace.plant import Plant
from headrace.plant.wiring import feeds
from headrace_sim import rows, transients
from headrace_sim.balance import balance
from headrace_sim.faults import KINDS, Fault, complete
from headrace_sim.rows import Memory, Rows
from headrace_sim.sensors import Sensors, fitted
from headrace_sim.site import Site
from headrace_sim.truth import truth
from headrace_sim.world import World

MOST_ROWS = 50_000_000
_INSTANTS_AT_ONCE = 400_000  # over all units; bounds the memory
_LONGEST_PART = 45 * 86400


class Simulation:
    """The same plant, seed and settings give the same readings.

    `sensors` are channel keys; without them, those of the plant file's devices, or with no devices
    all that suit the plant. `tolerance` is how far the true plant may be from the file's figures.
    `bias` and `noise` scale the sensors' errors, 1 being what cheap instruments have. `dropouts` is
    the share of time that each sensor is unknown. `folder` is where users' own profiles are.
    """

    def __init__(
        self,
        plant: Plant,
        *,
        seed: int = 0,
        sensors: Iterable[str] | None = None,
        tolerance: float = 0.005,
        bias: float = 0.3,
        noise: float = 1.0,
        dropouts: float = 0.0,
        folder: Path = Path(),
    ) -> None:
        settings = {"tolerance": (tolerance, 0.1), "bias": (bias, 10), "dropouts": (dropouts, 1)}
        for name, (value, most) in settings.items():
            if not 0 <= value <= most:
                raise InputError(f"the {name} should be from 0 to {most}, not {value:g}")
        self.plant = plant
        self.folder = folder
        self.site = Site(plant, seed, tolerance)
        self.world = World(self.site)
        keys = fitted(self.site, folder) if sensors is None else sensors
        self.sensors = Sensors(self.site, keys, bias, noise, dropouts)

    def complete(self, fault: Fault) -> Fault:
        """The fault with its target and size; an InputError if this plant cannot have it."""
        return complete(fault, self.site, self.sensors.channels)

    def possible_faults(self) -> list[str]:
        possible = []
        for code in KINDS:
            with suppress(InputError):
                possible.append(self.complete(Fault(code)).code)
        return possible

    def history(
        self, start: float, end: float, interval: float, faults: Iterable[Fault] = ()
    ) -> Columns:
        """Rows from `start` until `end`, each the mean of the `interval` that follows its time."""
        parts = list(self.parts(start, end, interval, faults))
        values = {key: np.concatenate([part[key] for part in parts]) for key in parts[0].values}
        return Columns(np.concatenate([part.time for part in parts]), values)

    def parts(
        self, start: float, end: float, interval: float, faults: Iterable[Fault] = ()
    ) -> Iterator[Columns]:
        """The same history piece by piece, for one that would not fit in memory."""
        if not 0.5 <= interval <= 86400:
            raise InputError(f"rows must be from 0.5 s to 1 day apart, not {interval:g} s")
        if not 0 <= start < end < 1e10:
            raise InputError("the period must end after it starts, and lie within 1970 to 2285")
        known = [self.complete(fault) for fault in faults]
        count = max(math.ceil((end - start) / interval - 1e-9), 1)
        if count > MOST_ROWS:
            raise InputError(
                f"that is {count:,} rows, and {MOST_ROWS:,} is the most: ask for fewer"
            )
        width = len(self.plant.units) * rows.looks_per_row(interval, known, start, end)
        size = max(min(_INSTANTS_AT_ONCE // width, int(_LONGEST_PART / interval)), 1)
        memory = Memory()
        for first in range(0, count, size):
            time = start + interval * np.arange(first, min(first + size, count), dtype=float)
            part = self.observe(self.true_rows(time, interval, known, memory), known, memory)
            heard = np.ones(len(time), bool)
            for fault in known:
                heard &= (fault.code != "plant_silent") | (time < fault.start) | (time >= fault.end)
            yield part if heard.all() else part.rows(heard)

    def true_rows(
        self, time: Floats, interval: float, faults: Sequence[Fault], memory: Memory
    ) -> Rows:
        upsets = self.world.timetable.upsets(time[0], time[-1] + interval, faults)
        at = rows.instants(time, interval, upsets, faults)
        scene = self.world.scene(at.time, faults)
        state, memory.drained = balance(self.site, scene.now, at.held, memory.drained)
        transients.swing(self.site, at.time, scene.now, state, at.unstepped)
        transients.follow(self.site, at.time, scene.now, state, at.first, at.last)
        sensors = self.sensors.channels.values()
        true = rows.averaged(time, interval, at, truth(self.site, scene, state), sensors)
        rows.remember(self.site, true, sensors, memory)
        return true

    def observe(
        self,
        true: Rows,
        faults: Sequence[Fault],
        memory: Memory,
        chance: np.random.Generator | None = None,
    ) -> Columns:
        columns = self.sensors.read(true, chance)
        self.sensors.spoil(true.time, columns, faults, memory.stuck)
        for fault in faults:
            if fault.code == "device_silent":
                silent = (true.time >= fault.start) & (true.time < fault.end)
                for key in self._columns_of(str(fault.target)) & columns.keys():
                    columns[key][silent] = np.nan
        return Columns(true.time, columns)

    def _columns_of(self, device_id: str) -> set[str]:
        device = next(device for device in self.plant.devices if device.id == device_id)
        keys = [feed.key for feed in feeds(self.plant, device, self.folder)]
        return {key + suffix for key in keys for suffix in ("", "_min", "_max")}

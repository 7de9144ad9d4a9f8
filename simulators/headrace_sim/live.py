"""A simulated plant that steps along with the clock."""

import time as clock
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from headrace.columns import Columns
from headrace.signals import Averaging
from headrace_sim import rows, transients
from headrace_sim.balance import balance
from headrace_sim.faults import Fault, kind_of
from headrace_sim.noise import generator
from headrace_sim.physics import State
from headrace_sim.rows import Memory, Rows
from headrace_sim.simulation import Simulation
from headrace_sim.transients import STEP
from headrace_sim.truth import truth

_REFRESH = 2  # steps: a meter's display changes about twice a second
_MOST_STEPS = 240  # after a longer pause, as of a laptop's lid, the plant is found settled
_WARM_UP = 3 * 3600.0


class LivePlant:
    """Goes on from the history that ends at `start`; with `after`, so do its energy counters."""

    def __init__(
        self,
        simulation: Simulation,
        start: float | None = None,
        faults: Iterable[Fault] = (),
        after: Columns | None = None,
    ) -> None:
        self.simulation = simulation
        self.time = clock.time() if start is None else start
        self._faults = [simulation.complete(fault) for fault in faults]
        self._memory = Memory()
        self._chance = generator(simulation.site.seed, "live", int(self.time))
        self._state: State | None = None
        self._settle(_WARM_UP)
        if after is not None and len(after):
            self._take_counters(after)
        self._values = self._step(1)

    @property
    def active_faults(self) -> list[Fault]:
        return [fault for fault in self._faults if fault.start <= self.time < fault.end]

    def start_fault(
        self, code: str, target: str | None = None, size: float | None = None, ramp: float = 0
    ) -> Fault:
        """Starting one that is there already changes nothing."""
        fault = self.simulation.complete(
            Fault(code, self.time, size=size, ramp=ramp, target=target)
        )
        for other in self.active_faults:
            if (other.code, other.target) == (fault.code, fault.target):
                return other
        self._faults.append(fault)
        return fault

    def clear_fault(self, code: str) -> None:
        kind_of(code)
        ended = {f for f in self.active_faults if f.code == code}
        recent = [fault for fault in self._faults if fault.end > self.time - _WARM_UP]
        self._faults = [replace(f, end=self.time) if f in ended else f for f in recent]

    def silent_devices(self) -> set[str]:
        faults = self.active_faults
        if any(fault.code == "plant_silent" for fault in faults):
            return {device.id for device in self.simulation.plant.devices}
        return {str(fault.target) for fault in faults if fault.code == "device_silent"}

    def read(self, now: float | None = None) -> dict[str, float]:
        """Steps on to that time, by default the clock's, and gives what the sensors show."""
        steps = int(((clock.time() if now is None else now) - self.time) / STEP)
        if steps > _MOST_STEPS:
            self.time += (steps - _REFRESH) * STEP
            self._settle((steps - _REFRESH) * STEP)
            steps = _REFRESH
        if steps >= _REFRESH:
            self._values = self._step(steps)
        elif steps < -_MOST_STEPS:  # the clock was set back
            self.time += steps * STEP
        return self._values

    def _settle(self, span: float) -> None:
        """Passes the span before the present in long strides."""
        stride = span / 24
        time = self.time - stride * np.arange(24, 0, -1)
        self.simulation.true_rows(time, stride, self._faults, self._memory)
        self._state = None

    def _take_counters(self, history: Columns) -> None:
        sensors = self.simulation.sensors
        for key, sensor in sensors.channels.items():
            known = np.flatnonzero(np.isfinite(history[key]))[-2:]
            if sensor.averaging is Averaging.COUNTER and len(known):
                times, counts = history.time[known], history[key][known]
                rate = max(counts[-1] - counts[0], 0) / max(times[-1] - times[0], 1)
                count = counts[-1] + rate * max(self.time - times[-1], 0)
                self._memory.counters[key] = count / sensors.miscalibration(key)[0]

    def _step(self, steps: int) -> dict[str, float]:
        simulation, site, memory = self.simulation, self.simulation.site, self._memory
        time = self.time + STEP * np.arange(steps + 1)
        scene = simulation.world.scene(time, self._faults)
        held = np.where(time > self.time, STEP, 0.0)
        state, memory.drained = balance(site, scene.now, held, memory.drained)
        first, last = np.array([0]), np.array([steps])
        if self._state is not None:
            transients.put(state, first, self._state)
        transients.follow(site, time, scene.now, state, first, last)
        self._state, self.time = state.at(last), float(time[-1])

        true, sensors = truth(site, scene, state), simulation.sensors.channels
        latest = Rows(time[-1:], steps * STEP, {key: true[key][-1:] for key in sensors}, {})
        rows.remember(site, latest, sensors.values(), memory)
        seen = simulation.observe(
            latest._replace(interval=STEP), self._faults, memory, self._chance
        )
        return {key: float(column[0]) for key, column in seen.values.items()}

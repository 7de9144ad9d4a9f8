"""What the figures need of the assessment, taken from it as it works through the rows.

A year of each derived column takes 4 MB for each unit. So the losses are summed at once, and of
the other columns only those that figures use are kept.
"""

from collections import defaultdict
from collections.abc import Container, Mapping
from functools import partial

import numpy as np

from headrace.assessment import Finding, Job
from headrace.assessment.gathering import Gathered
from headrace.assessment.parts import assess_in_parts
from headrace.columns import Columns, Flags, Floats
from headrace.ledger.periods import Periods
from headrace_audit.figures.outdated import without_outdated
from headrace_audit.figures.readings import Readings

_KEPT = {"expected_power", "expected_band", "efficiency", "running", "outside_baseline", "head"}
_IDLE = {"lost_stopped", "lost_short_of_water", "lost_not_asked_for"}
_BLAMED = {"lost_rack", "lost_penstock", "lost_turbine"}


class Assessed:
    """What is expected rests on all the readings that hold; what is blamed, on the fresh ones."""

    def __init__(self, readings: Readings, quarters: Periods) -> None:
        self.lost_kwh: dict[str, Floats] = defaultdict(lambda: np.zeros(len(quarters.edges) - 1))
        """In each quarter of an hour, keyed as `u1.lost_rack`."""
        self.stopped: dict[str, Flags] = {
            unit.id: np.zeros(len(readings.time), np.bool_) for unit in readings.plant.units
        }
        self._readings, self._quarters = readings, quarters
        self._kept = Gathered(len(readings.time))

        plant, aligned = readings.plant, readings.aligned()
        fresh = without_outdated(plant, readings.logged, aligned)
        take = partial(self._take, _KEPT | _IDLE | (_BLAMED if fresh is None else set()))
        self.findings, self.state = assess_in_parts(Job(plant, aligned), take)
        if fresh is not None:
            found, self.state = assess_in_parts(Job(plant, fresh), partial(self._take, _BLAMED))
            self.findings = _with_silences(found, self.findings)
        self.derived = Columns(readings.time, self._kept.values)

    def _take(self, wanted: Container[str], rows: slice, part: Mapping[str, Floats]) -> None:
        kept = {}
        which, quarters = self._quarters.around(rows)
        for key, values in part.items():
            unit, _, name = key.rpartition(".")
            if name not in wanted:
                continue
            if name in _KEPT:
                kept[key] = values
            elif output := self._readings.outputs.get(unit):
                self.lost_kwh[key][which] += quarters.integrate(values, output.power.seconds[rows])
            if name == "lost_stopped":
                self.stopped[unit][rows] = values > 0
        if kept:
            self._kept.add(rows, kept)


def _with_silences(fresh: list[Finding], held: list[Finding]) -> list[Finding]:
    """A device that is only slow has not fallen silent."""
    silences = [each for each in held if each.code == "device_silent"]
    return silences + [each for each in fresh if each.code != "device_silent"]

"""Lays the jobs of one pass end to end: the plants' own rows, and their units'."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, reduce
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from headrace.assessment.curves import Curves
from headrace.assessment.memory import SITE, SITE_DESIGN, UNIT, UNIT_DESIGN, Layout
from headrace.assessment.rows import Array, Rows
from headrace.assessment.spells import Spell
from headrace.assessment.state import State
from headrace.assessment.tables import (
    SITE_COLUMNS,
    UNIT_COLUMNS,
    Part,
    SiteFigures,
    UnitFigures,
    tables_of,
)
from headrace.assessment.unknown import UNKNOWN, absent, first_known, some
from headrace.columns import Columns, Flags, Floats
from headrace.design.gauges import gauge_flow
from headrace.plant import Plant
from headrace.rules import RULES

_FEW_ROWS = 100  # in a lane; with more, its extremes are quicker to check than each row
_RULE_NUMBERS = {code: number for number, code in enumerate(RULES)}


class Job(NamedTuple):
    """Rows of one plant, all later than those that its state has seen."""

    plant: Plant
    columns: Columns
    state: State | None = None


class Stack:
    """`site` and `plant` have a value for each instant of each plant.

    `units` and `unit` have one for each instant of each unit, and so has `its_plant`.
    """

    def __init__(self, jobs: Sequence[Job]) -> None:
        self.jobs = jobs
        self.states = states = [job.state or State() for job in jobs]
        self.tables = tables = [tables_of(job.plant) for job in jobs]
        counts = [len(job.columns) for job in jobs]
        self.site_parts = [table.site for table in tables]
        self.site = Rows(
            [(number, None) for number in range(len(jobs))],
            counts,
            _memory([s.site_memory() for s in states], self.site_parts, SITE, SITE_DESIGN),
        )
        owners = [(number, unit) for number, table in enumerate(tables) for unit in table.units]
        self.unit_parts = [tables[number].units[unit] for number, unit in owners]
        memories = [states[number].unit_memory(unit) for number, unit in owners]
        self.units = Rows(
            list(owners),
            [counts[number] for number, _ in owners],
            _memory(memories, self.unit_parts, UNIT, UNIT_DESIGN),
        )
        self.time: Floats = np.concatenate([job.columns.time for job in jobs], dtype=np.float64)
        self.one_unit_each = len(owners) == len(jobs)
        self._job_of_unit = np.array([number for number, _ in owners])

        figures = np.array([part.figures for part in self.site_parts])
        self.plant = self.its_plant = SiteFigures(*_in_rows(figures, self.site))
        if len(jobs) > 1 and not self.one_unit_each:
            self.its_plant = SiteFigures(*_in_rows(figures[self._job_of_unit], self.units))
        figures = np.array([part.figures for part in self.unit_parts])
        self.unit = UnitFigures(*_in_rows(figures, self.units))
        self.curves = Curves([part.curves for part in self.unit_parts], self.units.lane_of_row)
        self._limits = _in_rows(np.array([table.limits for table in tables]), self.site)
        self._gather()

    def reached(self, spells: Sequence[tuple[Spell, ...]]) -> Iterator[State]:
        """Each job's state as its memory now stands, with those spells."""
        first_unit, times = 0, self.time[self.site.lasts].tolist()
        for number, table in enumerate(self.tables):
            of_units = self.units.memory[first_unit : first_unit + len(table.units)]
            memory = np.concatenate((self.site.memory[number], of_units.ravel()))
            first_unit += len(table.units)
            yield State(times[number], tuple(table.units), memory, spells[number])

    def catch_up(self, state: State) -> None:
        """A lone job takes that state's spells, and the slots that it has not changed itself."""
        [begun], self.states = self.states, [state]
        if begun is state:
            return
        pairs = [(begun.site_memory(), state.site_memory())]
        pairs += [(begun.unit_memory(u), state.unit_memory(u)) for u in self.tables[0].units]
        for memory, (old, new) in zip([*self.site.memory, *self.units.memory], pairs, strict=True):
            np.copyto(memory, new, where=memory.view(np.int64) == old.view(np.int64))

    def limit(self, code: str, rows: Rows) -> Floats:
        """The rule's limit in each of those rows. Unknown where it is left to the design."""
        limit = self._limits[_RULE_NUMBERS[code]]
        return limit if rows is self.site else self.to_units(limit)

    def to_units(self, of_site: Array) -> Array:
        if self.one_unit_each or not of_site.ndim:
            return of_site
        if len(self.jobs) == 1:
            return cast(Array, np.concatenate([of_site] * len(self.units.lanes)))
        return cast(Array, of_site[self._site_row])

    @cached_property
    def unit_time(self) -> Floats:
        return self.to_units(self.time)

    def summed(self, of_units: Floats) -> Floats:
        """Over each plant's units. Unknown if it is for any of them."""
        if self.one_unit_each or absent(of_units):
            return of_units
        if len(self.jobs) == 1:  # added in the same order as below, to the same last bit
            return reduce(np.add, self._by_unit(self.units.full(of_units)))
        return cast(Floats, np.bincount(self._site_row, self.units.full(of_units)))

    def any_unit(self, flags: Flags) -> Flags:
        if self.one_unit_each or not flags.ndim:
            return flags
        if len(self.jobs) == 1:
            return reduce(np.logical_or, self._by_unit(flags))
        found = np.zeros(self.site.size, np.bool_)
        found[self._site_row[flags]] = True
        return found

    def highest(self, of_units: Floats) -> Floats:
        """Of those of each plant's units for which it is known."""
        if self.one_unit_each or not of_units.ndim:
            return of_units
        if len(self.jobs) == 1:
            return reduce(np.fmax, self._by_unit(of_units))
        found = np.full(self.site.size, np.nan)
        np.fmax.at(found, self._site_row, of_units)
        return found

    def _by_unit(self, of_units: Array) -> list[Array]:
        return list(of_units.reshape(-1, self.site.size))

    @cached_property
    def _site_row(self) -> NDArray[np.intp]:
        shift: NDArray[np.intp] = self.units.firsts - self.site.firsts[self._job_of_unit]
        return self.units.index - self.units.spread(shift)

    def _gather(self) -> None:
        of_site: list[dict[int, Floats]] = [{} for _ in SITE_COLUMNS]
        of_units: list[dict[int, Floats]] = [{} for _ in UNIT_COLUMNS]
        first_unit = 0
        for number, (job, table) in enumerate(zip(self.jobs, self.tables, strict=True)):
            places = table.places
            for key, column in _with_gauges(job).items():
                if found := places.get(key):
                    unit, place = found
                    if unit < 0:
                        of_site[place][number] = column
                    else:
                        of_units[place][first_unit + unit] = column
            first_unit += len(table.units)
        self.out_of_range = (
            _fill(self.site, SITE_COLUMNS, of_site, self.site_parts),
            _fill(self.units, UNIT_COLUMNS, of_units, self.unit_parts),
        )


def _in_rows(of_lanes: Floats, rows: Rows) -> list[Floats]:
    """Each column of figures, spread over the rows; one number where all the lanes agree."""
    found = list(of_lanes[0])
    bits = of_lanes.view(np.int64)
    for column in np.flatnonzero((bits != bits[0]).any(axis=0)).tolist():
        found[column] = rows.spread(of_lanes[:, column].copy())
    return found


def _memory(memories: list[Floats], parts: list[Part], layout: Layout, slot: int) -> Floats:
    memory, checksums = np.array(memories), np.array([part.checksum for part in parts])
    for lane in np.flatnonzero(memory[:, slot] != checksums):
        memory[lane, layout.of_design] = 0
    memory[:, slot] = checksums
    return memory


def _with_gauges(job: Job) -> Mapping[str, Floats]:
    values = job.columns.values
    for gauge in job.plant.gauges:
        if gauge.level in values:
            gauged = gauge_flow(gauge, values[gauge.level])
            measured = values.get(gauge.signal, UNKNOWN)
            flow = np.broadcast_to(first_known(measured, gauged), gauged.shape)
            values = {**values, gauge.signal: flow}
    return values


def _fill(
    rows: Rows, names: tuple[str, ...], columns: list[dict[int, Floats]], parts: list[Part]
) -> dict[str, Flags]:
    """Gives the rows their signals. Returns where each lies outside its range, if anywhere."""
    present = [place for place, column in enumerate(columns) if column]
    if not present:
        return {}
    counts = rows.counts.tolist()
    blanks = {count: np.full(count, np.nan) for count in set(counts)}
    missing = {lane: blanks[count] for lane, count in enumerate(counts)}
    pieces = [piece for place in present for piece in (missing | columns[place]).values()]
    table = np.concatenate(pieces, dtype=np.float64).reshape(len(present), rows.size)
    rows.signals = {names[place]: column for place, column in zip(present, table, strict=True)}
    ranges = np.array([part.ranges for part in parts]).transpose(1, 2, 0)[:, present]
    if rows.size > _FEW_ROWS * len(parts):
        least, most = (end.reduceat(table, rows.firsts, axis=1) for end in (np.fmin, np.fmax))
        if not some((least < ranges[0]) | (most > ranges[1])):
            return {}
    low, high = ranges if len(parts) == 1 else rows.spread(ranges)
    outside = (table < low) | (table > high)
    if not some(outside):
        return {}
    return {names[present[line]]: outside[line] for line in np.flatnonzero(outside.any(axis=1))}

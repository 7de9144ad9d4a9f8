"""Draws up all the figures of a log: what its meters show, and what the assessment adds."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from headrace.design import Design
from headrace.plant import Unit
from headrace_audit.figures import curves, service
from headrace_audit.figures.assessed import Assessed
from headrace_audit.figures.calendar import Calendar
from headrace_audit.figures.load import Source, find_load, tally_load
from headrace_audit.figures.output import tally_assessed, tally_metered
from headrace_audit.figures.ratios import plant_figures, unit_figures
from headrace_audit.figures.readings import Readings, is_known, total
from headrace_audit.figures.results import (
    EfficiencyPoint,
    Flows,
    LoadShape,
    Outage,
    PlantFigures,
    UnitFigures,
)
from headrace_audit.figures.tally import Tally, listed
from headrace_audit.figures.timeline import Timeline, timeline

_ALL = slice(None)


@dataclass(frozen=True)
class Account:
    whole: PlantFigures
    months: dict[str, PlantFigures]
    efficiency: dict[str, list[EfficiencyPoint]]  # by unit
    heads: dict[str, curves.HeadBasis]
    outages: list[Outage]
    load_source: Source | None
    load_shape: LoadShape
    flows: Flows
    bands: dict[str, service.Band]
    reserved_flow: float | None
    target_source: str | None
    timeline: Callable[[], Timeline]  # only a plot needs it


class _UnitAccount(NamedTuple):
    whole: UnitFigures
    months: list[UnitFigures]
    state: service.State | None
    breaches: dict[str, service.Breach | None]
    outages: list[Outage]
    head: curves.HeadBasis
    efficiency: list[EfficiencyPoint]


class Books:
    """They are opened with what the meters show, and closed with what the assessment adds."""

    def __init__(self, readings: Readings, calendar: Calendar) -> None:
        plant = readings.plant
        self._readings, self._calendar, self._design = readings, calendar, Design(plant)
        self._bands = service.supply_bands(readings)
        self._units = {
            u.id: tally_metered(u, readings, calendar, self._design) for u in plant.units
        }
        self._plant = Tally({"row hours": calendar.months.hours(readings.row_seconds)})
        if powers := [part.power for part in readings.outputs.values() if is_known(part.power)]:
            self._plant.peaks["power"] = calendar.peaks(total(powers, of_known=True))
        self._load = find_load(readings)
        self._shape = LoadShape(listed(self._design.load.curve), {}, {}, None, None, None)
        if self._load:
            self._shape = tally_load(self._plant, self._load, readings, calendar, self._design)
        self._flows = curves.flow_figures(readings, calendar, self._design)

    def close(self, assessed: Assessed) -> Account:
        plant, design = self._readings.plant, self._design
        # NumPy lets go of the interpreter's lock, so a long log is quicker on two threads.
        with ThreadPoolExecutor(2) as workers:
            accounts = workers.map(partial(self._unit, assessed=assessed), plant.units)
            units = dict(zip(self._units, accounts, strict=True))
        tally = self._plant_tally(list(units.values()))
        logged = sum(u.rated_power for u in plant.units if "power" in self._units[u.id].peaks)

        def figures(months: slice, by_unit: dict[str, UnitFigures]) -> PlantFigures:
            return plant_figures(tally.over(months), plant.rated_power, logged, by_unit)

        outages = [outage for unit in units.values() for outage in unit.outages]
        return Account(
            whole=figures(_ALL, {name: unit.whole for name, unit in units.items()}),
            months={
                month: figures(slice(at, at + 1), {n: unit.months[at] for n, unit in units.items()})
                for at, month in enumerate(self._calendar.names)
            },
            efficiency={name: unit.efficiency for name, unit in units.items()},
            heads={name: unit.head for name, unit in units.items()},
            outages=sorted(outages, key=lambda outage: outage.start),
            load_source=self._load.source if self._load else None,
            load_shape=self._shape,
            flows=self._flows,
            bands=self._bands,
            reserved_flow=design.reserved_flow,
            target_source=design.river.source if design.river else None,
            timeline=partial(timeline, self._readings, assessed.derived, self._load),
        )

    def _unit(self, unit: Unit, assessed: Assessed) -> _UnitAccount:
        readings, calendar, tally = self._readings, self._calendar, self._units[unit.id]
        tally_assessed(tally, unit, readings, assessed, calendar)
        state, outages = service.unit_state(unit, readings, assessed), []
        if state:
            outages = service.tally_state(tally, unit.id, state, readings.time, calendar)
            for name in ("state", "down"):
                tally.sums[f"{name} rated"] = unit.rated_power * tally.sums[f"{name} hours"]
        breaches = {}
        for name, band in self._bands.items():
            breaches[name] = service.breach(readings, unit.id, name, band, state)
            service.tally_breaches(tally, name, [breaches[name]], calendar)
        efficiency, points = assessed.derived.values.get(f"{unit.id}.efficiency"), []
        head = curves.head_basis(unit, readings, assessed.derived)
        if efficiency is not None:
            points = curves.efficiency_points(unit, efficiency, readings, self._design, head)

        def figures(months: slice, rows: slice) -> UnitFigures:
            median = None if efficiency is None else curves.median(efficiency[rows])
            return unit_figures(tally.over(months), unit.rated_power, median)

        months = [figures(slice(at, at + 1), rows) for at, rows in enumerate(calendar.month_rows)]
        return _UnitAccount(figures(_ALL, _ALL), months, state, breaches, outages, head, points)

    def _plant_tally(self, units: list[_UnitAccount]) -> Tally:
        """Energies add up over the units. Times do not, and are taken from the rows again."""
        readings, calendar = self._readings, self._calendar
        tally = Tally.of_all(self._units.values())
        states = [unit.state for unit in units if unit.state]
        state = service.plant_state(states) if states else None
        if state:
            service.tally_state(tally, readings.plant.id, state, readings.time, calendar)
        feeders = readings.plant.feeders
        for name, band in self._bands.items():
            breaches = [unit.breaches[name] for unit in units]
            breaches += [service.breach(readings, each.id, name, band, None) for each in feeders]
            service.tally_breaches(tally, name, breaches, calendar)
        reserved = curves.reserved_flow_breach(readings, self._design, state)
        service.tally_breaches(tally, "reserved flow", [reserved], calendar)
        # The load's meter comes last: it knows better than the units when there was supply.
        return Tally(tally.sums | self._plant.sums, tally.peaks | self._plant.peaks)

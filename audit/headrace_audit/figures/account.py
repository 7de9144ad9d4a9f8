"""Draws up all the figures of a log."""

from dataclasses import dataclass

from headrace.columns import Columns, Floats
from headrace.design import Design
from headrace.plant import Unit
from headrace_audit.figures import curves, service
from headrace_audit.figures.calendar import Calendar
from headrace_audit.figures.load import Source, find_load, tally_load
from headrace_audit.figures.output import tally_output
from headrace_audit.figures.ratios import plant_figures, unit_figures
from headrace_audit.figures.readings import Readings, is_known, total
from headrace_audit.figures.results import EfficiencyPoint, Flows, LoadShape, Outage, PlantFigures
from headrace_audit.figures.tally import Tally, listed
from headrace_audit.figures.timeline import Timeline, timeline


@dataclass(frozen=True)
class Account:
    whole: PlantFigures
    months: dict[str, PlantFigures]
    efficiency: dict[str, list[EfficiencyPoint]]  # by unit
    outages: list[Outage]
    load_source: Source | None
    load_shape: LoadShape
    flows: Flows
    bands: dict[str, service.Band]
    reserved_flow: float | None
    target_source: str | None
    timeline: Timeline


@dataclass(frozen=True)
class _UnitAccount:
    unit: Unit
    tally: Tally
    state: service.State | None
    breaches: dict[str, service.Breach | None]
    outages: list[Outage]
    efficiency: Floats | None


def draw_up(readings: Readings, derived: Columns) -> Account:
    plant, design = readings.plant, Design(readings.plant)
    calendar, bands = Calendar(plant, readings.time, readings.end), service.supply_bands(readings)
    units = [_unit(unit, readings, derived, calendar, design, bands) for unit in plant.units]
    tally = _plant_tally(units, readings, calendar, design, bands)
    load, shape = (
        find_load(readings),
        LoadShape(listed(design.load.curve), {}, {}, None, None, None),
    )
    if load:
        shape = tally_load(tally, load, readings, calendar, design)

    def figures(months: slice, rows: slice) -> PlantFigures:
        by_unit = {
            part.unit.id: unit_figures(
                part.tally.over(months),
                part.unit.rated_power,
                None if part.efficiency is None else curves.median(part.efficiency[rows]),
            )
            for part in units
        }
        logged = sum(part.unit.rated_power for part in units if "power" in part.tally.peaks)
        return plant_figures(tally.over(months), plant.rated_power, logged, by_unit)

    months = enumerate(zip(calendar.names, calendar.month_rows, strict=True))
    return Account(
        whole=figures(slice(None), slice(None)),
        months={name: figures(slice(month, month + 1), rows) for month, (name, rows) in months},
        efficiency={
            part.unit.id: curves.efficiency_points(
                part.unit, part.efficiency, readings, derived, design
            )
            for part in units
            if part.efficiency is not None
        },
        outages=sorted((each for part in units for each in part.outages), key=lambda o: o.start),
        load_source=load.source if load else None,
        load_shape=shape,
        flows=curves.flow_figures(readings, calendar, design),
        bands=bands,
        reserved_flow=design.reserved_flow,
        target_source=design.river.source if design.river else None,
        timeline=timeline(readings, derived, load),
    )


def _unit(
    unit: Unit,
    readings: Readings,
    derived: Columns,
    calendar: Calendar,
    design: Design,
    bands: dict[str, service.Band],
) -> _UnitAccount:
    tally = tally_output(unit, readings, derived, calendar, design)
    state, outages = service.unit_state(unit, readings, derived), []
    if state:
        outages = service.tally_state(tally, unit.id, state, readings.time, calendar)
        for name in ("state", "down"):
            tally.sums[f"{name} rated"] = unit.rated_power * tally.sums[f"{name} hours"]
    breaches = {
        name: service.breach(readings, unit.id, name, band, state) for name, band in bands.items()
    }
    for name, breach in breaches.items():
        service.tally_breaches(tally, name, [breach], calendar)
    efficiency = curves.running_efficiency(unit, derived, state)
    return _UnitAccount(unit, tally, state, breaches, outages, efficiency)


def _plant_tally(
    units: list[_UnitAccount],
    readings: Readings,
    calendar: Calendar,
    design: Design,
    bands: dict[str, service.Band],
) -> Tally:
    """Energies add up over the units. Peaks and times do not, and are taken from the rows again."""
    tally = Tally.of_all(part.tally for part in units)
    tally.sums["row hours"] = calendar.months.hours(readings.row_seconds)
    if powers := [part.power for part in readings.outputs.values() if is_known(part.power)]:
        tally.peaks["power"] = calendar.peaks(total(powers, of_known=True))
    states = [part.state for part in units if part.state]
    state = service.plant_state(states) if states else None
    if state:
        service.tally_state(tally, readings.plant.id, state, readings.time, calendar)
    for name, band in bands.items():
        feeders = [service.breach(readings, f.id, name, band, None) for f in readings.plant.feeders]
        breaches = [*(part.breaches[name] for part in units), *feeders]
        service.tally_breaches(tally, name, breaches, calendar)
    reserved = curves.reserved_flow_breach(readings, design, state)
    service.tally_breaches(tally, "reserved flow", [reserved], calendar)
    return tally

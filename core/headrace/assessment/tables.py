"""A plant's design and settings as plain numbers, so that many plants can share one pass.

The design's models are sampled once for each plant. Flags are 1 or 0, and NaN is what the plant
file does not tell.
"""

import weakref
import zlib
from typing import NamedTuple

import numpy as np

from headrace.assessment.curves import unit_curves
from headrace.channels import Channel, channels
from headrace.columns import Flags, Floats
from headrace.design import Design
from headrace.local_time import within
from headrace.plant import Plant, Unit
from headrace.plant.thresholds import Setting, limit_setting, setting, silent_after
from headrace.plant.watching import Bounds, Limit
from headrace.plant.wiring import fed_channels
from headrace.quantities import GRAVITY
from headrace.rules import RULES
from headrace.signals import PLANT_SIGNALS, UNIT_SIGNALS, Averaging, Signal

_USUAL_DRAWDOWN = 0.7  # m, from a forebay's design level to a minimum that is not given
_HIGHEST_VOLTAGE = 40_000.0
_SETTLING = 30.0
_UNKNOWN_DEPTH = 0.5  # m
_SLIGHT_LOSS = 0.03  # of the gross head
_DEEPEST_INTAKE = 4.0  # m


class SiteFigures(NamedTuple):
    gross_head: Floats
    net_head: Floats
    rated_power: Floats
    design_flow: Floats
    units: Floats
    isolated: Floats
    reaction: Floats  # the tailwater counts in the head
    forebay_level: Floats
    lowest_level: Floats
    tailwater_level: Floats
    high_tailwater: Floats  # m above that
    shared_datum: Floats
    has_rack: Floats
    depth: Floats  # the forebay's working depth, from its design level to its minimum
    intake_reach: Floats  # m that the rack or the forebay may lose before the penstock draws air
    has_penstock: Floats
    rack_loss: Floats  # this and the next two are in m, over the flow's square
    velocity_head: Floats
    penstock_square: Floats
    penstock_linear: Floats  # with the square, it gives the loss at half and at full design flow
    basin_area: Floats
    basin_store: Floats  # m3
    fall_velocity: Floats
    reserved_flow: Floats
    least_flow: Floats
    dry_months: Floats  # a bit for each
    plant_factor: Floats
    frequency: Floats
    voltage: Floats
    row: Floats
    settling: Floats  # s after a start or a step; less where the alarms are made quicker
    silent_after: Floats
    power_error: Floats
    flow_error: Floats
    pressure_error: Floats
    level_error: Floats
    opening_error: Floats
    model_error: Floats


class UnitFigures(NamedTuple):
    rated_power: Floats
    usual_power: Floats  # of a ballast-governed unit: the baseline's, else the rating
    design_flow: Floats
    ballast: Floats
    servo: Floats
    ungoverned: Floats  # the file says so; one that is silent may have any governor
    three_phase: Floats
    gauge_height: Floats
    rated_speed: Floats
    overspeed: Floats
    surge: Floats
    setting: Floats
    sigma: Floats
    suction_head: Floats
    own_curve: Floats
    learned_efficiency: Floats  # these three tell what the baseline holds
    learned_opening: Floats
    learned_head: Floats
    least_flow_seen: Floats
    most_flow_seen: Floats
    least_head_seen: Floats
    most_head_seen: Floats


def _column_names(signals: dict[str, Signal]) -> tuple[str, ...]:
    """A counter is left out: the ledger reads it, and no rule does."""
    means = [name for name, signal in signals.items() if signal.averaging is not Averaging.COUNTER]
    ends = [f"{name}_{end}" for name in means if signals[name].extremes for end in ("min", "max")]
    return (*means, *ends)


SITE_COLUMNS = _column_names(PLANT_SIGNALS)
UNIT_COLUMNS = _column_names(UNIT_SIGNALS)


class Part(NamedTuple):
    """The plant as a whole, or one unit."""

    figures: Floats
    ranges: Floats  # of each column: the lowest that can be true, then the highest
    curves: Floats  # a unit's own; the plant's is the design's load in each hour
    checksum: float  # of what the learned references rest on


class OwnLimit(NamedTuple):
    given: Limit
    bounds: Bounds
    setting: Setting
    owner: str | None  # a unit
    label: str
    unit: str


class Tables(NamedTuple):
    """It must not refer to the plant, or the cache would keep both for ever."""

    site: Part
    units: dict[str, Part]
    places: dict[str, tuple[int, int]]  # a column's unit (-1: the plant), and its place there
    settings: dict[str, Setting]
    limits: Floats  # of each rule
    own_limits: dict[str, OwnLimit]
    devices: dict[str, tuple[str, ...]]
    supply: Flags | None  # each minute of the local day


_cache: dict[int, Tables] = {}


def tables_of(plant: Plant) -> Tables:
    if (found := _cache.get(id(plant))) is None:
        found = _cache[id(plant)] = _tables(plant)
        weakref.finalize(plant, _cache.pop, id(plant))
    return found


def _tables(plant: Plant) -> Tables:
    design, known = Design(plant), channels(plant)
    spans = {key: (c.low, c.high) for c in known.values() for key in (c.key, *c.extreme_keys)}
    if plant.voltage is None:  # nothing tells what the generator's is
        spans |= {key: (0, _HIGHEST_VOLTAGE) for key in spans if ".voltage_l" in key}
    keys = [SITE_COLUMNS, *([f"{u.id}.{name}" for name in UNIT_COLUMNS] for u in plant.units)]
    ranges = [np.array([spans[key] for key in part]).T.copy() for part in keys]
    waterway = {"gross_head", "forebay", "rack", "penstock", "tailwater"}
    described = plant.model_dump_json(include=waterway, exclude_defaults=True)
    units = {
        unit.id: Part(
            _unit_figures(design, unit),
            span,
            unit_curves(design.units[unit.id]),
            _checksum(described + _described(plant, number)),
        )
        for number, (unit, span) in enumerate(zip(plant.units, ranges[1:], strict=True))
    }
    load = np.full(24, np.nan) if design.load.curve is None else design.load.curve
    whole = _checksum(repr([part.checksum for part in units.values()]))
    settings = {code: setting(plant, code) for code in RULES}
    minutes = (np.arange(24 * 60) + 0.5) / 60
    return Tables(
        site=Part(_site_figures(design), ranges[0], load, whole),
        units=units,
        places={
            key: (number, place)
            for number, part in enumerate(keys, start=-1)
            for place, key in enumerate(part)
        },
        settings=settings,
        limits=np.array([chosen.limit for chosen in settings.values()], dtype=np.float64),
        own_limits={
            limit.subject: _own_limit(plant, limit, known[limit.signal]) for limit in plant.limits
        },
        devices={name: fed for name, fed in fed_channels(plant).items() if fed},
        supply=within(minutes, plant.supply_hours) if plant.supply_hours else None,
    )


def _own_limit(plant: Plant, limit: Limit, channel: Channel) -> OwnLimit:
    of_unit = any(unit.id == channel.owner for unit in plant.units)
    # A finding names its unit by itself, but not its feeder.
    label = channel.key if channel.owner and not of_unit else channel.label
    owner, chosen = channel.owner if of_unit else None, limit_setting(plant, limit)
    return OwnLimit(limit, limit.bounds(plant), chosen, owner, limit.name or label, channel.unit)


def _described(plant: Plant, unit: int) -> str:
    """Through the plant, which spares pydantic building a serialiser for a unit."""
    return plant.model_dump_json(
        include={"units": {unit}}, exclude={"units": {unit: {"name"}}}, exclude_defaults=True
    )


def _checksum(text: str) -> float:
    return float(zlib.crc32(text.encode()))


def _in_order(names: tuple[str, ...], **figures: float | Floats | None) -> Floats:
    return np.array([figures[name] for name in names], dtype=np.float64)


def _site_figures(design: Design) -> Floats:
    plant, way, flow = design.plant, design.waterway, design.plant.design_flow
    basin = plant.settling_basin
    half, full = way.losses([flow / 2, flow]).penstock
    level, least = plant.forebay.design_level, design.lowest_forebay_level
    depth = _UNKNOWN_DEPTH if level is None or least is None else level - least
    if least is None and level is not None:
        least = level - max(_USUAL_DRAWDOWN, 0.05 * plant.gross_head)
    return _in_order(
        SiteFigures._fields,
        gross_head=plant.gross_head,
        net_head=design.net_head or np.nan,
        rated_power=plant.rated_power,
        design_flow=flow,
        units=len(plant.units),
        isolated=plant.supply == "isolated",
        reaction=not all(unit.is_impulse for unit in plant.units),
        forebay_level=level,
        lowest_level=least,
        tailwater_level=plant.tailwater.design_level,
        high_tailwater=_high_tailwater(plant),
        shared_datum=level is None and plant.tailwater.design_level is None,
        has_rack=plant.rack is not None,
        depth=depth,
        intake_reach=_intake_reach(plant, depth),
        has_penstock=bool(plant.penstock),
        rack_loss=way.rack_coefficient,
        velocity_head=way.inlet_velocity_head(1.0),
        penstock_square=(2 * full - 4 * half) / flow**2,
        penstock_linear=(4 * half - full) / flow,
        basin_area=basin.area if basin else None,
        basin_store=basin.area * basin.storage_depth if basin else None,
        fall_velocity=basin.fall_velocity_m_s if basin else None,
        reserved_flow=design.reserved_flow,
        least_flow=min(unit.minimum_flow for unit in design.units.values()),
        dry_months=sum(1 << month for month in set(design.dry_months)),
        plant_factor=design.load.plant_factor,
        frequency=plant.frequency,
        voltage=plant.voltage,
        row=plant.reporting.row,
        settling=min(_SETTLING, max(2 * setting(plant, "underperformance").on_delay, 10)),
        silent_after=silent_after(plant),
        **{f"{name}_error": error for name, error in plant.accuracy},
    )


def _intake_reach(plant: Plant, depth: float) -> float:
    """A rack can hold back its own height. A slight loss is left in doubt at any intake."""
    height = 0.8 * plant.rack.area**0.5 if plant.rack else 0  # most are wider than high
    slight = min(_SLIGHT_LOSS * plant.gross_head, _DEEPEST_INTAKE / 2)
    return max(depth, min(height, _DEEPEST_INTAKE), slight)


def _high_tailwater(plant: Plant) -> float:
    head = plant.gross_head
    return min(
        max(unit.setting or 0.5, 0.25)
        if unit.is_impulse
        else max(min(0.04 * head, 0.5), 0.25, 0.01 * head)
        for unit in plant.units
    )


def _unit_figures(design: Design, unit: Unit) -> Floats:
    limits, baseline, head = design.limits[unit.id], unit.baseline, design.plant.gross_head
    flows = (baseline and baseline.flows) or (None, None)
    heads = (baseline and baseline.heads_m) or (None, None)
    return _in_order(
        UnitFigures._fields,
        rated_power=unit.rated_power,
        usual_power=(baseline and baseline.power_kw) or unit.rated_power,
        design_flow=unit.design_flow,
        ballast=unit.governor == "elc",
        servo=unit.governor == "flow",
        ungoverned=unit.governor == "none",
        three_phase=unit.phases == 3,
        gauge_height=unit.gauge_height,
        rated_speed=design.units[unit.id].rated_speed,
        overspeed=limits.overspeed_ratio - 1,
        surge=(limits.surge_pressure / GRAVITY + unit.gauge_height) / head - 1,
        setting=unit.setting,
        sigma=limits.sigma,
        suction_head=limits.suction_head,
        own_curve=bool(unit.efficiency or (baseline and baseline.efficiency)),
        learned_efficiency=bool(baseline and baseline.efficiency),
        learned_opening=bool(baseline and baseline.opening_flow),
        learned_head=bool(baseline and baseline.head_offset_m),
        least_flow_seen=flows[0],
        most_flow_seen=flows[1],
        least_head_seen=heads[0],
        most_head_seen=heads[1],
    )

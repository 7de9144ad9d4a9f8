"""The figures, named as in the JSON. Ratios are fractions, and None is what cannot be known."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Outages:
    count: int
    hours: float
    mean_hours: float | None
    longest_hours: float | None
    forced_outage_rate: float | None
    mean_hours_between: float | None


@dataclass(frozen=True)
class TimeOutside:
    """Against a limit, over the time for which it could be checked."""

    hours: float
    share: float


@dataclass(frozen=True)
class Figures:
    """What is given alike for a unit and for the plant."""

    coverage: float | None
    energy_coverage: float | None  # also counts the gaps that a counter bridges
    energy_kwh: float | None
    energy_money: float | None
    expected_energy_kwh: float | None
    expected_uncertainty_kwh: float | None
    compared_energy_kwh: float | None  # made on the rows that have an expectation
    performance_ratio: float | None
    performance_uncertainty: float | None
    target_kwh: float | None  # the design's, for the time whose energy is known
    target_ratio: float | None
    peak_kw: float | None
    capacity_factor: float | None
    utilisation_factor: float | None
    availability: float | None
    running_hours: float | None
    supply_hours_per_day: float | None
    evening_hours_per_day: float | None
    outages: Outages | None
    voltage_outside: TimeOutside | None
    frequency_outside: TimeOutside | None
    rated_energy_kwh: float
    losses_kwh: dict[str, float]
    losses_money: dict[str, float] | None
    ballast_kwh: float | None
    ballast_money: float | None


@dataclass(frozen=True)
class UnitFigures(Figures):
    median_efficiency: float | None


@dataclass(frozen=True)
class LoadFigures:
    energy_kwh: float | None
    energy_money: float | None
    peak_kw: float | None
    mean_kw: float | None
    load_factor: float | None
    daily_curve_kw: list[float | None] | None


@dataclass(frozen=True)
class PlantFigures(Figures):
    station_use_kwh: float | None  # what is left after ballast and load, where all are metered
    station_use_money: float | None
    diversity_factor: float | None
    supply_tier: int | None
    below_reserved_flow: TimeOutside | None
    load: LoadFigures
    units: dict[str, UnitFigures]


@dataclass(frozen=True)
class EfficiencyPoint:
    flow_m3_s: float
    efficiency: float
    design_efficiency: float  # on the same head as the measured one
    hours: float


@dataclass(frozen=True)
class LoadShape:
    """The load over the whole period. A curve has a value for each hour of the local day."""

    design_curve_kw: list[float | None] | None
    season_curves_kw: dict[str, list[float | None]]
    weekday_curves_kw: dict[str, list[float | None]]
    duration_kw: dict[str, float] | None  # by the percentage of the time that it is reached
    peak_growth: float | None  # a year
    years_to_capacity: float | None


@dataclass(frozen=True)
class Flows:
    flow_duration_of: str | None  # "river" or "turbines"
    flow_duration_m3_s: dict[str, float] | None
    river_energy_kwh: float | None  # what the design would make of the logged river
    river_least_power_kw: float | None


@dataclass(frozen=True)
class Outage:
    unit: str
    start: float
    end: float
    hours: float  # seen to be stopped, so less than the span where it holds a gap

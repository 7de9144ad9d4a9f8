"""When the sensors can separate a cause, and which other findings a fault makes true.

All of it rests on the simulator's truth and the list of sensors, and none on the assessment.
docs/diagnosis-benchmark.md says the same in words.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from headrace.assessment import Finding, describe
from headrace.channels import channel
from headrace.columns import Columns, Flags, Floats
from headrace_sim import Fault
from headrace_sim.site import Site


@dataclass(frozen=True)
class Twins:
    """One plant through the same hours with and without its fault, seen by perfect sensors."""

    site: Site
    fault: Fault
    sensors: frozenset[str]
    faulty: Columns
    sound: Columns

    @property
    def index(self) -> int:
        ids = [unit.id for unit in self.plant.units]
        return ids.index(self.fault.target) if self.fault.target in ids else 0

    @property
    def plant(self):
        return self.site.plant

    @property
    def unit(self):
        return self.plant.units[self.index]

    def key(self, name: str) -> str:
        return f"{self.unit.id}{name}" if name.startswith(".") else name

    def has(self, *names: str) -> bool:
        return all(self.key(name) in self.sensors for name in names)

    def __getitem__(self, name: str) -> Floats:
        return self.faulty[self.key(name)]

    def change(self, name: str) -> Floats:
        return self[name] - self.sound[self.key(name)]

    def size(self) -> Floats:
        return (self.fault.size or 0) * self.fault.growth(self.faulty.time)

    @property
    def working(self) -> Flags:
        """At a quarter of its rating or more: below that, nobody's curves are to be trusted."""
        return self[".power"] >= 0.25 * self.unit.rated_power

    @property
    def meters_flow(self) -> bool:
        return self.has(".flow") or (len(self.plant.units) == 1 and self.has("penstock_flow"))

    @property
    def reads_opening(self) -> bool:
        return self.has(".opening") and self.unit.opening_flow is not None

    @property
    def off_frequency(self) -> Floats:
        return self[".frequency"] / self.site.frequency - 1


def _when(sensors: object, *conditions: Flags) -> Flags:
    return np.logical_and.reduce(conditions) & bool(sensors)


def _rack(t: Twins) -> Flags:
    held_back = t.change("forebay_level") - t.change("rack_level")
    return _when(t.has("forebay_level", "rack_level"), held_back >= 0.3)


def _penstock(t: Twins) -> Flags:
    head = t.plant.gross_head
    lost = t.size() * head * (t["penstock_flow"] / t.plant.design_flow) ** 2
    sensors = t.has(".inlet_pressure") and (t.meters_flow or t.reads_opening)
    return _when(sensors, t.working, lost >= 0.04 * head, (lost >= 4) | t.has("rack_level"))


def _leak(t: Twins) -> Flags:
    passed = sum(t.faulty[f"{unit.id}.flow"] for unit in t.plant.units)
    lost = t["penstock_flow"] - passed
    return _when(t.has("penstock_flow", ".flow"), t.working, lost >= 0.1 * t["penstock_flow"])


def _nozzle(t: Twins) -> Flags:
    sensors = t.reads_opening and t.has(".flow", ".inlet_pressure")
    return _when(sensors and _sees_tailwater(t), t.working, t.size() >= 0.12)


def _sees_tailwater(t: Twins) -> bool:
    return t.unit.is_impulse or t.has("tailwater_level")


def _sees_runner(t: Twins) -> bool:
    return t.has(".flow", ".inlet_pressure") and _sees_tailwater(t)


def _runner(t: Twins) -> Flags:
    return _when(_sees_runner(t), t.working, t.size() >= 0.08)


def _shortfall(t: Twins) -> Flags:
    by_rating = t.unit.governor == "elc" and not t.plant.river.monthly_flows
    sensors = (t.has(".flow") or t.reads_opening or by_rating) and not _sees_runner(t)
    return _when(sensors, t.working, t.size() >= 0.15)


def _tailwater(t: Twins) -> Flags:
    least = max(0.05 * t.plant.gross_head, 0.3)
    if t.unit.is_impulse:
        least = np.inf if t.unit.setting is None else t.unit.setting + 0.3
    return _when(t.has("tailwater_level"), t.working, t.size() >= least)


def _overload(t: Twins) -> Flags:
    limit = t.has(".ballast_power") if t.unit.governor == "elc" else t.has(".opening")
    at_limit = (
        t[".opening"] >= 97 * t.site.full_opening[t.index, 0] if t.site.follows_load.any() else True
    )
    sensors = t.has(".frequency") and limit and t.unit.governor != "none"
    return _when(sensors, t.working & at_limit, t.off_frequency <= -0.05)


def _hunting(t: Twins) -> Flags:
    def swings(name: str, least: float) -> Flags:
        return _when(t.has(f"{name}_max"), t[f"{name}_max"] - t[f"{name}_min"] >= least)

    return t.working & (swings(".opening", 15) | swings(".frequency", 0.04 * t.site.frequency))


def _stuck_governor(t: Twins) -> Flags:
    apart = np.abs(t[".opening"] - t[".opening_setpoint"]) >= 10
    unanswered = (np.abs(t.off_frequency) >= 0.05) & (t[".opening"] < 85)
    shown = _when(t.has(".opening_setpoint"), apart) | _when(t.has(".frequency"), unanswered)
    return _when(t.has(".opening"), shown, t[".breaker_closed"] > 0)


def _overspeed(t: Twins) -> Flags:
    sensors = t.has(".frequency") or (t.has(".speed") and t.unit.rated_speed)
    return _when(sensors, t.off_frequency >= 0.35)


def _imbalance(t: Twins) -> Flags:
    return _when(t.has(".current_l3"), t.working, t.size() >= 0.35)


def _cavitation(t: Twins) -> Flags:
    sensors = t.has("tailwater_level") and t.unit.setting is not None
    fall = t.site.waterway.tailwater_datum - t["tailwater_level"]
    near_rating = t[".power"] >= 0.8 * t.unit.rated_power
    return _when(sensors, near_rating, fall >= t.site.cavitation_margin(t.index) + 0.5)


def _surge(t: Twins) -> Flags:
    highest = np.maximum.accumulate(t[".inlet_pressure_max"])  # one surge is enough
    return _when(t.has(".inlet_pressure_max"), highest >= 1.55 * 9.81 * t.plant.gross_head)


def _basin_full(t: Twins) -> Flags:
    basin, step = t.plant.settling_basin, t.faulty.time[1] - t.faulty.time[0]
    trapped = 1 - np.exp(-0.037 * basin.area / t.plant.design_flow)
    deposit = np.cumsum(t["penstock_flow"] * t["sediment"] * trapped * step / 1300)
    sensors = t.has("sediment", ".flow")
    return _when(sensors, deposit >= 1.2 * basin.area * basin.storage_depth)


def _plant_factor(t: Twins) -> Flags:
    days = np.minimum((t.faulty.time - t.fault.start) / 86400, 30)
    return _when(t.has("load") and t.plant.demand.curve, t.size() * days / 30 >= 0.4)


def _stuck_sensor(t: Twins) -> Flags:
    key = str(t.fault.target)
    moved = np.maximum.accumulate(t.sound[key]) - np.minimum.accumulate(t.sound[key])
    return _when(True, moved >= 20 * 10.0 ** -channel(t.plant, key).decimals)


def _implausible(t: Twins) -> Flags:
    if t.fault.size is None:
        return t.faulty.time >= t.fault.start
    unit = str(t.fault.target).partition(".")[0]
    water = 9.81 * t.plant.gross_head * t.sound[f"{unit}.flow"] * t.fault.size
    return _when(True, t.working, t.sound[f"{unit}.power"] >= 1.15 * water)


# fmt: off
SEPARABLE: dict[str, Callable[[Twins], Flags]] = {
    "underperformance": _shortfall,
    "rack_blocked": _rack,
    "penstock_loss": _penstock,
    "penstock_leak": _leak,
    "nozzle_blocked": _nozzle,
    "turbine_efficiency": _runner,
    "low_water": lambda t: _when(
        t.has("forebay_level"), t["forebay_level"] <= t.plant.forebay.minimum_level - 0.05),
    "high_tailwater": _tailwater,
    "overload": _overload,
    "load_unusual": lambda t: _when(
        t.has("load") and t.plant.demand.curve, t.size() >= 0.5,
        -t.change("load") >= 0.15 * t.plant.rated_power),
    "ballast_fault": lambda t: _when(
        t.has(".frequency", ".ballast_power"), t.working, t.off_frequency >= 0.05),
    "governor_hunting": _hunting,
    "governor_stuck": _stuck_governor,
    "overspeed": _overspeed,
    "frequency": lambda t: _when(t.has(".frequency"), t.working, np.abs(t.off_frequency) >= 0.07),
    "voltage": lambda t: _when(
        t.has(".voltage_l1") and t.plant.voltage, t.working, np.abs(t.size()) >= 0.17),
    "phase_imbalance": _imbalance,
    "low_power_factor": lambda t: _when(
        t.has(".power_factor"), t.working, t[".power_factor"] <= 0.65),
    "reverse_power": lambda t: t[".power"] <= -0.03 * t.unit.rated_power,
    "stopped": lambda t: _when(True, t[".power"] <= 0, t.sound[t.key(".power")] > 0),
    "bearing_hot": lambda t: _when(t.has(".bearing_temp_de"), t.change(".bearing_temp_de") >= 30),
    "winding_hot": lambda t: _when(t.has(".winding_temp"), t[".winding_temp"] >= 135),
    "vibration": lambda t: _when(
        t.has(".vibration"), t[".vibration"] >= (5.2 if t.unit.rated_power <= 300 else 8)),
    "cavitation_risk": _cavitation,
    "pressure_surge": _surge,
    "residual_flow": lambda t: _when(
        t.has("residual_flow"), t.working, t["residual_flow"] <= 0.8 * t.plant.river.reserved_flow),
    "flush_due": _basin_full,
    "low_plant_factor": _plant_factor,
    "sensor_stuck": _stuck_sensor,
    "sensor_implausible": _implausible,
    "device_silent": lambda t: t.faulty.time >= t.fault.start,
}
# fmt: on

# An isolated plant that loses power, or control, shows it on the line and in the machine.
_OFF_SPEED = "frequency voltage load_unusual winding_hot"
_WEAKENED = f"underperformance overload low_plant_factor {_OFF_SPEED}"
_RACING = f"overspeed underperformance vibration bearing_hot {_OFF_SPEED}"
_CONSEQUENCES = {
    "underperformance": _WEAKENED,
    "rack_blocked": _WEAKENED,
    "penstock_loss": _WEAKENED,
    "penstock_leak": f"penstock_loss low_water {_WEAKENED}",
    "nozzle_blocked": f"pressure_surge {_WEAKENED}",
    "turbine_efficiency": _WEAKENED,
    "low_water": f"stopped {_WEAKENED}",
    "high_tailwater": _WEAKENED,
    "overload": f"underperformance {_OFF_SPEED}",
    "load_unusual": "low_plant_factor",
    "ballast_fault": _RACING,
    "governor_hunting": "frequency pressure_surge",
    "governor_stuck": f"overload {_RACING}",
    "overspeed": f"stopped governor_stuck ballast_fault pressure_surge {_RACING}",
    "frequency": "voltage",
    "voltage": "winding_hot load_unusual overload frequency",
    "phase_imbalance": "winding_hot",
    "low_power_factor": "winding_hot",
    "reverse_power": "stopped governor_stuck underperformance load_unusual",
    "stopped": "load_unusual pressure_surge overspeed",
    "cavitation_risk": "vibration",
    "pressure_surge": "frequency",
    "low_plant_factor": "load_unusual",
}


# What these act on is shared by all units, or cannot be told from one unit's sensors.
_OF_ANY_UNIT = {"ballast_fault", "governor_hunting", "cavitation_risk", "underperformance"}


def names_cause(finding: Finding, fault: Fault, units: list[str]) -> bool:
    """A slipping belt is a loss of efficiency, so the sharper name is right for it too."""
    sharper = (fault.code, finding.code) == ("underperformance", "turbine_efficiency")
    unit = str(fault.target).partition(".")[0]
    anywhere = unit not in units or finding.code in _OF_ANY_UNIT
    return (finding.code == fault.code or sharper) and (anywhere or finding.unit in {unit, None})


# The word by which a message names a fault as one that the sensors cannot rule out.
_CALLED = {
    "rack_blocked": "rack",
    "low_water": "low water",
    "high_tailwater": "tailwater",
    "ballast_fault": "ballast",
    "governor_stuck": "governor",
    "pressure_surge": "valve",
}


def leaves_open(finding: Finding, fault: Fault) -> bool:
    """Whether its message gives the true cause as a possible one, and asks for a sensor."""
    causes, _, sensor = describe(finding).message.rpartition(":")
    return fault.code in _CALLED and _CALLED[fault.code] in causes and "would tell" in sensor


def consequences(code: str) -> set[str]:
    """Findings that the fault can make true. Any other is a wrong cause."""
    return set(_CONSEQUENCES.get(code, "").split())


def separable_from(twins: Twins, hold: float) -> float | None:
    """The start of the first spell of `hold` seconds in which the cause is plain."""
    time = twins.faulty.time
    plain = SEPARABLE[twins.fault.code](twins) & (time >= twins.fault.start)
    edges = np.flatnonzero(np.diff(np.concatenate([[0], plain, [0]]))).reshape(-1, 2)
    long_enough = (first for first, after in edges if time[after - 1] - time[first] >= hold)
    return next((float(time[first]) for first in long_enough), None)

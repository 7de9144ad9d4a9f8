"""The faults: one for each finding code, named for the finding that it should lead to."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from headrace.columns import Floats
from headrace.errors import InputError, suggestion
from headrace_sim.site import Site


@dataclass(frozen=True, slots=True)
class Fault:
    """Times are in seconds since the epoch. It grows to its size over `ramp` seconds."""

    code: str
    start: float = 0.0
    end: float = math.inf
    size: float | None = None  # None: a size that is plain to see
    ramp: float = 0.0
    target: str | None = None  # the unit, signal or device; None: the first that can have it

    def growth(self, time: Floats) -> Floats:
        """From 0 to 1."""
        present = (time >= self.start) & (time < self.end)
        grown = np.clip((time - self.start) / self.ramp, 0, 1) if self.ramp else 1.0
        return np.where(present, grown, 0.0)


@dataclass(frozen=True, slots=True)
class Need:
    what: str
    met: Callable[[Site, int], bool]  # by the unit of that index


@dataclass(frozen=True, slots=True)
class FaultKind:
    story: str
    size_means: str = ""
    usual: float | Callable[[Site, int], float] | None = None
    sizes: tuple[float, float] = (0, 0.95)
    acts_on: Literal["plant", "unit", "signal", "device"] = "plant"
    need: Need | None = None
    in_metres: bool = False


def _of_head(share: float, least: float, most: float) -> Callable[[Site, int], float]:
    return lambda site, _: min(max(share * site.plant.gross_head, least), most)


_ISOLATED = Need("an isolated supply", lambda site, _: not site.on_grid)
_BALLAST = Need(
    "an isolated unit with a ballast governor",
    lambda site, unit: not site.on_grid and site.governors[unit] == "elc",
)
_SERVO = Need("a flow governor", lambda site, unit: site.governors[unit] == "flow")
_GOVERNOR = Need("a governor at work", lambda *at: _SERVO.met(*at) or _BALLAST.met(*at))
_SOURCE = Need("a grid or a second unit", lambda site, _: site.on_grid or len(site.governors) > 1)
_REACTION = Need("a reaction turbine", lambda site, unit: not site.plant.units[unit].is_impulse)
_RESERVE = Need(
    "river.reserved_flow",
    lambda site, _: bool(site.plant.river.reserved_flow or site.plant.river.reserved_share),
)
_BASIN = Need("a settling_basin", lambda site, _: site.plant.settling_basin is not None)
_PHASES = Need("three phases", lambda site, unit: site.plant.units[unit].phases == 3)

# fmt: off
KINDS = {
    "underperformance": FaultKind(
        "The drive belt slips", "share of the power lost", 0.25, acts_on="unit"),
    "rack_blocked": FaultKind(
        "Leaves gather on the rack", "metres lost at design flow", _of_head(0.1, 0.05, 0.8),
        (0, 10), in_metres=True),
    "penstock_loss": FaultKind(
        "A valve is half shut", "share of the gross head lost at design flow", 0.15),
    "penstock_leak": FaultKind("A joint leaks", "share of the design flow that escapes", 0.2),
    "nozzle_blocked": FaultKind(
        "A stone lodges in the nozzle or guide vanes", "share of the passage blocked", 0.25,
        acts_on="unit"),
    "turbine_efficiency": FaultKind(
        "The runner is worn", "share of the efficiency lost", 0.18, acts_on="unit"),
    "low_water": FaultKind(
        "The intake chokes, and the forebay drains", "share of the turbines' flow missing", 0.25),
    "high_tailwater": FaultKind(
        "The tailrace backs up", "metres of rise", _of_head(0.1, 0.8, 4), (0, 30), in_metres=True),
    "overload": FaultKind(
        "Consumers ask for too much", "demand beyond what the plant can make, as a share", 0.2,
        (0, 3), need=_ISOLATED),
    "load_unusual": FaultKind(
        "A line is down", "share of the load lost; negative for a gain", 0.7, (-3, 1),
        need=_ISOLATED),
    "ballast_fault": FaultKind(
        "Ballast heaters burn out", "share of the ballast lost", 0.9, (0, 1), "unit", _BALLAST),
    "governor_hunting": FaultKind(
        "The governor swings", "share by which a ballast lets the frequency swing; an opening "
        "swings five times as far", 0.03, (0, 0.15), "unit", _GOVERNOR),
    "governor_stuck": FaultKind(
        "The linkage slips and jams", "share of the opening lost as it slips", 0.2, (0, 1), "unit",
        _SERVO),
    "overspeed": FaultKind(
        "The breaker opens, and the water is not shut off", "share of the opening that stays", 0.6,
        (0, 1), "unit"),
    "frequency": FaultKind(
        "The governor's setting, or the grid, is off", "share too high; negative for too low",
        -0.08, (-0.4, 0.4)),
    "voltage": FaultKind(
        "The voltage regulator, or the grid, is off", "share too high; negative for too low", -0.2,
        (-0.8, 0.5)),
    "phase_imbalance": FaultKind(
        "Load crowds onto one phase", "L1's current above the mean, as a share", 0.5, (0, 2),
        "unit", _PHASES),
    "low_power_factor": FaultKind(
        "Motors run with no capacitors", "fall of the power factor", 0.35, (0, 0.42), "unit"),
    "reverse_power": FaultKind(
        "The water is shut off with the breaker closed", acts_on="unit", need=_SOURCE),
    "stopped": FaultKind("The plant trips, or the unit that is named", acts_on="unit"),
    "bearing_hot": FaultKind(
        "The drive-end bearing runs dry", "kelvin of extra heat", 55, (0, 120), "unit"),
    "winding_hot": FaultKind(
        "The generator's air way is blocked", "kelvin of extra heat", 95, (0, 140), "unit"),
    "vibration": FaultKind("The runner is out of balance", "extra mm/s", 7, (0, 100), "unit"),
    "cavitation_risk": FaultKind(
        "The tailrace's sill washes out", "metres by which the tailwater falls",
        lambda site, unit: min(max(site.cavitation_margin(unit), 0) + 1.5, 12), (0, 12), "unit",
        _REACTION, in_metres=True),
    "pressure_surge": FaultKind(
        "A loose valve disc slams, again and again", "peak rise, as a share of the head", 0.7),
    "residual_flow": FaultKind(
        "The river falls, and the intake takes the reserve", "share of the reserved flow missing",
        0.6, (0, 1), need=_RESERVE),
    "flush_due": FaultKind(
        "The river runs thick, and nobody flushes", "kg/m3 of sediment", 6, (0, 100), need=_BASIN),
    "low_plant_factor": FaultKind(
        "Less power is taken, week after week", "share of the demand lost", 0.6),
    "sensor_stuck": FaultKind("A sensor repeats its last reading", acts_on="signal"),
    "sensor_implausible": FaultKind(
        "A sensor reads off its scale", "if given, it reads that many times the truth", None,
        (-1e6, 1e6), "signal"),
    "device_silent": FaultKind("A device stops answering", acts_on="device"),
    "plant_silent": FaultKind("Every device stops answering"),
}
# fmt: on

_FIRST_TO_FAIL = ("flow", "inlet_pressure", "forebay_level", "bearing_temp_de", "power")


def kind_of(code: str) -> FaultKind:
    if code not in KINDS:
        raise InputError(f"unknown fault {code!r}: {suggestion(code, KINDS)}")
    return KINDS[code]


def complete(fault: Fault, site: Site, sensors: Collection[str]) -> Fault:
    """The fault with its target and size filled in, if this plant can have it."""
    kind = kind_of(fault.code)
    if not fault.start < fault.end or not 0 <= fault.ramp < math.inf:
        raise InputError(f"fault {fault.code}: its end must come after its start, and so its ramp")
    targets = _targets(kind, site, sensors)
    if not targets:
        lacking = kind.need.what if kind.need else f"a {kind.acts_on}"
        raise InputError(f"plant {site.plant.id} cannot have {fault.code}: that needs {lacking}")
    if fault.target is not None and fault.target not in targets:
        hint = suggestion(fault.target, targets)
        if kind.acts_on == "plant":
            hint = "it acts on the whole plant"
        raise InputError(f"fault {fault.code} cannot act on {fault.target!r}: {hint}")
    whole_plant = kind.acts_on == "plant" or (fault.code == "stopped" and fault.target is None)
    target = None if whole_plant else fault.target or targets[0]
    ids = [unit.id for unit in site.plant.units]
    size = _size(fault, kind, site, ids.index(target) if target in ids else 0)
    return replace(fault, target=target, size=size)


def _targets(kind: FaultKind, site: Site, sensors: Collection[str]) -> list[str]:
    if kind.acts_on == "signal":
        names = (*_FIRST_TO_FAIL, "")
        return sorted(sensors, key=lambda key: [key.endswith(name) for name in names].index(True))
    if kind.acts_on == "device":
        return [device.id for device in reversed(site.plant.devices)]
    units = enumerate(site.plant.units)
    return [unit.id for index, unit in units if not kind.need or kind.need.met(site, index)]


def _size(fault: Fault, kind: FaultKind, site: Site, unit: int) -> float | None:
    if fault.size is None:
        return kind.usual(site, unit) if callable(kind.usual) else kind.usual
    if not kind.size_means:
        raise InputError(f"fault {fault.code} has no size: leave it out")
    low, high = kind.sizes
    if not low <= fault.size <= high:
        raise InputError(
            f"fault {fault.code}: its size ({kind.size_means}) must be from {low:g} to {high:g}, "
            f"not {fault.size:g}"
        )
    return fault.size

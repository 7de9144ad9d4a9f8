"""One case of the diagnosis benchmark: a plant, its sensors and a fault, drawn from a seed."""

from dataclasses import dataclass, replace
from random import Random

from diagnosis_plants import INSTRUMENTS, draw_instruments, draw_plant, sensor_keys, spread

from headrace.columns import Columns
from headrace.plant import Plant, parse_plant
from headrace_sim import Fault, Simulation
from headrace_sim.device_table import device_table

HEALTHY = "healthy"
HOUR, DAY = 3600, 86400
TOLERANCE = 0.025
_NEW_YEAR = 1_735_689_600  # 2025
_INTERVALS = (10, 30, 60, 60, 120, 300, 300, 600)

# The least and the most that is drawn. A third of the cases have the least, which for the rack,
# the penstock and the runner is the modest loss that must still count.
_SIZES = {
    "underperformance": (0.15, 0.4),
    "rack_blocked": (0.3, 1.0),
    "penstock_loss": (0.04, 0.2),
    "penstock_leak": (0.12, 0.3),
    "nozzle_blocked": (0.12, 0.4),
    "turbine_efficiency": (0.08, 0.25),
    "low_water": (0.1, 0.35),
    "high_tailwater": (0.055, 0.15),
    "overload": (0.12, 0.35),
    "load_unusual": (0.55, 0.9),
    "ballast_fault": (0.7, 1.0),
    "governor_hunting": (0.032, 0.06),
    "governor_stuck": (0.15, 0.4),
    "overspeed": (0.6, 1.0),
    "frequency": (0.08, 0.12),
    "voltage": (0.18, 0.25),
    "phase_imbalance": (0.36, 0.8),
    "low_power_factor": (0.34, 0.42),
    "bearing_hot": (33, 65),
    "winding_hot": (90, 120),
    "vibration": (7, 12),
    "cavitation_risk": (0.7, 2),
    "pressure_surge": (0.7, 0.9),
    "residual_flow": (0.25, 0.9),
    "flush_due": (10, 25),
    "low_plant_factor": (0.5, 0.7),
}
# Instruments that most cases of a code are given, so that enough of them are separable.
TELLING = {
    "rack_blocked": "rack",
    "penstock_loss": "pressure rack opening",
    "penstock_leak": "intake flow",
    "nozzle_blocked": "opening flow pressure tailwater",
    "turbine_efficiency": "flow pressure tailwater",
    "low_water": "forebay",
    "high_tailwater": "tailwater",
    "overload": "meter governor opening",
    "load_unusual": "load",
    "ballast_fault": "meter governor",
    "governor_hunting": "meter opening",
    "governor_stuck": "opening governor",
    **dict.fromkeys(("overspeed", "frequency", "voltage"), "meter"),
    **dict.fromkeys(("phase_imbalance", "low_power_factor"), "meter"),
    **dict.fromkeys(("bearing_hot", "winding_hot", "vibration"), "machine"),
    "cavitation_risk": "tailwater",
    "pressure_surge": "pressure",
    "residual_flow": "river",
    "flush_due": "river flow",
    "low_plant_factor": "load",
}
_ALWAYS_SUDDEN = {
    "stopped", "overspeed", "reverse_power", "governor_stuck", "pressure_surge", "flush_due",
    "low_plant_factor", "sensor_stuck", "sensor_implausible", "device_silent",
}  # fmt: skip
_ON_A_UNIT = {
    "underperformance",
    "nozzle_blocked",
    "turbine_efficiency",
    "bearing_hot",
    "vibration",
}
_FALLIBLE = (".flow", ".inlet_pressure", ".power", "rack_level", ".bearing_temp_de")


@dataclass(frozen=True)
class Case:
    name: str
    text: str
    simulation: Simulation
    seed: int
    start: float
    end: float
    interval: float
    keeps_extremes: bool  # an edge does, and most loggers do not
    has_baseline: bool
    fault: Fault | None = None

    @property
    def plant(self) -> Plant:
        return self.simulation.plant

    @property
    def sensors(self) -> frozenset[str]:
        fitted = self.simulation.sensors.channels.values()
        extremes = [key for sensor in fitted for key in sensor.extreme_keys]
        return frozenset([sensor.key for sensor in fitted] + extremes * self.keeps_extremes)

    def readings(self) -> Columns:
        faults = [self.fault] if self.fault else []
        return self._logged(self.simulation.history(self.start, self.end, self.interval, faults))

    def good_period(self) -> Columns:
        """A sound fortnight that ended a fortnight before."""
        start = self.start - 28 * DAY
        return self._logged(
            self.simulation.history(start, start + 14 * DAY, max(self.interval, 300))
        )

    def truth(self, start: float, end: float, interval: float, *faults: Fault) -> Columns:
        plant = self.plant.model_copy(update={"devices": ()})
        perfect = Simulation(plant, seed=self.seed, tolerance=TOLERANCE, bias=0, noise=0)
        return perfect.history(start, end, interval, [f for f in faults if "silent" not in f.code])

    def _logged(self, rows: Columns) -> Columns:
        return Columns(rows.time, {key: rows[key] for key in rows.values if key in self.sensors})


def draw_case(code: str, seed: int, *, blind: bool = False) -> Case:
    """A `blind` case lacks an instrument that would tell its fault, and has most of the others."""
    chance = Random(f"{code}:{seed}")
    while True:
        text = draw_plant(chance)
        whole = Simulation(parse_plant(text))
        instruments = draw_instruments(chance)
        if blind:
            instruments = _all_but_telling(code, chance)
        elif chance.random() < 0.7:
            instruments |= set(TELLING.get(code, "").split())
        keys = sensor_keys(whole.plant, instruments, list(whole.sensors.channels))
        if code == "device_silent":
            text += device_table(whole.plant, keys)
        dropouts = chance.choice((0, 0, 0.003))
        simulation = Simulation(
            parse_plant(text),
            seed=seed,
            sensors=keys,
            tolerance=TOLERANCE,
            bias=1,
            dropouts=dropouts,
        )
        if _suits(code, simulation):
            break
    start = _NEW_YEAR + 600 * chance.randrange(365 * 144)
    case = Case(
        f"{code}:{seed}", text, simulation, seed, start, start + 30 * DAY,
        chance.choice(_INTERVALS), chance.random() < 0.75, chance.random() < 1 / 3,
    )  # fmt: skip
    return case if code == HEALTHY else _with_fault(case, code, chance)


def _all_but_telling(code: str, chance: Random) -> set[str]:
    withheld = {chance.choice(TELLING[code].split())}
    withheld |= {"rack"} if "forebay" in withheld else set()  # which has a forebay level too
    return {name for name in INSTRUMENTS if chance.random() < 0.65} - withheld


def _suits(code: str, simulation: Simulation) -> bool:
    plant = simulation.plant
    if code in {"load_unusual", "low_plant_factor"} and not plant.demand.curve:
        return False
    if code == "cavitation_risk":  # it takes a high load, and a fall that a tailrace could have
        site = simulation.site
        if site.follows_load.any() or site.cavitation_margin(0) + 2 > 0.25 * plant.gross_head:
            return False
    if code == "device_silent" and len(plant.devices) < 2:
        return False
    return code == HEALTHY or code in simulation.possible_faults()


def _with_fault(case: Case, code: str, chance: Random) -> Case:
    """After two sound days, while the plant is at work."""
    sound = case.truth(case.start + 2 * DAY, case.start + 3 * DAY, 600)
    flow = sound["penstock_flow"] / case.plant.design_flow
    at_work = [row for row in range(len(flow) - 6) if flow[row : row + 6].min() > 0.1]
    row = chance.choice(at_work)
    gradual = code not in _ALWAYS_SUDDEN and chance.random() < 0.4
    ramp = chance.uniform(2, 6) * DAY * gradual
    size = _size(case, code, chance, max(flow[row : row + 6].min(), 0.5))
    fault = Fault(code, sound.time[row] + chance.uniform(0, 600), size=size, ramp=ramp)
    if code in _ON_A_UNIT:
        fault = replace(fault, target=chance.choice(case.plant.units).id)
    elif code.startswith("sensor"):
        key = chance.choice(sorted(key for key in case.sensors if key.endswith(_FALLIBLE)))
        reads_low = code == "sensor_implausible" and key.endswith(".flow") and chance.random() < 0.5
        fault = replace(fault, target=key, size=0.4 if reads_low else None)
    days = {"low_plant_factor": 33, "flush_due": 4}.get(code, 2 if gradual else 1.25)
    end = fault.start + ramp + days * DAY
    return replace(case, fault=case.simulation.complete(fault), end=end)


def _size(case: Case, code: str, chance: Random, flow: float) -> float | None:
    """`flow` is the share of the design flow that the plant takes when the fault begins."""
    if code not in _SIZES:
        return None
    least, most = _SIZES[code]
    size = least if chance.random() < 1 / 3 else spread(chance, least, most)
    head, unit = case.plant.gross_head, case.plant.units[0]
    match code:
        case "rack_blocked":  # the loss itself lessens the flow, where no governor makes up for it
            size = min(size, max(0.2 * head, least))
            return min(1.03 * size / flow**2 / (1 - size / head), 2.0)
        case "penstock_loss":
            return min(1.03 * size / flow**2 / (1 - size), 0.4)
        case "high_tailwater":
            return (
                (unit.setting or 0.5) + 7 * size
                if unit.is_impulse
                else min(max(size * head, 0.35), 8)
            )
        case "cavitation_risk":
            return min(case.simulation.site.cavitation_margin(0) + size, 12)
        case "frequency" | "voltage":
            return size * chance.choice((-1, 1))
    return size

"""Draws the diagnosis benchmark's plants: a plant file's text, and the sensors that it has."""

import math
from random import Random

from headrace.plant import Plant, parse_plant
from headrace_sim.demand import usual_curve
from headrace_sim.site import Site
from headrace_sim.turbines import TYPES

HEADS_AND_POWERS = {  # m, and kW of the whole plant
    "pelton": ((50, 400), (5, 6000)),
    "turgo": ((30, 200), (10, 2000)),
    "crossflow": ((6, 80), (5, 400)),
    "francis": ((20, 200), (100, 10_000)),
    "kaplan": ((4, 25), (200, 10_000)),
    "semi_kaplan": ((3, 20), (100, 3000)),
    "propeller": ((2.5, 12), (5, 500)),
    "pump_as_turbine": ((10, 80), (5, 100)),
}
INSTRUMENTS = {
    "meter": "*.energy *.frequency *.reactive_power *.power_factor *.voltage_l1 *.voltage_l2 "
    "*.voltage_l3 *.current_l1 *.current_l2 *.current_l3",
    "load": "load load_energy",
    "flow": "*.flow",
    "pressure": "*.inlet_pressure",
    "opening": "*.opening",
    "governor": "*.opening_setpoint *.ballast_power *.speed *.breaker_closed",
    "forebay": "forebay_level",
    "rack": "forebay_level rack_level",
    "tailwater": "tailwater_level",
    "intake": "penstock_flow",
    "machine": "*.bearing_temp_de *.bearing_temp_nde *.winding_temp *.vibration",
    "river": "residual_flow sediment",
}
_SENSOR_SETS = [(), ("meter", "load"), ("flow",), ("meter", "opening", "pressure"), INSTRUMENTS]
_ZONES = ("Asia/Kathmandu", "America/La_Paz", "Europe/Madrid", "Africa/Kigali")
_SEASONS = (1.6, 1.3, 1.1, 1, 1.4, 3, 8, 12, 10, 5, 3, 2)


def spread(chance: Random, low: float, high: float) -> float:
    """As likely to fall between 1 and 10 as between 10 and 100."""
    return math.exp(chance.uniform(math.log(low), math.log(high)))


def draw_instruments(chance: Random) -> set[str]:
    """One of the usual sets, or any mixture. Every plant measures its power besides."""
    if chance.random() < 0.5:
        return set(chance.choice(_SENSOR_SETS))
    return {name for name in INSTRUMENTS if chance.random() < 0.5}


def sensor_keys(plant: Plant, instruments: set[str], possible: list[str]) -> list[str]:
    patterns = " ".join(["*.power", *(INSTRUMENTS[name] for name in instruments)]).split()
    keys = {pattern.replace("*", unit.id) for pattern in patterns for unit in plant.units}
    return [key for key in possible if key in keys]


def draw_plant(chance: Random) -> str:
    turbine = chance.choice(list(HEADS_AND_POWERS))
    head, power = (spread(chance, *limits) for limits in HEADS_AND_POWERS[turbine])
    count = chance.choice((1, 1, 2, 3)) if power > 60 else 1
    grid = chance.random() < (0.7 if power > 300 else 0.15)
    if grid:
        governor = chance.choice(("flow", "flow", "none"))
    else:
        governor = chance.choice(
            ("elc", "elc", "elc", "flow", "none") if power < 150 else ("flow",)
        )
    efficiency = min(0.52 + 0.1 * math.log10(power) + chance.uniform(-0.04, 0.04), 0.89)
    flow = power / (9.81 * 0.95 * head * efficiency)
    text = _top(chance, head, power, grid) + _river(chance, flow, turbine, grid)
    text += _waterway(chance, head, flow)
    unit = (
        f'turbine = "{turbine}"\ngovernor = "{governor}"\n'
        f'rated_power = "{power / count:.4g} kW"\ndesign_flow = "{flow / count:.4g} m3/s"\n'
    )
    unit += _details(chance, parse_plant(text + _units(unit, count)))
    text += _units(unit, count)
    return text + (_demand(chance, parse_plant(text)) if not grid and chance.random() < 0.6 else "")


def _units(keys: str, count: int) -> str:
    return "".join(f'[[units]]\nid = "u{number + 1}"\n{keys}' for number in range(count))


def _top(chance: Random, head: float, power: float, grid: bool) -> str:
    text = f'id = "drawn"\ntimezone = "{chance.choice(_ZONES)}"\ngross_head = "{head:.4g} m"\n'
    text += f'supply = "{"grid" if grid else "isolated"}"\n'
    if chance.random() < 0.8:
        text += f'frequency = "{chance.choice((50, 50, 60))} Hz"\n'
        text += f'voltage = "{230 if power < 1000 else 3810} V"\n'
    if not grid and power < 150 and chance.random() < 0.3:
        text += (
            f"supply_hours = {chance.choice([['04:00-23:00'], ['05:00-10:00', '16:00-23:00']])}\n"
        )
    return text


def _river(chance: Random, flow: float, turbine: str, grid: bool) -> str:
    """A plant on the grid may be well short of water in the dry season, but never has to stop."""
    reserve = flow * chance.uniform(0.1, 0.3) * (chance.random() < 0.5)
    text = "[river]\n" + (f'reserved_flow = "{reserve:.4g} m3/s"\n' if reserve else "")
    if chance.random() < 0.4:
        least = max(1.35 * TYPES[turbine].least_flow, 0.5) if grid else 1.1
        driest = flow * chance.uniform(least, 1.4) + 1.4 * reserve
        text += f"monthly_flows = {[f'{driest * share:.4g} m3/s' for share in _SEASONS]}\n"
    if flow < 3 and chance.random() < 0.3:
        text += f'[settling_basin]\narea = "{flow * chance.uniform(55, 110):.4g} m2"\n'
        text += f'storage_depth = "{chance.uniform(0.6, 1.2):.2f} m"\n'
    return text


def _waterway(chance: Random, head: float, flow: float) -> str:
    level, usable = chance.uniform(1.2, 4), min(chance.uniform(0.5, 1.0), 0.15 * head)
    velocity = min(chance.uniform(1.8, 3.2), 0.75 * head**0.5, 4 * flow**0.22)
    return (
        f'[forebay]\ndesign_level = "{level:.2f} m"\nminimum_level = "{level - usable:.2f} m"\n'
        f'[tailwater]\ndesign_level = "{chance.uniform(0.5, 2):.2f} m"\n'
        f'[rack]\narea = "{flow / chance.uniform(0.35, 0.7):.4g} m2"\n'
        f'bar_thickness = "10 mm"\nbar_gap = "{chance.choice((20, 30, 50))} mm"\n'
        f'[[penstock]]\nlength = "{head * spread(chance, 1.3, 7):.4g} m"\n'
        f'diameter = "{(4 * flow / velocity / math.pi) ** 0.5:.4g} m"\n'
        f'roughness = "{spread(chance, 0.02, 0.3):.2g} mm"\n'
        f"fittings_k = {chance.uniform(0.5, 1.5):.2f}\n"
    )


def _details(chance: Random, plant: Plant) -> str:
    """What a good plant file says of its units besides, and a poor one does not."""
    site, unit, text = Site(plant, 0, 0), plant.units[0], ""
    if chance.random() < 0.75:
        bow, most = TYPES[unit.turbine].bow, chance.uniform(1.0, 1.1)
        stroke = [[25 * i, round(most * (i / 4 + bow * i * (4 - i) / 4), 3)] for i in range(5)]
        text += f"opening_flow = {stroke}\n"
    if chance.random() < 0.4:  # the maker's curve, which is not the type's
        best = unit.rated_power / (9.81 * unit.design_flow * site.waterway.design_head)
        droop = chance.uniform(0.2, 0.5) + TYPES[unit.turbine].least_flow
        flows = (0.15, 0.3, 0.45, 0.6, 0.8, 1.0)
        curve = [[at, round(best * (1 - droop * ((0.9 - at) ** 2 - 0.01)), 3)] for at in flows]
        text += f"efficiency = {curve}\n"
    if chance.random() < 0.75:
        text += f'rated_speed = "{site.rated_speed[0, 0]:.5g} rpm"\n'
        lowered = plant.model_copy(update={"units": (unit.model_copy(update={"setting": 0.0}),)})
        highest = Site(lowered.model_copy(update={"penstock": ()}), 0, 0).cavitation_margin(0)
        setting = chance.uniform(0.5, 1.2) if unit.is_impulse else highest - chance.uniform(1, 2)
        text += f'setting = "{min(setting, 4):.2f} m"\n'
    return text


def _demand(chance: Random, plant: Plant) -> str:
    scale, supply = chance.uniform(0.8, 1.0), plant.supply_hours
    loads = [
        scale * load * (not supply or any(hour + 0.5 in hours for hours in supply))
        for hour, load in enumerate(usual_curve(Site(plant, 0, 0)))
    ]
    return f"[demand]\ncurve = {[f'{load:.4g} kW' for load in loads]}\n"

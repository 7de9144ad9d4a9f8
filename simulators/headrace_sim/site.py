"""A plant as it was built: the file's figures, each a little off, and what the file leaves out.

A figure of each unit is a column, with a row per unit, so that it broadcasts over time.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np

from headrace.columns import Floats
from headrace.errors import InputError
from headrace.plant import Plant, Unit
from headrace.plant.waterway import Pipe, Rack
from headrace.quantities import GRAVITY
from headrace_sim.noise import generator
from headrace_sim.turbines import DRAG, TYPES, Curves, curves

_ROUGHNESS = {"steel": 6e-5, "hdpe": 1e-5, "pvc": 1e-5, "concrete": 1.8e-4}


class Waterway:
    """Resistances are metres of head lost per (m3/s)^2. Levels are relative to the design's."""

    def __init__(self, plant: Plant, off: Callable[[float], float]) -> None:
        flow, pipes = plant.design_flow, plant.penstock
        rack = _rack_resistance(plant.rack) if plant.rack else 0.0
        fittings = sum(pipe.fittings_k * _velocity_head(pipe) for pipe in pipes)
        friction, half = (
            sum(_friction(pipe, at, plant.water_temperature) for pipe in pipes)
            for at in (flow, flow / 2)
        )
        self.design_head = plant.gross_head - (rack + fittings + friction) * flow**2
        if self.design_head < 0.3 * plant.gross_head:
            raise InputError(
                f"plant {plant.id}: at the design flow the waterway would lose over 70 % of the "
                "head, which cannot be simulated: check the penstock's diameter and the flow"
            )
        self.gross_head = plant.gross_head * off(0.3)
        self.rack = rack * off(8)
        self._fittings = fittings * off(4)
        self._friction = friction * off(4)
        self._smoothing = math.log2(friction / half) if pipes else 0.0
        self._design_flow = flow
        self.inlet_velocity_head = _velocity_head(pipes[-1]) if pipes else 0.0
        self.inertia = sum(pipe.length / (GRAVITY * _area(pipe)) for pipe in pipes)
        self.starting_time = self.inertia * flow / self.design_head
        self.uses_tailwater = not plant.units[0].is_impulse
        self._lay_out_forebay(plant)

    def _lay_out_forebay(self, plant: Plant) -> None:
        forebay, tailwater = plant.forebay, plant.tailwater.design_level
        usable = min(max(0.05 * plant.gross_head, 0.2), 1.0)
        if forebay.design_level is not None:
            self.forebay_datum = forebay.design_level
        elif forebay.minimum_level is not None:
            self.forebay_datum = forebay.minimum_level + usable
        else:
            self.forebay_datum = 100 + plant.gross_head if tailwater is None else 2.0
        if tailwater is None:
            shared = forebay.design_level is None
            tailwater = self.forebay_datum - self.gross_head if shared else 1.0
        self.tailwater_datum = tailwater
        if forebay.minimum_level is not None:
            usable = max(self.forebay_datum - forebay.minimum_level, 0.05)
        self.forebay_depth = min(1.6 * usable, 0.5 * plant.gross_head)
        self.forebay_area = forebay.area or 30 * plant.design_flow / usable
        self.spill_depth = min(0.12, 0.01 * plant.gross_head, 0.2 * usable)

    def penstock(self, flow: Floats) -> Floats:
        """The penstock's resistance, which is a little higher in slow water."""
        share = np.maximum(flow / self._design_flow, 0.02)
        resistance: Floats = self._fittings + self._friction * share**self._smoothing
        return resistance


class Site:
    """`tolerance` is how far the true efficiency and flow may be from the file's."""

    def __init__(self, plant: Plant, seed: int, tolerance: float) -> None:
        chance = generator(seed, plant.id, "as built")

        def off(weight: float) -> float:
            return 1 + weight * tolerance * chance.uniform(-1, 1)

        units = plant.units
        self.plant = plant
        self.seed = int(chance.integers(2**32))
        self.on_grid = plant.supply == "grid"
        self.waterway = waterway = Waterway(plant, off)
        self.rated_power = _column(unit.rated_power for unit in units)
        self.drag = DRAG * self.rated_power
        self.design_flow = _column(unit.design_flow * off(1) for unit in units)
        self._curves = [
            curves(unit, waterway.design_head, flow / unit.design_flow * off(1), off(0.7) - 1)
            for unit, flow in zip(units, self.design_flow[:, 0], strict=True)
        ]
        self.full_passage = _column(min(1.0, curve.passages[-1]) for curve in self._curves)
        self.full_opening = self.opening_for(self.full_passage)
        self.idle_passage = self.passage_for(self.drag)
        self.runaway = _column(map(_runaway, units))
        self.has_deflector = _column(unit.turbine in {"pelton", "turgo"} for unit in units) > 0
        self.frequency = plant.frequency or 50.0
        self.voltage = plant.voltage or (230.0 if plant.rated_power < 1500 else 3810.0)
        self.rated_speed = _column(unit.rated_speed or self._speed(unit) for unit in units)
        self.rotor = _column(map(self._rotor, units, self.rated_speed[:, 0]))
        usual_stroke = max(4.0, 9 * waterway.starting_time)  # keeps the surge near 20 % of head
        self.closing_time = _column(unit.closing_time or usual_stroke for unit in units)
        self.warmth = _column(chance.uniform(0.85, 1.1) for _ in units)
        self._choose_governors()

    def _choose_governors(self) -> None:
        village = not self.on_grid and self.plant.rated_power <= 100
        self.governors = [u.governor or ("elc" if village else "flow") for u in self.plant.units]
        self.ungoverned = set(self.governors) == {"none"}
        self.has_servo = _column(governor == "flow" for governor in self.governors) > 0
        self.follows_load = (self.has_servo | self.ungoverned) & (not self.on_grid)
        has_ballast = _column(governor == "elc" for governor in self.governors)
        self.ballast = 1.2 * self.rated_power * has_ballast

    def _speed(self, unit: Unit) -> float:
        if unit.poles:
            return 120 * self.frequency / unit.poles
        best = TYPES[unit.turbine].specific_speed * self.waterway.design_head**1.25
        pole_pairs = max(2, round(60 * self.frequency * unit.rated_power**0.5 / best))
        return 60 * self.frequency / int(min(pole_pairs, 48))

    def _rotor(self, unit: Unit, speed: float) -> float:
        """J w^2 in kW s. With no figure, a flywheel as heavy as stable governing needs."""
        if unit.inertia:
            return max(unit.inertia * (speed * math.pi / 30) ** 2 / 1000, 1.5 * unit.rated_power)
        return unit.rated_power * min(max(6.0, 5 * self.waterway.starting_time), 14.0)

    def passage_at(self, opening: Floats) -> Floats:
        return self._each(Curves.passage_at, opening)

    def opening_for(self, passage: Floats) -> Floats:
        return self._each(Curves.opening_for, passage)

    def drive_at(self, passage: Floats) -> Floats:
        return self._each(Curves.drive_at, passage)

    def passage_for(self, drive: Floats) -> Floats:
        return self._each(Curves.passage_for, drive)

    def _each(self, read: Callable[[Curves, Floats], Floats], rows: Floats) -> Floats:
        return np.array(list(map(read, self._curves, rows)))

    def cavitation_margin(self, index: int) -> float:
        """How far the tailwater may fall before a reaction runner cavitates, after Thoma."""
        unit, head = self.plant.units[index], self.waterway.design_head
        specific_speed = self.rated_speed[index, 0] * unit.rated_power**0.5 / head**1.25
        scale, exponent = (7.54e-5, 1.41) if unit.turbine == "francis" else (6.4e-5, 1.46)
        air = 10.33 * math.exp(-(self.plant.altitude or 0) / 8300)
        highest = air - 0.17 - scale * float(specific_speed) ** exponent * head
        return 1.0 if unit.setting is None else float(highest - unit.setting)


def _column(values: Iterable[float]) -> Floats:
    return np.array(list(values), dtype=float)[:, None]


def _runaway(unit: Unit) -> float:
    if unit.runaway_speed and unit.rated_speed:
        return min(max(unit.runaway_speed / unit.rated_speed, 1.2), 3.8)
    return TYPES[unit.turbine].runaway


def _area(pipe: Pipe) -> float:
    return math.pi * pipe.diameter**2 / 4


def _velocity_head(pipe: Pipe) -> float:
    return 1 / (2 * GRAVITY * _area(pipe) ** 2)


def _friction(pipe: Pipe, flow: float, temperature: float) -> float:
    velocity = flow / _area(pipe)
    radius = pipe.diameter / 4
    if pipe.manning_n:
        slope = (pipe.manning_n * velocity / radius ** (2 / 3)) ** 2
    elif pipe.hazen_williams_c:
        slope = (velocity / (0.849 * pipe.hazen_williams_c * radius**0.63)) ** (1 / 0.54)
    else:  # Haaland's explicit law, with Poiseuille's viscosity
        viscosity = 1.78e-6 / (1 + 0.0337 * temperature + 0.000221 * temperature**2)
        reynolds = max(velocity * pipe.diameter / viscosity, 2300)
        roughness = (
            _ROUGHNESS.get(pipe.material, 6e-5) if pipe.roughness is None else pipe.roughness
        )
        factor = (
            1.8 * math.log10((roughness / pipe.diameter / 3.7) ** 1.11 + 6.9 / reynolds)
        ) ** -2
        slope = factor * velocity**2 / (2 * GRAVITY * pipe.diameter)
    return float(slope * pipe.length / flow**2)


def _rack_resistance(rack: Rack) -> float:
    """Kirschmer's loss, for flat bars."""
    sine = math.sin(math.radians(rack.angle))
    open_area = rack.area * sine * rack.bar_gap / (rack.bar_gap + rack.bar_thickness)
    shape = 2.4 * (rack.bar_thickness / rack.bar_gap) ** (4 / 3)
    return float(shape * sine / (2 * GRAVITY * open_area**2))

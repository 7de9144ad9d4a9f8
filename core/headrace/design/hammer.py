"""A plant's water hammer, what it asks of the pipe's wall, and its surge tank."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from headrace.design.materials import material_of
from headrace.design.waterway import Waterway
from headrace.models import transients, turbines, water, waterway
from headrace.plant import Plant
from headrace.plant.waterway import Pipe


@dataclass(frozen=True)
class Wall:
    """One section's wall, at its lower end. Heads are in m."""

    section: int  # from 1
    head: float  # with the design's surge
    safety_factor: float
    least_safety_factor: float
    full_safety_factor: float
    bearable_rise: float  # at the turbine: the rise that brings the factor down to its least


@dataclass(frozen=True)
class Hammer:
    """For all units closing together from design flow. Heads are in m, and times in s."""

    starting_time: float
    wave_speed: float | None  # None unless every section gives its wall
    critical_time: float | None
    sudden_rise: float | None
    one_jet_rise: float | None  # when a stone blocks one of several jets
    closing_time: float | None  # the shortest that a unit gives
    rise: float  # at that closing time; without one, the usual allowance
    drop: float | None
    allowed_rise: float  # the usual allowance, or less if the wall cannot bear that
    safe_closing_time: float | None  # None where the wall bears no rise at all
    walls: tuple[Wall, ...]


@dataclass(frozen=True)
class Surge:
    """A simple surge tank after a sudden closure from design flow."""

    upsurge: float  # m above the forebay
    period: float  # s
    thoma_area: float  # m2


def usual_rise(plant: Plant) -> float:
    """What designs commonly allow for, in m."""
    return plant.gross_head * min(turbines.TYPES[unit.turbine].usual_surge for unit in plant.units)


def hammer(plant: Plant) -> Hammer | None:
    """Below the surge tank, if there is one. None without a penstock."""
    skipped = plant.surge_tank.after_section if plant.surge_tank else 0
    pipes, head = plant.penstock[skipped:], plant.gross_head
    if not pipes:
        return None
    length, velocity = _as_one(pipes, plant.design_flow)
    starting = float(transients.water_starting_time(length, velocity, head))
    speed = _wave_speed(pipes)
    critical = float(transients.critical_time(length, speed)) if speed else None
    sudden = float(transients.sudden_rise(velocity, speed)) if speed else None
    closing = min((unit.closing_time for unit in plant.units if unit.closing_time), default=None)
    rise, drop = usual_rise(plant), None
    if closing and sudden and critical and closing <= critical:
        rise, drop = sudden, -sudden
    elif closing:
        rise = min(float(transients.gradual_rise(starting, head, closing)), sudden or float("inf"))
        drop = max(float(transients.gradual_drop(starting, head, closing)), -rise)
    walls = _walls(plant, skipped, rise)
    allowed = max(min([usual_rise(plant), *(wall.bearable_rise for wall in walls)]), 0)
    safe = None
    if sudden and sudden <= allowed:
        safe = 0.0
    elif allowed:
        safe = max(float(transients.closing_time_for_rise(starting, head, allowed)), critical or 0)
    jets = sum(unit.jets for unit in plant.units)
    has_jets = jets > 1 and all(unit.turbine in {"pelton", "turgo"} for unit in plant.units)
    one_jet = float(transients.sudden_rise(velocity, speed, jets)) if speed and has_jets else None
    return Hammer(
        starting, speed, critical, sudden, one_jet, closing, rise, drop, allowed, safe, walls
    )


def surge(plant: Plant, way: Waterway) -> Surge | None:
    """None without a surge tank."""
    if not (tank := plant.surge_tank):
        return None
    pipes, flow = plant.penstock[: tank.after_section], plant.design_flow
    length, velocity = _as_one(pipes, flow)
    area = flow / velocity
    lost = sum(
        float(
            way.friction(pipe, flow) + waterway.fittings_loss(flow, pipe.diameter, pipe.fittings_k)
        )
        for pipe in pipes
    )
    amplitude = transients.surge_amplitude(velocity, length, area, tank.area)
    return Surge(
        upsurge=float(transients.upsurge(amplitude, lost)),
        period=float(transients.surge_period(length, area, tank.area)),
        thoma_area=float(transients.thoma_area(velocity, length, area, lost, plant.gross_head)),
    )


def _as_one(pipes: Sequence[Pipe], flow: float) -> tuple[float, float]:
    """The length and velocity of the one pipe whose water has the same momentum."""
    length = sum(pipe.length for pipe in pipes)
    moment = sum(pipe.length * float(water.pipe_velocity(flow, pipe.diameter)) for pipe in pipes)
    return length, moment / length


def _wave_speed(pipes: Sequence[Pipe]) -> float | None:
    """The whole length over the time that a wave takes along it."""
    time = 0.0
    for pipe in pipes:
        if not pipe.wall:
            return None
        speed = transients.wave_speed(pipe.diameter, pipe.wall, material_of(pipe).modulus)
        time += pipe.length / float(speed)
    return sum(pipe.length for pipe in pipes) / time


def _walls(plant: Plant, skipped: int, rise: float) -> tuple[Wall, ...]:
    """The rise, and the static head where none is given, grow evenly along the pipe."""
    ends = list(accumulate(pipe.length for pipe in plant.penstock[skipped:]))
    shares = [0.0] * skipped + [end / ends[-1] for end in ends]
    walls = []
    for section, (pipe, share) in enumerate(zip(plant.penstock, shares, strict=True), start=1):
        material = material_of(pipe)
        static = pipe.static_head or share * plant.gross_head
        if not (pipe.wall and material.strength and static):
            continue
        wall = pipe.wall
        if pipe.material == "steel":
            wall = float(transients.effective_steel_wall(wall, pipe.corrosion))
        head = static + share * rise
        factor = float(transients.wall_safety_factor(wall, material.strength, head, pipe.diameter))
        spare = head * factor / material.least_safety_factor - static
        bearable = spare / share if share else float("inf")
        least, full = material.least_safety_factor, material.full_safety_factor
        walls.append(Wall(section, head, factor, least, full, bearable))
    return tuple(walls)

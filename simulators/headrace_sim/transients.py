"""How the plant gets from one balance to the next: water inertia, rotor, governor and ballast."""

import numpy as np

from headrace.columns import Flags, Floats
from headrace_sim import physics
from headrace_sim.physics import TINY, Conditions, Indices, State
from headrace_sim.site import Site

STEP = 0.25
"""Seconds. The water column is stepped backwards in time, so it is stable at any length."""

_SERVO_LAG = 0.5
_BALLAST_LAG = 0.5
_CYCLE = 27.5  # one slam, or two swings of a governor; no usual row is a multiple of it
_STRETCH = 900.0
_BRAKE = 0.12  # of the rated torque


def follow(
    site: Site, time: Floats, now: Conditions, state: State, first: Indices, last: Indices
) -> None:
    """Replaces the balance by the way to it, from each instant in `first` to the one in `last`.

    The instants between are a step apart. All those spans are stepped side by side, so a month's
    starts and stops take little longer than one.
    """
    for offset in range(1, int((last - first).max(initial=0)) + 1):
        at = (first + offset)[first + offset <= last]
        put(state, at, _step(site, time[at], now.at(at), state.at(at - 1), state.at(at)))


def swing(site: Site, time: Floats, now: Conditions, state: State, unstepped: Flags) -> None:
    """Adds to the balance the swings that never die away: of hunting, and of a slamming valve.

    They repeat, so one cycle is stepped through for each stretch of time and stands for the rest.
    """
    restless = np.flatnonzero(unstepped & ((now.hammer > 0) | now.sway.any(0)))
    if not len(restless):
        return
    begins = np.diff(time[restless] // _STRETCH, prepend=-1) != 0
    begins |= np.diff(restless, prepend=-2) > 1
    stretch = np.cumsum(begins) - 1
    then, goal = now.at(restless[begins]), state.at(restless[begins])
    steps = round(_CYCLE / STEP)
    way = [goal]
    for step in range(2 * steps):  # the first cycle lets the swing build up
        way.append(_step(site, np.array([(step + 0.5) * STEP]), then, way[-1], goal))
    phase = (time[restless] % _CYCLE / STEP).astype(np.intp)
    for name in vars(state).keys() - {"level", "starved"}:
        cycle = np.stack([getattr(at, name) - getattr(goal, name) for at in way[-steps:]], axis=-1)
        getattr(state, name)[..., restless] += cycle[..., stretch, phase]


def put(state: State, instants: Indices, values: State) -> None:
    for name, array in vars(values).items():
        getattr(state, name)[..., instants] = array


def _step(site: Site, time: Floats, now: Conditions, before: State, goal: State) -> State:
    before.level, before.starved = goal.level, goal.starved
    angle = time % _CYCLE * (2 * np.pi / _CYCLE)
    sway = now.sway * np.sin(2 * angle)
    wave = now.hammer * np.exp((np.pi / 12 - angle) / 3) * np.sin(6 * angle)
    setpoint, opening = _govern(site, now, before, goal, sway)
    passages = physics.passage(site, now, opening)
    flow, head = physics.water_column(site, now, before, passages, STEP)
    head = np.maximum(head + wave, 0.05 * head)  # the wave lives in the pipe's elasticity
    deflected = site.has_deflector & ~now.running & (now.jammed == 0)
    drive = site.drive_at(passages) * ~deflected

    rotors = site.rotor * now.connected
    bus = (before.speed * rotors).sum(0) / (rotors.sum(0) + TINY)
    bus = np.maximum(now.reference if site.on_grid else bus, 0.02)
    speed = np.where(now.connected, bus, np.maximum(before.speed, 0.02))
    output = physics.output(site, now, drive, head, speed)

    # Off the bus, a unit has only its own ballast to hold it.
    spare = output + site.rotor * (speed - now.reference) / _BALLAST_LAG
    ballast = np.clip(spare, 0, now.ballast) * ~now.connected
    braking = _BRAKE * site.rated_power * (speed > goal.speed) * (opening < 0.02)
    gain = ((output - ballast) / speed - braking) / site.rotor
    if site.on_grid:
        gain *= ~now.connected
        load = physics.exported(output * now.connected)
    else:
        load = physics.consumed(now.demand, now.voltage, bus)
        surplus = (output * now.connected).sum(0) - load
        aim = now.reference + (sway * ~site.has_servo).sum(0)
        hold = rotors.sum(0) * (bus - aim) / _BALLAST_LAG
        dumped = physics.shared(surplus + hold, now.ballast * now.connected)
        together = (surplus - dumped.sum(0)) / (bus * rotors.sum(0) + TINY)
        gain = np.where(now.connected, together, gain)
        ballast += dumped
    power = np.where(now.connected, output - site.rotor * speed * gain, ballast)
    speed = np.maximum(speed + STEP * gain, 0) * ((before.speed > 0.02) | (goal.speed > 0))
    return State(
        goal.level, goal.starved, flow, head, load, setpoint, opening, speed, power, ballast
    )


def _govern(
    site: Site, now: Conditions, before: State, goal: State, sway: Floats
) -> tuple[Floats, Floats]:
    """The opening that suits the load, trimmed by the speed's error, through a slow servo.

    A governor may act only as hard as the rotor is heavy beside the water column: opening up
    first lowers the power.
    """
    delay = site.waterway.starting_time + _SERVO_LAG + STEP
    gain = np.minimum(site.rotor / site.rated_power / (3 * delay), 3)
    starting = now.running & ~now.connected
    error = (goal.speed - before.speed) * (starting | (site.has_servo & now.connected))
    widest = np.where(starting, goal.setpoint + 0.25, site.full_opening)
    setpoint = np.clip(
        goal.setpoint + gain * error + 5 * sway * site.has_servo,
        0,
        np.maximum(widest, goal.setpoint),
    )
    wanted = setpoint + now.jammed * (now.jammed_at - setpoint)
    stroke = STEP / site.closing_time
    move = np.clip((wanted - before.opening) * STEP / _SERVO_LAG, -stroke, stroke)
    return setpoint, before.opening + move

"""How the plant gets from one balance to the next: water inertia, rotor, governor and ballast."""

import numpy as np
from numpy.typing import NDArray

from headrace.columns import Floats
from headrace_sim import physics
from headrace_sim.physics import TINY, Conditions, State
from headrace_sim.site import Site

STEP = 0.25
"""Seconds. The water column is stepped backwards in time, so it is stable at any length."""

_SERVO_LAG = 0.5
_BALLAST_LAG = 0.5
_BRAKE = 0.12  # of the rated torque


def follow(
    site: Site, now: Conditions, state: State, first: NDArray[np.intp], last: NDArray[np.intp]
) -> None:
    """Replaces the balance by the way to it, from each instant in `first` to the one in `last`.

    The instants between are a step apart. All those spans are stepped side by side, so a month's
    starts and stops take little longer than one.
    """
    for offset in range(1, int((last - first).max(initial=0)) + 1):
        instants = (first + offset)[first + offset <= last]
        after = _step(site, now.at(instants), state.at(instants - 1), state.at(instants))
        put(state, instants, after)


def put(state: State, instants: NDArray[np.intp], values: State) -> None:
    for name, array in vars(values).items():
        getattr(state, name)[..., instants] = array


def _step(site: Site, now: Conditions, before: State, goal: State) -> State:
    before.level, before.starved = goal.level, goal.starved
    setpoint, opening = _govern(site, now, before, goal)
    passages = physics.passage(site, now, opening)
    flow, head = physics.water_column(site, now, before, passages, STEP)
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
    braking = _BRAKE * site.rated_power * (goal.speed == 0) * (opening < 0.02)
    gain = ((output - ballast) / speed - braking) / site.rotor
    if site.on_grid:
        gain *= ~now.connected
        load = physics.exported(output * now.connected)
    else:
        load = physics.consumed(now.demand, now.voltage, bus)
        surplus = (output * now.connected).sum(0) - load
        hold = rotors.sum(0) * (bus - now.reference) / _BALLAST_LAG
        dumped = physics.shared(surplus + hold, now.ballast * now.connected)
        together = (surplus - dumped.sum(0)) / (bus * rotors.sum(0) + TINY)
        gain = np.where(now.connected, together, gain)
        ballast += dumped
    power = np.where(now.connected, output - site.rotor * speed * gain, ballast)
    speed = np.maximum(speed + STEP * gain, 0) * ((before.speed > 0.02) | (goal.speed > 0))
    return State(
        goal.level, goal.starved, flow, head, load, setpoint, opening, speed, power, ballast
    )


def _govern(site: Site, now: Conditions, before: State, goal: State) -> tuple[Floats, Floats]:
    """The opening that suits the load, trimmed by the speed's error, through a slow servo.

    A governor may act only as hard as the rotor is heavy beside the water column: opening up
    first lowers the power.
    """
    delay = site.waterway.starting_time + _SERVO_LAG + STEP
    gain = np.minimum(site.rotor / site.rated_power / (3 * delay), 3)
    starting = now.running & ~now.connected
    error = (goal.speed - before.speed) * (starting | (site.has_servo & now.connected))
    widest = np.where(starting, goal.setpoint + 0.25, site.full_opening)
    setpoint = np.clip(goal.setpoint + gain * error, 0, np.maximum(widest, goal.setpoint))
    wanted = setpoint + now.jammed * (now.jammed_at - setpoint)
    stroke = STEP / site.closing_time
    move = np.clip((wanted - before.opening) * STEP / _SERVO_LAG, -stroke, stroke)
    return setpoint, before.opening + move

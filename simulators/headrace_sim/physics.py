"""The equations of water, turbine and load, which the balance solves and the transients step.

Arrays have a column per instant; those that differ by unit also have a row per unit. Speeds and
voltages are over their rated values.
"""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from headrace.columns import Flags, Floats
from headrace_sim.site import Site

TINY = 1e-9
Indices: TypeAlias = NDArray[np.intp]


class _Instants:
    def at(self, instants: Indices) -> Self:
        return type(self)(**{name: array[..., instants] for name, array in vars(self).items()})


@dataclass
class Conditions(_Instants):
    """What the river, the consumers, the operators and the faults impose on the plant."""

    inflow: Floats  # to the forebay
    rack: Floats  # resistance, with its debris
    throttle: Floats  # the penstock's resistance beyond a clean one's
    leak: Floats  # m3/s at design head
    tailwater: Floats  # above its design level
    hammer: Floats  # the peak of a pressure wave that comes again and again
    demand: Floats  # kW at rated voltage and frequency
    followed: Floats  # the kW that governors or operators set the openings for
    reference: Floats  # the speed that the governor or the grid holds
    voltage: Floats  # that the regulator or the grid holds
    running: Flags
    connected: Flags
    limit: Floats  # the widest opening that water and operators allow
    clear: Floats  # share of the nozzle that is not blocked
    sound: Floats  # share of the efficiency that is left
    ballast: Floats  # kW that the heaters can take
    sway: Floats  # how far a hunting governor's aim swings
    jammed: Floats  # 1 where the opening obeys nobody
    jammed_at: Floats


@dataclass
class State(_Instants):
    level: Floats  # of the forebay, above its design level
    starved: Flags  # the forebay is empty, and the penstock takes only what flows in
    flow: Floats  # into the penstock
    head: Floats  # net
    load: Floats
    setpoint: Floats
    opening: Floats
    speed: Floats
    power: Floats  # at the terminals
    ballast: Floats


def passage(site: Site, now: Conditions, opening: Floats) -> Floats:
    return site.passage_at(opening) * now.clear


def water_column(
    site: Site,
    now: Conditions,
    before: State,
    passages: Floats,
    step: float = np.inf,
) -> tuple[Floats, Floats]:
    """Flow and net head, `step` seconds after `before`; with no step, once they have settled.

    The column is rigid: inertia dQ/dt = gross head - resistance Q^2 - net head, with Q =
    conductance sqrt(net head). Taken backwards in time, that is a quadratic in sqrt(net head).
    """
    way = site.waterway
    gross = way.gross_head + before.level - now.tailwater * way.uses_tailwater
    conductance = ((passages * site.design_flow).sum(0) + now.leak) / way.design_head**0.5
    inertia = way.inertia / step
    square = 1 + (now.rack + now.throttle + way.penstock(before.flow)) * conductance**2
    linear = inertia * conductance
    constant = np.maximum(gross + inertia * before.flow, TINY)
    root = 2 * constant / (linear + np.sqrt(linear**2 + 4 * square * constant))
    root = np.where(before.starved, np.minimum(root, now.inflow / (conductance + TINY)), root)
    return conductance * root, np.maximum(root**2, TINY)


def runner_gain(site: Site, now: Conditions, head: Floats, speed: Floats) -> Floats:
    """The runner's power over that of a sound one at design head and rated speed.

    It is best at the speed that suits the head, and nothing at a standstill and at runaway.
    """
    share = head / site.waterway.design_head
    root = np.sqrt(share)
    mismatch = speed / root - 1
    mismatch = np.where(mismatch > 0, mismatch / (site.runaway - 1), mismatch)
    gain: Floats = share * root * np.maximum(1 - mismatch**2, -1) * now.sound
    return gain


def drag(site: Site, speed: Floats) -> Floats:
    return site.drag * speed * speed * speed


def output(site: Site, now: Conditions, drive: Floats, head: Floats, speed: Floats) -> Floats:
    """What each unit would give at its terminals if its speed were steady."""
    return drive * runner_gain(site, now, head, speed) - drag(site, speed)


def terminal_voltage(setting: Floats, speed: Floats) -> Floats:
    """A regulator lets the voltage fall with a low speed, to spare the field winding."""
    return setting * np.minimum(speed / 0.96, 1)


def consumed(demand: Floats, setting: Floats, speed: Floats) -> Floats:
    """Lamps and heaters follow the voltage, motors the frequency."""
    voltage = terminal_voltage(setting, speed)
    load: Floats = demand * voltage * np.sqrt(voltage) * (0.3 + 0.7 * speed)
    return load


def shared(total: Floats, capacities: Floats) -> Floats:
    """Split among the units by their capacities, as far as those reach."""
    share: Floats = np.clip(total / (capacities.sum(0) + TINY), 0, 1)
    return capacities * share


def exported(power: Floats) -> Floats:
    """What reaches the grid, after the station's own use."""
    total: Floats = power.sum(0)
    return total - 0.012 * np.abs(total)

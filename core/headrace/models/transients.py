"""What happens when the flow changes: water hammer, the pipe's wall, surge tanks, governing."""

import numpy as np

from headrace.models.arrays import Values, model
from headrace.models.water import DENSITY
from headrace.quantities import GRAVITY

BULK_MODULUS = 2.1e6
"""Of water, in kPa."""


@model
def wave_speed(diameter: Values, wall: Values, modulus: Values) -> Values:
    """A pressure wave's speed in m/s: sqrt((K / rho) / (1 + K D / (E t))), with E in kPa.

    For a thin, elastic wall, and water with no air in it.

    >>> print(wave_speed(0.4, wall=0.004, modulus=210e6).round(1))
    1024.7
    """
    stiffness = BULK_MODULUS / (1 + BULK_MODULUS * diameter / (modulus * wall))
    return np.sqrt(1000 * stiffness / DENSITY)


@model
def critical_time(length: Values, wave_speed: Values) -> Values:
    """2 L / c, in s. A closure within this time counts as sudden.

    >>> print(critical_time(173, 836.66).round(3))
    0.414
    """
    return 2 * length / wave_speed


@model
def sudden_rise(velocity: Values, wave_speed: Values, jets: Values = 1) -> Values:
    """Joukowsky's rise of head in m, c V / g; or c V / (g n) when one of n jets is blocked.

    >>> print(sudden_rise(4, wave_speed=1024.7).round())
    418.0
    """
    return wave_speed * velocity / (GRAVITY * jets)


@model
def water_starting_time(length: Values, velocity: Values, head: Values) -> Values:
    """Tw = L V / (g H), in s. Add it up over sections in series. A governor wants at most 2.5 s.

    >>> print(water_starting_time(550, 2.83, 180).round(2))
    0.88
    """
    return length * velocity / (GRAVITY * head)


@model
def gradual_rise(starting_time: Values, head: Values, closing_time: Values) -> Values:
    """Allievi's rise of head in m: H (N/2 + sqrt(N + N^2/4)), with N = (Tw / T)^2.

    For an even closure that takes longer than the critical time.

    >>> print(gradual_rise(water_starting_time(500, 8.3556, 120), 120, closing_time=40).round(2))
    11.13
    """
    n = (starting_time / closing_time) ** 2
    return head * (n / 2 + np.sqrt(n + n**2 / 4))


@model
def gradual_drop(starting_time: Values, head: Values, closing_time: Values) -> Values:
    """The swing below the static head that follows, in m: H (N/2 - sqrt(N + N^2/4)).

    >>> print(gradual_drop(0.79309, 84.935, closing_time=3).round(2))
    -19.68
    """
    n = (starting_time / closing_time) ** 2
    return head * (n / 2 - np.sqrt(n + n**2 / 4))


@model
def closing_time_for_rise(starting_time: Values, head: Values, rise: Values) -> Values:
    """The closing time in s that gives this rise: Tw sqrt(1 + r) / r, with r = rise / H.

    It is the inverse of `gradual_rise`, and holds where that does.

    >>> print(closing_time_for_rise(0.79309, 84.935, rise=25.617).round(2))
    3.0
    """
    share = np.maximum(rise, 0) / head
    return starting_time * np.sqrt(1 + share) / share


@model
def effective_steel_wall(wall: Values, corrosion: Values = 1e-3) -> Values:
    """What a welded steel wall may be trusted for, in m: t / 1.32 - corrosion.

    The divisor allows for welds (1.1) and for rolling (1.2). Corrosion is 1 to 1.5 mm.

    >>> print((1000 * effective_steel_wall(0.003, corrosion=0.0015)).round(3))
    0.773
    """
    return np.maximum(wall / 1.32 - corrosion, 0)


@model
def wall_safety_factor(wall: Values, strength: Values, head: Values, diameter: Values) -> Values:
    """Strength over hoop stress: 0.2 t S / (H D), with S in kPa and H the head with its surge.

    For a thin wall. It should be at least 3.5; 2.5 with slow valves and a pressure test; 1.5 for
    HDPE. As in the source, a metre of water is rounded up to 10 kPa.

    >>> print(wall_safety_factor(0.773e-3, strength=320e3, head=23.25, diameter=0.4).round(2))
    5.32
    """
    return 0.2 * wall * strength / (head * diameter)


@model
def surge_amplitude(
    velocity: Values, length: Values, tunnel_area: Values, tank_area: Values
) -> Values:
    """A simple tank's swing in m after a sudden closure, with no friction: V sqrt(L At / (g As)).

    >>> print(surge_amplitude(1.4848, 11337.5, tunnel_area=18.857, tank_area=295).round(2))
    12.76
    """
    return velocity * np.sqrt(length * tunnel_area / (GRAVITY * tank_area))


@model
def upsurge(amplitude: Values, friction: Values) -> Values:
    """The tank's highest level above the forebay, in m: Z (1 - 2k/3 + k^2/9), k = h_f / Z.

    It holds for k up to 0.7.

    >>> print(upsurge(12.762, friction=3.9).round(2))
    10.29
    """
    k = np.minimum(friction / amplitude, 3)
    return np.where(amplitude == 0, 0, amplitude * (1 - k / 3) ** 2)


@model
def surge_period(length: Values, tunnel_area: Values, tank_area: Values) -> Values:
    """The period of the tank's swing, in s: 2 pi sqrt(As L / (At g)).

    >>> print(surge_period(11337.5, tunnel_area=18.857, tank_area=295).round())
    845.0
    """
    return 2 * np.pi * np.sqrt(tank_area * length / (tunnel_area * GRAVITY))


@model
def thoma_area(
    velocity: Values, length: Values, tunnel_area: Values, friction: Values, head: Values
) -> Values:
    """The smallest tank, in m2, whose swings die away: At L V^2 / (2 g h_f (H - h_f)).

    >>> print(thoma_area(1.4848, 11337.5, 18.857, friction=3.9, head=195).round(2))
    32.23
    """
    return tunnel_area * length * velocity**2 / (2 * GRAVITY * friction * (head - friction))


@model
def machine_starting_time(inertia: Values, speed: Values, power: Values) -> Values:
    """Tm = J w^2 / P, in s, for J in kg m2. A flow governor wants over four times Tw.

    >>> print(machine_starting_time(600, speed=750, power=1100).round(2))
    3.36
    """
    return inertia * (speed * np.pi / 30) ** 2 / (1000 * power)

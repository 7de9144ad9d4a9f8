"""The head lost between the forebay and the turbine. A loss is never below zero."""

import numpy as np

from headrace.models.arrays import Values, model
from headrace.models.water import pipe_area, pipe_velocity, velocity_head
from headrace.quantities import GRAVITY

LAMINAR_REYNOLDS = 2040.0
"""Below this, turbulence in a pipe dies away."""

_LOG10 = 2 / np.log(10)


@model
def friction_factor(reynolds: Values, relative_roughness: Values) -> Values:
    """Darcy's f: 64 / Re in laminar flow, else 1 / sqrt f = -2 log10(k/3.7D + 2.51 / (Re sqrt f)).

    Colebrook's law holds for k/D up to 0.05. From Re 2040 to 4000 real flow may be either kind,
    and this gives the larger factor. Still water has an infinite one.

    >>> print(friction_factor(1.296e6, 0.6 / 900).round(6))
    0.018154
    """
    rough, smooth = relative_roughness / 3.7, 2.51 / np.maximum(reynolds, LAMINAR_REYNOLDS)
    root = -_LOG10 * np.log(rough + 7 * smooth)  # 1 / sqrt f, which Newton's method refines
    for _ in range(3):
        inner = rough + smooth * root
        root = root - (root + _LOG10 * np.log(inner)) / (1 + _LOG10 * smooth / inner)
    return np.where(reynolds < LAMINAR_REYNOLDS, 64 / reynolds, root**-2)


@model
def colebrook_loss(
    flow: Values, diameter: Values, length: Values, roughness: Values, viscosity: Values = 1.14e-6
) -> Values:
    """Friction in m: f (L / D) V^2 / 2g, for any flow in a full pipe. Roughness is in m.

    >>> print(colebrook_loss(1.2, 0.9, 500, roughness=0.6e-3, viscosity=1.31e-6).round(3))
    1.829
    """
    velocity = np.abs(pipe_velocity(flow, diameter))
    # The floor keeps the factor finite in still water, where the velocity head is zero anyway.
    reynolds = np.maximum(velocity * diameter / viscosity, 1e-12)
    factor = friction_factor(reynolds, roughness / diameter)
    return factor * length / diameter * velocity_head(velocity)


@model
def colebrook_flow(
    loss: Values, diameter: Values, length: Values, roughness: Values, viscosity: Values = 1.14e-6
) -> Values:
    """The flow in m3/s that loses so much head: the inverse of `colebrook_loss`.

    V = -2 u log10(k/3.7D + 2.51 nu / (D u)), with u = sqrt(2 g D h / L); or Poiseuille's law.

    >>> print(colebrook_flow(2, 1.5, 1000, roughness=0.6e-3, viscosity=1.31e-6).round(4))
    3.3709
    """
    drive = np.sqrt(2 * GRAVITY * diameter * loss / length)
    inner = roughness / (3.7 * diameter) + 2.51 * viscosity / (diameter * drive)
    laminar = drive**2 * diameter / (64 * viscosity)
    is_laminar = laminar * diameter / viscosity < LAMINAR_REYNOLDS
    return np.asarray(
        pipe_area(diameter) * np.where(is_laminar, laminar, -2 * drive * np.log10(inner))
    )


@model
def manning_loss(flow: Values, diameter: Values, length: Values, n: Values) -> Values:
    """Friction in m: 10.2936 n^2 Q^2 L / D^(16/3), for fully rough flow.

    >>> print(manning_loss(1.2, 0.9, 500, n=0.012).round(3))
    1.872
    """
    return 10.2936 * n**2 * flow**2 * length / diameter ** (16 / 3)


@model
def hazen_williams_loss(flow: Values, diameter: Values, length: Values, c: Values) -> Values:
    """Friction in m: 6.87 L (V / C)^1.85 / D^1.165, for pipes over 50 mm and up to 3 m/s.

    >>> print(hazen_williams_loss(1.2, 0.9, 500, c=120).round(2))
    1.79
    """
    return 6.87 * length * (np.abs(pipe_velocity(flow, diameter)) / c) ** 1.85 / diameter**1.165


@model
def fittings_loss(flow: Values, diameter: Values, k: Values) -> Values:
    """The loss in an entrance, bends and valves, in m: K V^2 / 2g, for turbulent flow.

    >>> print(fittings_loss(3, 1, k=0.485).round(4))
    0.3607
    """
    return k * velocity_head(pipe_velocity(flow, diameter))


@model
def transition_k(upstream: Values, downstream: Values) -> Values:
    """K of a sudden change between two diameters, on the velocity in the smaller, d.

    A contraction has 0.42 (1 - d^2/D^2), and an expansion (1 - d^2/D^2)^2.

    >>> transition_k([1.0, 0.5], [0.5, 1.0])
    array([0.315 , 0.5625])
    """
    closed = 1 - (np.minimum(upstream, downstream) / np.maximum(upstream, downstream)) ** 2
    return np.where(downstream < upstream, 0.42 * closed, closed**2)


@model
def rack_loss(
    flow: Values, area: Values, bar_thickness: Values, bar_gap: Values, angle: Values
) -> Values:
    """Kirschmer's loss in m at a clean rack of flat bars, met head on.

    2.4 (t/b)^(4/3) (V^2 / 2g) sin a, where V = Q (t + b) / (b S sin a) and a is the angle from
    the horizontal. For a rack that is partly blocked, give the area that is still open.

    >>> print(rack_loss(3, area=6, bar_thickness=0.012, bar_gap=0.070, angle=60).round(6))
    0.004615
    """
    sine = np.sin(np.radians(angle))
    velocity = flow * (bar_thickness + bar_gap) / (bar_gap * area * sine)
    return 2.4 * (bar_thickness / bar_gap) ** (4 / 3) * velocity_head(velocity) * sine

"""What is taken for a pipe where its table gives no figure."""

from typing import NamedTuple

from headrace.plant.waterway import Pipe


class Material(NamedTuple):
    roughness: float  # m
    modulus: float  # kPa
    strength: float | None  # kPa; concrete's lies in its reinforcement, which is not known
    least_safety_factor: float
    full_safety_factor: float  # below it, a pipe needs slow valves and a pressure test


MATERIALS = {
    "steel": Material(0.06e-3, 210e6, 400e3, 2.5, 3.5),
    "hdpe": Material(0.003e-3, 1.0e6, 20e3, 1.5, 1.5),
    "pvc": Material(0.003e-3, 2.75e6, 45e3, 2.5, 3.5),
    "concrete": Material(0.18e-3, 30e6, None, 2.5, 3.5),
}


def material_of(pipe: Pipe) -> Material:
    """The pipe's own figures, and its material's for the rest."""
    own = {name: getattr(pipe, name) for name in ("roughness", "modulus", "strength")}
    return MATERIALS[pipe.material]._replace(**{k: v for k, v in own.items() if v is not None})

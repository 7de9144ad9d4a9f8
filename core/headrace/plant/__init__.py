"""The plant file: a plant's design, its devices and how it is watched."""

from headrace.plant.file import load_plant, parse_plant, read_plant_text
from headrace.plant.plant import Plant
from headrace.plant.units import Unit

__all__ = ["Plant", "Unit", "load_plant", "parse_plant", "read_plant_text"]

"""Plants for tests, from a few keys."""

from headrace.design import Design
from headrace.plant import Plant

UNIT = {"id": "u1", "turbine": "crossflow", "rated_power": "50 kW", "design_flow": "421 l/s"}
PIPE = {"length": "35 m", "diameter": "400 mm", "roughness": "0.06 mm", "fittings_k": 0.82}


def plant(unit=None, **keys):
    table = {"id": "test", "timezone": "UTC", "gross_head": "22 m", "units": [UNIT | (unit or {})]}
    return Plant.model_validate(table | keys)


def design(unit=None, **keys):
    return Design(plant(unit, **keys))

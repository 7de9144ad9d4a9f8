"""A plant's design as the reporting views read it, so that SQL needs no physics."""

from typing import Any

import numpy as np

from headrace.design import Design
from headrace.design.units import UnitDesign
from headrace.plant import Plant

_CURVE_POINTS = 23


def as_json(plant: Plant) -> dict[str, Any]:
    """The plant file in base units, without its devices, whose URLs may hold passwords."""
    described = plant.model_dump(mode="json", exclude={"devices"}, warnings=False)
    designs = Design(plant).units
    for unit in described["units"]:
        unit["efficiency_curve"] = _efficiency_curve(designs[unit["id"]])
    return described


def _efficiency_curve(design: UnitDesign) -> list[list[float]]:
    """Pairs of flow and efficiency. The unit's own points are among them, with their corners."""
    own = [share * design.unit.design_flow for share, _ in design.unit.efficiency or ()]
    flows = np.union1d(np.linspace(design.minimum_flow, design.maximum_flow, _CURVE_POINTS), own)
    return [
        [float(f"{flow:.5g}"), round(float(efficiency), 4)]
        for flow, efficiency in zip(flows, design.efficiency(flows), strict=True)
        if np.isfinite(efficiency)
    ]

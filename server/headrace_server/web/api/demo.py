"""The faults of the demo's simulated plants. On a real server no plant has any."""

from fastapi import APIRouter

from headrace_server.web.api.shapes import Shape
from headrace_server.web.visit import Operator, Viewer

router = APIRouter(prefix="/demo/faults/{plant_id}", tags=["demo"])


class Faults(Shape):
    offered: list[str]
    active: list[str]


@router.get("")
def get_faults(visit: Viewer, plant_id: str) -> Faults:
    controls = visit.faults(plant_id)
    return Faults(offered=list(controls.offered(plant_id)), active=list(controls.active(plant_id)))


@router.put("/{code}")
def start_fault(visit: Operator, plant_id: str, code: str) -> Faults:
    visit.faults(plant_id, code).start(plant_id, code)
    return get_faults(visit, plant_id)


@router.delete("/{code}")
def clear_fault(visit: Operator, plant_id: str, code: str) -> Faults:
    visit.faults(plant_id, code).clear(plant_id, code)
    return get_faults(visit, plant_id)

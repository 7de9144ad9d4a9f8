"""The logbook: notes, and the panel's readings for a plant with no edge."""

import math
from collections.abc import Mapping
from typing import Annotated

from fastapi import APIRouter, Depends, Form, Request, Response

from headrace.errors import InputError
from headrace.plant import Plant
from headrace_server.language import N_
from headrace_server.store import fleet, logbook
from headrace_server.web.entries import write_entry
from headrace_server.web.gauges import gauges
from headrace_server.web.inputs import Paging, Prose, Screenful, TimeOrBlank
from headrace_server.web.visit import Operator, Viewer, Visit, see_other

router = APIRouter(prefix="/plants/{plant_id}/logbook")

_FIELD = "reading:"
# What an operator can read off a village plant's panel and gauges.
_OF_UNIT = (
    *("energy", "power", "ballast_power", "voltage_l1", "current_l1", "frequency"),
    *("inlet_pressure", "opening"),
)
_OF_PLANT = ("load", "load_energy", "forebay_level")


async def _typed(request: Request) -> dict[str, str]:
    return {name: text for name, text in (await request.form()).items() if isinstance(text, str)}


@router.get("")
def logbook_page(visit: Viewer, plant_id: str, paging: Screenful) -> Response:
    return _page(visit, plant_id, paging, typed={})


@router.post("")
def write(
    visit: Operator,
    plant_id: str,
    paging: Screenful,
    typed: Annotated[dict[str, str], Depends(_typed)],
    text: Annotated[Prose, Form()] = "",
    time: Annotated[TimeOrBlank, Form()] = None,
) -> Response:
    try:
        readings = {
            name.removeprefix(_FIELD): _number(visit, value)
            for name, value in typed.items()
            if name.startswith(_FIELD) and value.strip()
        }
        write_entry(visit, plant_id, time, text, readings)
    except InputError as error:
        return _page(visit, plant_id, paging, typed, problem=str(error))
    return see_other(f"/plants/{plant_id}/logbook")


def _page(
    visit: Visit,
    plant_id: str,
    paging: Paging,
    typed: Mapping[str, str],
    problem: str | None = None,
) -> Response:
    with visit.connect() as connection:
        stored = visit.plant(connection, plant_id)
        has_edge = fleet.standing(connection, plant_id).last_heard is not None
        entries, total = logbook.listed(
            connection, stored.number, limit=paging.limit, offset=paging.offset
        )
    return visit.page(
        "logbook.html",
        422 if problem else 200,
        plant=stored.plant,
        gauges=gauges(stored.plant),
        panel=[] if has_edge else _panel(stored.plant),
        entries=entries,
        total=total,
        paging=paging,
        typed=typed,
        problem=problem,
    )


def _panel(plant: Plant) -> list[str]:
    of_units = [
        f"{unit.id}.{name}"
        for unit in plant.units
        for name in _OF_UNIT
        if name != "ballast_power" or unit.governor == "elc"
    ]
    of_feeders = [f"{feeder.id}.energy" for feeder in plant.feeders]
    return [*of_units, *_OF_PLANT, *of_feeders, *(own.id for own in plant.signals)]


def _number(visit: Visit, text: str) -> float:
    """Devanagari digits are read. A comma is not: it may mark decimals or thousands."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        message = N_("{text} is not a number. Write it like 1234.5, with no comma.")
        raise InputError(visit.say(message, text=text[:40]))
    return value

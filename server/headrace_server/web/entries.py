"""Writes in a plant's logbook. Readings typed in there are stored and assessed like any others."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

import numpy as np

from headrace.channels import channel
from headrace.columns import Columns
from headrace.errors import InputError
from headrace.plant import Plant
from headrace_server.ingest.history import import_columns
from headrace_server.language import N_
from headrace_server.store import fleet, logbook
from headrace_server.web.inputs import in_zone
from headrace_server.web.visit import Visit
from headrace_server.web.words import Words, number

_FAST_CLOCK = timedelta(minutes=5)


def write_entry(
    visit: Visit, plant_id: str, time: datetime | None, text: str, readings: Mapping[str, float]
) -> logbook.Entry:
    with visit.connect() as connection:
        stored = visit.plant(connection, plant_id)
        has_edge = fleet.standing(connection, plant_id).last_heard is not None
    now = datetime.now(UTC)
    time = in_zone(time, stored.plant.zone) if time else now
    if time > now + _FAST_CLOCK:
        raise InputError(N_("That time has not come yet."))
    if not (text or readings):
        raise InputError(N_("Write a note, or type in a reading."))
    if readings and has_edge:
        raise InputError(N_("This plant sends its own readings, so none can be typed in."))
    if readings:
        _check_ranges(stored.plant, readings, visit.say)
        values = {key: np.array([value]) for key, value in readings.items()}
        import_columns(visit.site.database, plant_id, Columns(np.array([time.timestamp()]), values))
    with visit.connect() as connection:
        return logbook.add(connection, stored.number, time, visit.user.name, text, readings)


def _check_ranges(plant: Plant, readings: Mapping[str, float], say: Words) -> None:
    for key, value in readings.items():
        meter = channel(plant, key)
        if not meter.low <= value <= meter.high:
            raise InputError(
                say(
                    N_("{signal}: {value} cannot be true at this plant. Check the number."),
                    signal=say(meter.label),
                    value=number(value, meter.unit),
                )
            )

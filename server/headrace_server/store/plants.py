"""The plants that the server watches, and the history of their plant files."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from psycopg.rows import class_row
from psycopg.types.json import Jsonb

from headrace.errors import InputError, suggestion
from headrace.plant import Plant, parse_plant
from headrace.plant.thresholds import silent_after
from headrace.wire.plant_file import digest_of
from headrace_server.store import designs, keys, settled
from headrace_server.store.database import Connection
from headrace_server.store.layout import Layout, layout_of
from headrace_server.store.times import moment


@dataclass(frozen=True, slots=True)
class StoredPlant:
    """A plant, with its newest plant file."""

    number: int
    revision: int
    digest: str
    text: str
    plant: Plant
    layout: Layout


class Revision(NamedTuple):
    revision: int
    changed_at: datetime
    changed_by: str
    applies_after: datetime | None  # None: to every reading
    text: str


class Summary(NamedTuple):
    """A plant at its newest reading. Powers are of all units together, in kW."""

    number: int
    id: str
    name: str
    timezone: str
    rated_power: float
    revision: int
    last_seen: datetime | None
    last_heard: datetime | None
    power: float | None
    expected_power: float | None
    load: float | None
    revoked: bool


def add(connection: Connection, text: str, who: str, source: str = "plant file") -> StoredPlant:
    """Adds the plant that the text describes, with a new key. `source` names the text in errors."""
    plant = parse_plant(text, source)
    made = connection.execute(
        """INSERT INTO plants (id, name, timezone, rated_power, silent_after, revision)
           VALUES (%s, '', '', 0, 0, 0) ON CONFLICT (id) DO NOTHING RETURNING number""",
        [plant.id],
    ).fetchone()
    if not made:
        raise InputError(
            f"{source}: there is a plant {plant.id!r} already: "
            "give this one another id, or change that one with `headrace plant update`"
        )
    connection.execute("INSERT INTO present (plant) VALUES (%s)", made)
    connection.execute("INSERT INTO settled (plant) VALUES (%s)", made)
    keys.rotate(connection, made[0])
    return _revise(connection, made[0], plant, text, who)


def change(
    connection: Connection, plant_id: str, text: str, who: str, source: str = "plant file"
) -> StoredPlant:
    """Gives a plant a new file, for the readings from now on. The same text changes nothing."""
    plant = parse_plant(text, source)
    if plant.id != plant_id:
        raise InputError(f"{source}: id: is {plant.id!r}, but a plant keeps its id, {plant_id!r}")
    lock(connection, get(connection, plant_id).number)
    before = get(connection, plant_id)
    return before if before.text == text else _revise(connection, before.number, plant, text, who)


def remove(connection: Connection, number: int) -> None:
    """Deletes the plant, with its readings, findings, alarms and logbook."""
    settled.claim(connection, number)
    lock(connection, number)
    connection.execute("DELETE FROM readings WHERE plant = %s", [number])
    connection.execute("DELETE FROM rollups WHERE plant = %s", [number])
    # Last: from here a health report of this plant waits, and with it all of its group.
    connection.execute("DELETE FROM plants WHERE number = %s", [number])


def find(connection: Connection, plant_id: str) -> StoredPlant | None:
    if "\0" in plant_id:
        return None
    return next(iter(_newest(connection, "p.id = %s", plant_id)), None)


def get(connection: Connection, plant_id: str) -> StoredPlant:
    """The plant of that id, or an error that suggests the nearest."""
    if found := find(connection, plant_id):
        return found
    known = [known for (known,) in connection.execute("SELECT id FROM plants ORDER BY id")]
    raise InputError(f"there is no plant {plant_id!r}: {suggestion(plant_id, known)}")


def numbered(connection: Connection, numbers: Sequence[int]) -> list[StoredPlant]:
    return _newest(connection, "p.number = ANY(%s)", list(numbers))


def summaries(connection: Connection, ids: Sequence[str] | None = None) -> list[Summary]:
    """Every plant, or those named, in the order of their ids."""
    with connection.cursor(row_factory=class_row(Summary)) as cursor:
        return cursor.execute(
            """SELECT number, id, name, timezone, rated_power, revision, last_seen, last_heard,
                      power, expected_power, load, k.plant IS NULL AS revoked
               FROM plants LEFT JOIN plant_keys k ON k.plant = number
               WHERE %(ids)s::text[] IS NULL OR id = ANY(%(ids)s) ORDER BY id""",
            {"ids": None if ids is None else list(ids)},
        ).fetchall()


def history(connection: Connection, number: int) -> list[Revision]:
    """Every version of the plant file, the newest first."""
    found = connection.execute(
        """SELECT revision, changed_at, changed_by, applies_after, text
           FROM plant_files WHERE plant = %s ORDER BY revision DESC""",
        [number],
    )
    return [Revision(*row) for row in found]


def in_force(connection: Connection, stored: StoredPlant) -> list[tuple[float, Plant]]:
    """Each design, with the time after which readings are held against it, the oldest first."""
    if stored.revision == 1:
        return [(-math.inf, stored.plant)]
    found: list[tuple[float, Plant]] = []
    for version in history(connection, stored.number):
        after = version.applies_after.timestamp() if version.applies_after else -math.inf
        if not found or after < found[0][0]:
            found.insert(0, (after, _parsed(version.text)[0]))
    return found


def backdate(connection: Connection, stored: StoredPlant, after: float) -> None:
    """Applies the newest plant file to the readings after that time, too."""
    connection.execute(
        """UPDATE plant_files SET applies_after = CASE WHEN %(all)s THEN NULL ELSE %(after)s END
           WHERE plant = %(plant)s AND revision = %(revision)s AND applies_after > %(after)s""",
        {
            "all": after == -math.inf,
            "after": moment(after),
            "plant": stored.number,
            "revision": stored.revision,
        },
    )


def lock(connection: Connection, number: int) -> None:
    """Waits for the plant, and keeps its batches waiting until this transaction ends."""
    connection.execute("SELECT FROM plants WHERE number = %s FOR NO KEY UPDATE", [number])


def _newest(connection: Connection, condition: str, value: object) -> list[StoredPlant]:
    found = connection.execute(
        f"""SELECT p.number, p.revision, p.digest, f.text FROM plants p
            JOIN plant_files f ON f.plant = p.number AND f.revision = p.revision
            WHERE {condition}""",
        [value],
    )
    return [
        StoredPlant(number, revision, digest, text, *_parsed(text))
        for number, revision, digest, text in found
    ]


@lru_cache(maxsize=32_768)
def _parsed(text: str) -> tuple[Plant, Layout]:
    plant = parse_plant(text)
    return plant, layout_of(plant)


def _revise(connection: Connection, number: int, plant: Plant, text: str, who: str) -> StoredPlant:
    connection.execute(
        """WITH revised AS (
               UPDATE plants SET name = %(name)s, timezone = %(timezone)s,
                   rated_power = %(rated_power)s, latitude = %(latitude)s,
                   longitude = %(longitude)s, currency = %(currency)s, price = %(price)s,
                   silent_after = %(silent_after)s, digest = %(digest)s, revision = revision + 1
               WHERE number = %(number)s RETURNING number, revision, last_seen
           )
           INSERT INTO plant_files (plant, revision, text, design, changed_by, applies_after)
           SELECT number, revision, %(text)s, %(design)s, %(who)s, last_seen FROM revised""",
        {
            "number": number,
            "name": plant.title,
            "timezone": plant.timezone,
            "rated_power": plant.rated_power,
            "latitude": plant.latitude,
            "longitude": plant.longitude,
            "currency": plant.tariff.currency if plant.tariff else None,
            "price": plant.tariff.per_kwh if plant.tariff else None,
            "silent_after": silent_after(plant),
            "text": text,
            "digest": digest_of(text),
            "design": Jsonb(designs.as_json(plant)),
            "who": who,
        },
    )
    return numbered(connection, [number])[0]

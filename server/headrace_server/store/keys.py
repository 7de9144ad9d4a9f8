"""Each plant's secrets: the key that signs its messages, and its login at the broker."""

import base64
import hashlib
import secrets
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from headrace.wire.signing import new_key
from headrace_server.store.database import Connection

_ROUNDS = 101  # Mosquitto's own. The passwords are random, so more would add nothing


@dataclass(frozen=True, slots=True)
class Secrets:
    key: bytes = field(repr=False)
    broker_password: str = field(repr=False)


class Sender(NamedTuple):
    """What it takes to check a plant's messages."""

    number: int
    revision: int
    digest: str
    key: bytes | None  # None once revoked
    previous_key: bytes | None


def senders(connection: Connection, ids: Collection[str]) -> dict[str, Sender]:
    found = connection.execute(
        """SELECT id, number, revision, digest, key, previous_key
           FROM plants LEFT JOIN plant_keys ON plant = number WHERE id = ANY(%b)""",
        [list(ids)],
        binary=True,
    )
    return {row[0]: Sender(*row[1:]) for row in found.fetchall()}


def of(connection: Connection, number: int) -> Secrets | None:
    """None for a plant whose key is revoked."""
    found = connection.execute(
        "SELECT key, broker_password FROM plant_keys WHERE plant = %s", [number]
    ).fetchone()
    return Secrets(*found) if found else None


def rotate(connection: Connection, number: int) -> None:
    """Makes a new key. The one in use stays good until the edge first signs with the new one.

    The broker login stays, since a broker knows one password for each name. `revoke` ends both.
    """
    password = secrets.token_urlsafe(24)
    connection.execute(
        """INSERT INTO plant_keys AS k (plant, key, broker_password, broker_hash)
           VALUES (%s, %s, %s, %s)
           ON CONFLICT (plant) DO UPDATE SET key = excluded.key, changed_at = now(),
               previous_key = coalesce(k.previous_key, k.key)""",
        [number, new_key(), password, broker_hash(password)],
    )


def revoke(connection: Connection, number: int) -> None:
    """Ends the plant's keys and broker login at once."""
    connection.execute("DELETE FROM plant_keys WHERE plant = %s", [number])


def retire_previous(connection: Connection, number: int, used: bytes) -> None:
    connection.execute(
        "UPDATE plant_keys SET previous_key = NULL WHERE plant = %s AND key = %s", [number, used]
    )


def broker_logins(connection: Connection) -> dict[str, str]:
    """The hash of each plant's broker password, by the plant's id."""
    found = connection.execute(
        "SELECT id, broker_hash FROM plant_keys JOIN plants ON number = plant ORDER BY id"
    )
    return dict(found.fetchall())


def broker_hash(password: str, salt: bytes | None = None) -> str:
    """A password as `mosquitto_passwd` would write it."""
    salt = salt or secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ROUNDS)
    return f"$7${_ROUNDS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"

"""Users, and the sessions and tokens by which they are known."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from psycopg.rows import class_row

from headrace_server.access.roles import User
from headrace_server.store.database import Connection

_USERS = """
    SELECT u.name, u.role, CASE WHEN NOT u.all_plants THEN ARRAY(
        SELECT p.id FROM user_plants g JOIN plants p ON p.number = g.plant
        WHERE g.user_name = u.name
    ) END
    FROM users u
"""


@dataclass(frozen=True, slots=True)
class Token:
    id: int
    user: str
    label: str
    created_at: datetime
    used_at: datetime | None


class Attempts(NamedTuple):
    """Recent sign-ins that did not succeed."""

    of_name_from_address: int
    of_name: int
    from_address: int


def listed(connection: Connection) -> list[User]:
    return [_user(row) for row in connection.execute(_USERS + "ORDER BY u.name")]


def named(connection: Connection, name: str) -> User | None:
    return _first(connection, "WHERE u.name = %s", name)


def lock(connection: Connection) -> None:
    """Makes changes to users take turns, until the transaction ends."""
    connection.execute("LOCK users IN SHARE ROW EXCLUSIVE MODE")


def count_server_admins(connection: Connection) -> int:
    query = "SELECT FROM users WHERE role = 'admin' AND all_plants"
    return connection.execute(query).rowcount


def unknown_plants(connection: Connection, ids: Collection[str]) -> list[str]:
    query = "SELECT unnest(%s::text[]) EXCEPT SELECT id FROM plants ORDER BY 1"
    return [plant for (plant,) in connection.execute(query, [list(ids)])]


def insert(connection: Connection, user: User, password_hash: str) -> None:
    connection.execute(
        "INSERT INTO users (name, password_hash, role, all_plants) VALUES (%s, %s, %s, false)",
        [user.name, password_hash, user.role],
    )
    set_rights(connection, user)


def set_rights(connection: Connection, user: User) -> None:
    connection.execute(
        "UPDATE users SET role = %s, all_plants = %s WHERE name = %s",
        [user.role, user.plants is None, user.name],
    )
    connection.execute("DELETE FROM user_plants WHERE user_name = %s", [user.name])
    connection.execute(
        "INSERT INTO user_plants SELECT %s, number FROM plants WHERE id = ANY(%s)",
        [user.name, list(user.plants or ())],
    )


def delete(connection: Connection, name: str) -> None:
    connection.execute("DELETE FROM users WHERE name = %s", [name])


def password_hash(connection: Connection, name: str) -> str | None:
    row = connection.execute("SELECT password_hash FROM users WHERE name = %s", [name]).fetchone()
    return row[0] if row else None


def set_password_hash(connection: Connection, name: str, new_hash: str) -> None:
    """Also ends the user's sessions, and forgets the attempts on the old password."""
    connection.execute("UPDATE users SET password_hash = %s WHERE name = %s", [new_hash, name])
    connection.execute("DELETE FROM sessions WHERE user_name = %s", [name])
    connection.execute("DELETE FROM sign_in_attempts WHERE user_name = %s", [name])


def insert_session(connection: Connection, digest: bytes, name: str, life: timedelta) -> None:
    connection.execute("DELETE FROM sessions WHERE expires_at < now()")
    connection.execute("INSERT INTO sessions VALUES (%s, %s, now() + %s)", [digest, name, life])


def of_session(connection: Connection, digest: bytes) -> User | None:
    condition = """
        JOIN sessions s ON s.user_name = u.name WHERE s.digest = %s AND s.expires_at > now()
    """
    return _first(connection, condition, digest)


def delete_session(connection: Connection, digest: bytes) -> None:
    connection.execute("DELETE FROM sessions WHERE digest = %s", [digest])


def insert_token(connection: Connection, digest: bytes, name: str, label: str) -> Token:
    query = """
        INSERT INTO tokens (digest, user_name, label) VALUES (%s, %s, %s)
        RETURNING id, user_name AS user, label, created_at, used_at
    """
    (token,) = connection.cursor(row_factory=class_row(Token)).execute(query, [digest, name, label])
    return token


def of_token(connection: Connection, digest: bytes) -> User | None:
    """Notes when the token was used, to the hour, so that most requests write nothing."""
    connection.execute(
        """
        UPDATE tokens SET used_at = now()
        WHERE digest = %s AND (used_at IS NULL OR used_at < now() - interval '1 hour')
        """,
        [digest],
    )
    return _first(connection, "JOIN tokens t ON t.user_name = u.name WHERE t.digest = %s", digest)


def tokens(connection: Connection, name: str | None) -> list[Token]:
    """One user's tokens, or everybody's."""
    query = """
        SELECT id, user_name AS user, label, created_at, used_at FROM tokens
        WHERE user_name = coalesce(%s, user_name) ORDER BY id
    """
    return connection.cursor(row_factory=class_row(Token)).execute(query, [name]).fetchall()


def delete_token(connection: Connection, token: int, name: str | None) -> bool:
    query = "DELETE FROM tokens WHERE id = %s AND user_name = coalesce(%s, user_name)"
    return connection.execute(query, [token, name]).rowcount > 0


def recent_attempts(connection: Connection, name: str, address: str, span: timedelta) -> Attempts:
    """Takes a lock until the transaction ends, so that guesses sent at once are all counted."""
    connection.execute("LOCK sign_in_attempts IN SHARE ROW EXCLUSIVE MODE")
    connection.execute("DELETE FROM sign_in_attempts WHERE time < now() - %s", [span])
    query = """
        SELECT count(*) FILTER (WHERE user_name = %(name)s AND address = %(address)s),
               count(*) FILTER (WHERE user_name = %(name)s),
               count(*) FILTER (WHERE address = %(address)s)
        FROM sign_in_attempts
    """
    (counts,) = connection.execute(query, {"name": name, "address": address})
    return Attempts(*counts)


def insert_attempt(connection: Connection, name: str, address: str) -> None:
    connection.execute("INSERT INTO sign_in_attempts VALUES (%s, %s)", [name, address])


def forget_attempts(connection: Connection, name: str, address: str) -> None:
    query = "DELETE FROM sign_in_attempts WHERE user_name = %s AND address = %s"
    connection.execute(query, [name, address])


def _first(connection: Connection, condition: str, value: object) -> User | None:
    row = connection.execute(_USERS + condition, [value]).fetchone()
    return _user(row) if row else None


def _user(row: tuple[Any, ...]) -> User:
    name, role, plants = row
    return User(name, role, None if plants is None else frozenset(plants))

"""The role that may read the views in the schema `reporting`, and nothing else."""

import re
import secrets
from typing import NamedTuple

import psycopg
from psycopg import sql

from headrace.errors import InputError
from headrace_server.store import schema
from headrace_server.store.database import Connection

_GRANTS = """
    GRANT CONNECT ON DATABASE {database} TO {role};
    GRANT USAGE ON SCHEMA reporting TO {role};
    GRANT SELECT ON ALL TABLES IN SCHEMA reporting TO {role};
    ALTER DEFAULT PRIVILEGES IN SCHEMA reporting GRANT SELECT ON TABLES TO {role}
"""
# So that a careless panel does not slow the storing of readings. The grants are what protect data.
_LIMITS = """
    ALTER ROLE {role} IN DATABASE {database} SET default_transaction_read_only = on;
    ALTER ROLE {role} IN DATABASE {database} SET statement_timeout = '30s';
    ALTER ROLE {role} IN DATABASE {database} SET jit = off
"""


class Admitted(NamedTuple):
    created: bool
    new_password: str | None  # where one had to be made up


def admit(connection: Connection, role: str, password: str | None = None) -> Admitted:
    """Makes the role if need be, and lets it read. One that exists keeps its password unless given.

    An owner who may not make roles can still admit one that an administrator has made.
    """
    if not re.fullmatch(r"(?!pg_|public$|none$)[a-z_][a-z0-9_]{0,62}", role):
        raise InputError(f"--role {role!r}: use up to 63 small letters, digits and '_'")
    schema.lock(connection)
    exists = connection.execute("SELECT 1 FROM pg_roles WHERE rolname = %s", [role]).fetchone()
    if exists:
        _refuse_if_mighty(connection, role)
    made_up = None if exists or password else secrets.token_urlsafe(24)
    if password := password or made_up:
        _set_login(connection, "ALTER" if exists else "CREATE", role, password)
    _refuse_if_mighty(connection, role)  # what is granted to PUBLIC, a new role has too
    names = {"role": sql.Identifier(role), "database": sql.Identifier(connection.info.dbname)}
    connection.execute(sql.SQL(_GRANTS).format(**names))
    try:
        with connection.transaction():
            connection.execute(sql.SQL(_LIMITS).format(**names))
    except psycopg.errors.InsufficientPrivilege:
        pass  # the role is an administrator's, and so are its limits
    return Admitted(not exists, made_up)


def _set_login(connection: Connection, verb: str, role: str, password: str) -> None:
    # Hashed here, so that the password is in no statement that the database may log.
    hashed = connection.pgconn.encrypt_password(password.encode(), role.encode(), b"scram-sha-256")
    statement = sql.SQL(verb + " ROLE {} LOGIN PASSWORD {}")
    try:
        connection.execute(statement.format(sql.Identifier(role), hashed.decode()))
    except psycopg.errors.InsufficientPrivilege:
        raise InputError(
            f"the database user {connection.info.user} may not {verb.lower()} the role {role}. "
            f"Have an administrator run {verb} ROLE {role} LOGIN PASSWORD '...', "
            "then run this again with no password"
        ) from None


def _refuse_if_mighty(connection: Connection, role: str) -> None:
    readable = connection.execute(
        """SELECT min(relname) FROM pg_class, pg_roles
           WHERE relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = 'plants'::regclass)
             AND relkind = 'r' AND pg_has_role(%s, pg_roles.oid, 'MEMBER')
             AND has_any_column_privilege(pg_roles.oid, pg_class.oid, 'SELECT, INSERT, UPDATE')""",
        [role],
    ).fetchall()[0][0]
    if readable:
        raise InputError(
            f"the role {role} has rights to Headrace's own tables, such as {readable}, and every "
            "Grafana user would have them too: choose another --role, or revoke those rights"
        )

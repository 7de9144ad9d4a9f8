"""Adding, changing and removing users."""

import unicodedata
from collections.abc import Collection

from headrace.errors import InputError, suggestion
from headrace_server.access.passwords import hash_password
from headrace_server.access.roles import Role, User
from headrace_server.store import Connection, users

LONGEST_NAME = 64


def first_admin_hint(connection: Connection) -> str | None:
    """What to tell whoever starts a server that nobody can look after yet."""
    if users.count_server_admins(connection):
        return None
    return "There is no admin yet. Make the first one with: headrace user add NAME --role admin"


def plain_name(name: str) -> str:
    """A name as it is kept. Phones add capitals and spaces that nobody typed."""
    return unicodedata.normalize("NFKC", name).strip().lower()


def is_name(name: str) -> bool:
    """Letters of any script, digits, and what a mail address or a phone number needs."""
    allowed = all(unicodedata.category(letter)[0] in "LMN" or letter in "._-@+" for letter in name)
    return allowed and 0 < len(name) <= LONGEST_NAME and not name.startswith(".")


def find_user(connection: Connection, name: str) -> User:
    name = plain_name(name)
    if is_name(name) and (user := users.named(connection, name)):
        return user
    known = (user.name for user in users.listed(connection))
    raise InputError(f"there is no user {name!r}: {suggestion(name, known)}")


def add_user(
    connection: Connection, name: str, password: str, role: Role, plants: Collection[str] | None
) -> User:
    name = plain_name(name)
    if not is_name(name):
        raise InputError(
            f"{name!r} is not a user name: use up to {LONGEST_NAME} letters, digits and . _ - @ +"
        )
    user = User(name, role, _known_plants(connection, plants))
    password_hash = hash_password(password)
    users.lock(connection)
    if users.named(connection, name):
        raise InputError(f"there is a user {name!r} already: change that one, or use another name")
    users.insert(connection, user, password_hash)
    return user


def change_rights(
    connection: Connection, name: str, role: Role, plants: Collection[str] | None
) -> User:
    users.lock(connection)
    before = find_user(connection, name)
    after = User(before.name, role, _known_plants(connection, plants))
    if not after.runs_server:
        _keep_an_admin(connection, leaving=before)
    users.set_rights(connection, after)
    return after


def change_password(connection: Connection, name: str, password: str) -> None:
    """Signs the user out everywhere."""
    users.set_password_hash(connection, find_user(connection, name).name, hash_password(password))


def remove_user(connection: Connection, name: str) -> None:
    """Their sessions and tokens end. Their name stays in the journal and the logbook."""
    users.lock(connection)
    user = find_user(connection, name)
    _keep_an_admin(connection, leaving=user)
    users.delete(connection, user.name)


def _keep_an_admin(connection: Connection, leaving: User) -> None:
    if leaving.runs_server and users.count_server_admins(connection) == 1:
        raise InputError(f"{leaving.name} is the only admin of all plants: add another first")


def _known_plants(connection: Connection, plants: Collection[str] | None) -> frozenset[str] | None:
    if plants is None:
        return None
    if unknown := users.unknown_plants(connection, plants):
        raise InputError(f"there is no plant {unknown[0]!r}: add the plant first")
    return frozenset(plants)

"""Sessions for browsers and tokens for scripts: random secrets, of which only a digest is kept."""

import hashlib
import secrets
from datetime import timedelta

from headrace.errors import InputError
from headrace_server.access.accounts import find_user, is_name, plain_name
from headrace_server.access.passwords import is_password
from headrace_server.access.roles import User
from headrace_server.language import N_
from headrace_server.store import Connection, Database, users

SESSION_LIFE = timedelta(days=30)
ATTEMPT_SPAN = timedelta(minutes=15)
# The limit on a name is the looser, so that one stranger cannot lock an operator out. So is that
# on an address, which a whole valley's phones may share.
MOST_ATTEMPTS = users.Attempts(of_name_from_address=5, of_name=25, from_address=50)
LONGEST_LABEL = 100


class TooManyAttemptsError(InputError):
    """Passwords are not being checked for that name or address for a while."""


def check_password(database: Database, name: str, password: str, address: str) -> str:
    """The user's name as it is kept, if the password is theirs."""
    name = plain_name(name) if is_name(plain_name(name)) else ""
    # The attempt is committed first, and no connection is held while the slow hash runs.
    with database.connection() as connection:
        attempts = users.recent_attempts(connection, name, address, ATTEMPT_SPAN)
        if any(count >= most for count, most in zip(attempts, MOST_ATTEMPTS, strict=True)):
            raise TooManyAttemptsError(N_("Too many tries. Wait 15 minutes, then try again."))
        users.insert_attempt(connection, name, address)
        stored = users.password_hash(connection, name)
    if not is_password(password, stored):
        raise InputError(N_("The name or the password is wrong."))
    with database.connection() as connection:
        users.forget_attempts(connection, name, address)
    return name


def open_session(connection: Connection, name: str) -> str:
    secret = secrets.token_urlsafe()
    users.insert_session(connection, _digest(secret), name, SESSION_LIFE)
    return secret


def close_session(connection: Connection, secret: str) -> None:
    users.delete_session(connection, _digest(secret))


def user_of_session(connection: Connection, secret: str) -> User | None:
    return users.of_session(connection, _digest(secret))


def issue_token(connection: Connection, name: str, label: str) -> tuple[users.Token, str]:
    """A token with its user's rights, and its secret, which cannot be had again."""
    label = label.strip()
    if not (0 < len(label) <= LONGEST_LABEL and label.isprintable()):
        raise InputError(N_("Say in one short line what the token is for."))
    secret = f"headrace_{secrets.token_urlsafe()}"
    user = find_user(connection, name)
    return users.insert_token(connection, _digest(secret), user.name, label), secret


def user_of_token(connection: Connection, secret: str) -> User | None:
    return users.of_token(connection, _digest(secret))


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode()).digest()

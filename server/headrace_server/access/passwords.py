"""Passwords, kept only as argon2id hashes."""

import secrets
import unicodedata
from functools import cache
from threading import Semaphore

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from headrace.errors import InputError
from headrace_server.language import N_

SHORTEST = 8
LONGEST = 256

_hasher = PasswordHasher()
# A hash takes 64 MiB, so a crowd at the sign-in page must queue.
_turns = Semaphore(2)


def hash_password(password: str) -> str:
    if not SHORTEST <= len(password) <= LONGEST:
        raise InputError(N_("A password must have 8 to 256 characters."))
    with _turns:
        return _hasher.hash(_encoded(password))


def is_password(password: str, stored: str | None) -> bool:
    """Takes as long for a user who does not exist, so that timing gives no name away."""
    with _turns:
        try:
            return _hasher.verify(stored or _decoy(), _encoded(password))
        except (VerificationError, InvalidHashError):
            return False


def _encoded(password: str) -> bytes:
    # Two keyboards can spell one Devanagari letter in different code points.
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")


@cache
def _decoy() -> str:
    return _hasher.hash(secrets.token_bytes())

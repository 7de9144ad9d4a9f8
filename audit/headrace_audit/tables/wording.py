"""Phrases that the readers' notes and errors share."""

from collections.abc import Iterator
from contextlib import contextmanager

from headrace.errors import InputError


def counted(count: int, noun: str) -> str:
    """A number with its noun: 1 row, 1,200 rows."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@contextmanager
def naming(place: str) -> Iterator[None]:
    """Puts the place in front of an error's message."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None

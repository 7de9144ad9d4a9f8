"""The one exception that Headrace raises for what a person can put right."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input, or a resource in use. The message names the place, the cause and the remedy.

    The command prints it and exits with 2; the HTTP API answers with a 4xx status.
    """


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, else a list of them.

    >>> suggestion("pelten", ["pelton", "turgo"])
    "did you mean 'pelton'?"
    """
    choices = list(known)
    if nearest := get_close_matches(word.lower(), choices, n=1):
        return f"did you mean {nearest[0]!r}?"
    if not choices:
        return "there are none"
    return "use one of " + ", ".join(choices[:12]) + (", ..." if len(choices) > 12 else "")

"""The languages of pages and messages. Catalogues are gettext `.po` files, read as they are."""

from collections.abc import Callable
from functools import cache
from importlib.resources import files

from babel.messages.pofile import read_po

Translate = Callable[[str], str]

LANGUAGES = {"en": "English", "ne": "नेपाली"}
"""Each language's own name for itself."""


def N_(text: str) -> str:  # noqa: N802 - the name that gettext's tools look for
    """Marks a text for the catalogue, to be translated once its reader is known."""
    return text


@cache
def translator(language: str) -> Translate:
    """Translates into that language. A text that the catalogue lacks stays in English."""
    if language == "en" or language not in LANGUAGES:
        return N_
    with (files("headrace_server") / "locale" / f"{language}.po").open("rb") as file:
        texts = {
            str(message.id): str(message.string)
            for message in read_po(file)
            if message.id and message.string and not message.fuzzy
        }
    return lambda text: texts.get(text, text)

"""Finds installed fonts for the scripts that a PDF's built-in Helvetica lacks."""

import os
import re
import unicodedata
from functools import cache
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from xml.sax.saxutils import escape

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFError, TTFont

_FOLDERS = (
    "/usr/share/fonts",
    "/usr/local/share/fonts",
    "~/.local/share/fonts",
    "/System/Library/Fonts",
    "/Library/Fonts",
    os.environ.get("WINDIR", "C:/Windows") + "/Fonts",
)
_BROAD = (
    *("notosans-regular", "dejavusans.", "freesans.", "arial.", "arial unicode", "nirmala."),
    *("droidsansfallback", "wqy-", "msyh.", "malgun.", "ebrima.", "leelawui."),
)


def can_show(text: str) -> bool:
    return all(_is_latin(letter) or _font_for(letter) for letter in text)


def markup(text: str, latin_font: str) -> tuple[str, str | None]:
    """A paragraph's markup for plain text, and the font that shapes it, if it needs another.

    A letter that no font has is shown as a question mark.
    """
    text = "".join(letter if letter.isprintable() else " " for letter in text.replace("\u200d", ""))
    fonts = [font for word in re.split("( )", text) for font in _fonts_of(word, latin_font)]
    parts = []
    for font, pairs in groupby(zip(fonts, text, strict=True), key=itemgetter(0)):
        run = "".join(letter for _, letter in pairs)
        parts.append(f'<font name="{font}">{escape(run)}</font>' if font else "?" * len(run))
    return "".join(parts), next((font for font in fonts if font and font != latin_font), None)


def _fonts_of(word: str, latin_font: str) -> list[str | None]:
    """Letters are joined only in a word of one font, so brackets and commas take their word's."""
    own = next(
        (font for letter in word if not _is_latin(letter) and (font := _font_for(letter))), None
    )
    if own is None:
        return [latin_font if _is_latin(letter) else None for letter in word]
    if all(ord(letter) in own.face.charToGlyph for letter in word):
        return [own.fontName] * len(word)
    return [font for letter in word for font in _fonts_of(letter, latin_font)]


def _is_latin(letter: str) -> bool:
    return bool(letter.encode("cp1252", errors="ignore"))


@cache
def _font_for(letter: str) -> TTFont | None:
    """A font that is named for the letter's script, else one known for its breadth."""
    script = unicodedata.name(letter, "?").split()[0].lower()
    for wanted in (f"notosans{script}-regular", f"lohit-{script}", *_BROAD):
        for path in _installed():
            font = _load(path) if path.name.lower().startswith(wanted) else None
            if font and ord(letter) in font.face.charToGlyph:
                return font
    return None


@cache
def _installed() -> list[Path]:
    folders = (Path(os.path.expanduser(folder)) for folder in _FOLDERS)  # noqa: PTH111 - never raises
    return sorted(path for folder in folders for path in folder.rglob("*.[tT][tT][fFcC]"))


@cache
def _load(path: Path) -> TTFont | None:
    try:
        font = TTFont("".join(filter(str.isalnum, path.stem)), str(path))
    except (TTFError, OSError):  # such as PostScript outlines, which cannot be embedded
        return None
    pdfmetrics.registerFont(font)
    return font

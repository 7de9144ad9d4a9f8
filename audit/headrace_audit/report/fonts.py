"""Finds installed fonts for the scripts that a PDF's built-in Helvetica lacks."""

import os
import unicodedata
from functools import cache
from itertools import groupby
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
    parts, shaping = [], None
    for font, letters in groupby(text, lambda x: latin_font if _is_latin(x) else _font_for(x)):
        run = "".join(letters)
        parts.append(f'<font name="{font}">{escape(run)}</font>' if font else "?" * len(run))
        if font != latin_font:
            shaping = shaping or font
    return "".join(parts), shaping


def _is_latin(letter: str) -> bool:
    return bool(letter.encode("cp1252", errors="ignore"))


@cache
def _font_for(letter: str) -> str | None:
    """A font that is named for the letter's script, else one known for its breadth."""
    script = unicodedata.name(letter, "?").split()[0].lower()
    for wanted in (f"notosans{script}-regular", f"lohit-{script}", *_BROAD):
        for path in _installed():
            font = _load(path) if path.name.lower().startswith(wanted) else None
            if font and ord(letter) in font.face.charToGlyph:
                return str(font.fontName)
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

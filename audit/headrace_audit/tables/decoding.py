"""Turns a text file in any usual encoding into UTF-8 with one kind of line end."""

import codecs
import re
from dataclasses import replace

import numpy as np

from headrace.errors import InputError
from headrace_audit.tables import limits
from headrace_audit.tables.on_disk import OnDisk, Survey, Text, pieces

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD = 64 * 1024
# A logger that loses power leaves NULs; DOS ends a file with Ctrl-Z; joined files keep marks.
_LITTER = (b"\x00", b"\x1a", codecs.BOM_UTF8)
_FOREIGN = bytes(range(128, 256))  # at the end of a piece, these may be half a character
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# Exports write ="007" so that a spreadsheet leaves the cell as it is.
_AS_FORMULA = re.compile(rb'(?<![^,;\t\n])=(?="[^"\n]{0,80}"(?:[,;\t\r\n]|$))')
_OTHER_FORMATS = {
    rb"%PDF": "a PDF",
    rb'\s*(\[\s*)?\{\s*"': "JSON",
    rb'"TOB[123]"': "a Campbell logger's binary table",
}


def to_utf8(name: str, text: Text, encoding: str | None, notes: list[str]) -> Text:
    """The same text, with no byte-order mark. A clean file is passed on without a copy."""
    if isinstance(text, OnDisk) and not encoding and (survey := _survey_if_clean(name, text)):
        return replace(text, survey=survey)
    data = text[:]
    if encoding := encoding or _wide_encoding(data):
        data = _transcode(name, data, encoding)
    data = data.removeprefix(codecs.BOM_UTF8)
    _check_is_text(name, data)
    if not encoding and not _is_utf8(data):
        encoding = _code_page(data)
        notes.append(f"{name}: not UTF-8, so read as {encoding} (--encoding names another).")
        data = _transcode(name, data, encoding)
    for litter in _LITTER:
        if litter[:1] in data:
            data = data.replace(litter, b"")
    if _has_lone_return(data):
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if _AS_FORMULA.search(data[:_HEAD]):
        data = _AS_FORMULA.sub(b"", data)
    return data


def _survey_if_clean(name: str, text: OnDisk) -> Survey | None:
    head = text[:_HEAD]
    if _wide_encoding(head) or not head.strip() or _AS_FORMULA.search(head):
        return None
    _check_is_text(name, head)
    survey = Survey()
    for piece in pieces(text, overlap=8):
        littered = any(litter[:1] in piece and litter in piece for litter in _LITTER)
        if littered or _returns_alone(piece) or not _is_utf8(piece.strip(_FOREIGN)):
            return None
        survey.add(piece)
    return None if text[-1:].endswith(b"\r") else survey


def _has_lone_return(data: bytes) -> bool:
    """Whether a carriage return has no line feed after it.

    >>> _has_lone_return(b"1\\r\\n2\\r\\n"), _has_lone_return(b"1\\r2\\r\\n")
    (False, True)
    """
    if b"\r" not in data:
        return False
    return data.endswith(b"\r") or any(map(_returns_alone, pieces(data, overlap=1)))


def _returns_alone(piece: bytes) -> bool:
    codes = np.frombuffer(piece, np.uint8)
    return b"\r" in piece and bool(np.any((codes[:-1] == ord("\r")) & (codes[1:] != ord("\n"))))


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2], data[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def _transcode(name: str, data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding, errors="replace").encode(errors="replace")
    except (LookupError, ValueError):
        raise InputError(
            f"{name}: unknown encoding {encoding!r}: give --encoding a name such as cp1252"
        ) from None


def _check_is_text(name: str, data: bytes) -> None:
    head = data[:_HEAD]
    if not head.strip() and not data.strip():
        raise InputError(f"{name}: the file is empty")
    for start, kind in _OTHER_FORMATS.items():
        if re.match(start, head[:200]):
            raise InputError(f"{name}: this is {kind}, not a table: save it as CSV or xlsx")
    written = re.sub(rb"\x00{4,}", b"", head)
    if len(_CONTROL.findall(written)) * 50 >= len(written):
        raise InputError(f"{name}: this is a binary file, not a table: export it as CSV or xlsx")


def _is_utf8(data: bytes) -> bool:
    """A few damaged bytes among good characters do not make a file another encoding."""
    if data.isascii():
        return True
    text = _foreign_lines(data).decode(errors="replace")
    damaged = text.count("\ufffd")
    return damaged * 10 <= len(re.findall(r"[^\x00-\x7f]", text))


def _foreign_lines(data: bytes) -> bytes:
    """Some of the lines that are not plain ASCII: only they tell encodings apart."""
    for start in range(0, len(data), limits.MIB):
        if not (piece := data[start : start + limits.MIB + 4]).isascii():
            return b"\n".join(line for line in piece.splitlines() if not line.isascii())[:_HEAD]
    return b""


def _code_page(data: bytes) -> str:
    sample = _foreign_lines(data)
    # Western text has a foreign letter here and there, too few for statistics. Other scripts have
    # whole words of them.
    if not re.search(rb"[\x80-\xff]{4}|([\x81-\x9f][\x40-\xfc]){2}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample).best()
    return best.encoding if best and not best.encoding.startswith("utf") else "cp1252"

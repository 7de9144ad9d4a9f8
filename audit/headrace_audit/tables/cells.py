"""Cuts a few lines into cells and tells what each holds, to learn a file's shape."""

import csv
import re
from enum import Enum
from functools import lru_cache

from headrace.errors import InputError
from headrace_audit.tables.numerals import is_blank, plain, split_number
from headrace_audit.tables.stamps import parse_stamp

SPACES, WIDE_SPACES = " ", "  "
_SEPARATORS = ("\t", ";", "|", ",", WIDE_SPACES, SPACES)
_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";", "pipe": "|"}
_COMMENT = ("#", "//", "%", "!")


class Holds(Enum):
    NOTHING = "empty"
    NUMBER = "number"
    TIME = "time"
    TEXT = "text"


def holds(cell: str) -> Holds:
    return _holds(cell) if len(cell) <= 80 else Holds.TEXT if cell.strip() else Holds.NOTHING


@lru_cache(maxsize=4096)
def _holds(cell: str) -> Holds:
    text = plain(cell)
    if is_blank(text):
        return Holds.NOTHING
    if split_number(text):
        return Holds.NUMBER
    stamp = parse_stamp(text)
    return Holds.TIME if stamp and (stamp.day or stamp.seconds is not None) else Holds.TEXT


def is_comment(line: str) -> bool:
    return line.lstrip('" ').startswith(_COMMENT)


def split_line(line: str, separator: str) -> list[str]:
    if separator == WIDE_SPACES:
        return re.split(r"\s{2,}|\t", line.strip())
    if separator == SPACES:
        line = " ".join(line.split())
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True))
        except csv.Error:
            pass  # a stray quote is only a character
    return line.rstrip("\r").split(separator)


def parse_separator(text: str) -> str:
    separator = _NAMES.get(text.lower(), text)
    if len(separator.encode(errors="replace")) != 1 or separator in '"\r\n':
        raise InputError(f"--separator takes one character, 'tab' or 'space', not {text!r}")
    return separator


def find_separator(lines: list[str]) -> str:
    """The separator that leaves the most characters in cells that are numbers or times."""
    if lines and (declared := re.fullmatch(r'"?sep=([!-~\t])"?\s*', lines[0], re.I)):
        return parse_separator(declared[1])
    written = [line[:2000] for line in lines if line.strip() and not is_comment(line)]
    body = written[-20:]
    present = [mark for mark in _SEPARATORS if any(mark in line.strip() for line in body)]
    scores = {mark: _score(body, mark) for mark in present}
    best = max(scores, key=scores.__getitem__, default="\t")
    words = [line for line in written if holds(line) is Holds.TEXT]
    if best == "," and not any("," in line for line in words[-1:]):
        # One column of numbers with decimal commas, unless a header has a comma too.
        return "\t" if _score(body, "\t") > scores[best] else best
    return best if _score(body, "\t") <= scores.get(best, 0) or best == "," else "\t"


def _score(lines: list[str], separator: str) -> int:
    return sum(
        len(cell.strip().replace(" ", ""))
        for line in lines
        for cell in split_line(line, separator)
        if holds(cell) in (Holds.NUMBER, Holds.TIME)
    )

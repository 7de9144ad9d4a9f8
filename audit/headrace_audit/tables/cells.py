"""Cuts a few lines into cells and tells what each holds, to learn a file's shape."""

import csv
import re
from collections.abc import Iterator
from enum import Enum
from functools import lru_cache

from headrace.errors import InputError
from headrace_audit.tables.numerals import SIMPLE_NUMBER, is_blank, plain, split_number
from headrace_audit.tables.stamps import DITTO, parse_stamp

SPACES, WIDE_SPACES = " ", "  "
# Spaces also stand within times and numbers, so they must do clearly better than the others.
_SEPARATORS = {"\t": 1, ";": 1, "|": 1, ",": 1, WIDE_SPACES: 0.7, SPACES: 0.7}
_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";", "pipe": "|"}
_LINES_IN_A_CELL = 20
_PACKED_DATE_AND_CLOCK = re.compile(r"\d{8} \d{4}(\d\d)?")
_COMMENT = ("#", "//", "%", "!")


class Holds(Enum):
    NOTHING = "empty"
    NUMBER = "number"
    TIME = "time"
    TEXT = "text"


_OF_NUMBERS = {Holds.NUMBER, Holds.NOTHING}


def holds(cell: str) -> Holds:
    if SIMPLE_NUMBER.fullmatch(cell):
        return Holds.NUMBER
    return _holds(cell) if len(cell) <= 80 else Holds.TEXT if cell.strip() else Holds.NOTHING


@lru_cache(maxsize=4096)
def _holds(cell: str) -> Holds:
    text = plain(cell)
    if is_blank(text) or DITTO.fullmatch(text.lower()):
        return Holds.NOTHING
    if split_number(text) and not _PACKED_DATE_AND_CLOCK.fullmatch(text):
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


def records(lines: list[str], separator: str) -> Iterator[list[str]]:
    """A row for each line. A row whose quoted cell spans lines is followed by empty ones."""
    index = 0
    while index < len(lines):
        line, taken = lines[index], 1
        if line.count('"') % 2 and f'{separator}"' in separator + line:
            for end in range(index + 1, min(index + _LINES_IN_A_CELL, len(lines))):
                if lines[end].count('"') % 2:
                    joined = " ".join(part.rstrip("\r") for part in lines[index : end + 1])
                    if _is_one_record(joined, separator):
                        line, taken = joined, end + 1 - index
                    break
        yield split_line(line, separator)
        yield from [[""]] * (taken - 1)
        index += taken


def _is_one_record(line: str, separator: str) -> bool:
    try:
        return len(list(csv.reader([line], delimiter=separator[0], strict=True))) == 1
    except csv.Error:
        return False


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
    words = [line for line in written if holds(line) is Holds.TEXT][-1:]
    if _is_one_column(body, words):
        return "\t"
    scores = {
        mark: _score(body, mark) * weight
        for mark, weight in _SEPARATORS.items()
        if any(mark in line.strip() for line in body)
    }
    return max(scores, key=scores.__getitem__, default="\t")


def _is_one_column(body: list[str], header: list[str]) -> bool:
    """Lines such as `0,32` are one number each, unless the header has a comma too."""
    if any("," in line for line in header) and all("," in line for line in body[-2:]):
        return False
    kinds = [holds(line) for line in body[len(body) // 2 :]]
    is_spaced = all(" " in line.strip() for line in body[-3:])
    return Holds.NUMBER in kinds and set(kinds) <= _OF_NUMBERS and not is_spaced


def _score(lines: list[str], separator: str) -> int:
    return sum(
        len(cell.strip().replace(" ", ""))
        for line in lines
        for cell in split_line(line, separator)
        if holds(cell) in (Holds.NUMBER, Holds.TIME)
    )

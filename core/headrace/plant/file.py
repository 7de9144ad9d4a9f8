"""Reads a plant file, and reports all that is wrong with it at once."""

import codecs
import re
from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from headrace.errors import InputError
from headrace.plant.checks import CHECKS
from headrace.plant.plant import FORMAT, Plant
from headrace.plant.problems import problems
from headrace.plant.syntax import key_lines, line_of, read_toml

MAX_BYTES = 256 * 1024

_MOST_PROBLEMS = 100
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}

_Table = TypeVar("_Table", bound=BaseModel)


def load_plant(path: str | PathLike[str]) -> Plant:
    """The plant that a file describes."""
    return parse_plant(read_plant_text(path), source=str(path))


def read_plant_text(path: str | PathLike[str]) -> str:
    """A plant file's text, however an editor encoded it."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return decode_plant_text(data, source=str(path))


def decode_plant_text(data: bytes, source: str) -> str:
    _check_size(data, source)
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{source}, line {line}: not UTF-8: save the file as UTF-8") from None
    return re.sub(r"\r\n?", "\n", text)


def parse_plant(text: str, source: str = "plant file") -> Plant:
    """The plant that a text describes. `source` names it in errors."""
    return parse_table(Plant, text, source, CHECKS)


def parse_table(
    root: type[_Table],
    text: str,
    source: str,
    checks: Iterable[Callable[[Any], Iterable[str]]] = (),
) -> _Table:
    """Any file that is written as a plant file is, such as a meter's profile."""
    _check_size(text, source)
    text = text.removeprefix("\ufeff").replace("\r\n", "\n")
    table, found = read_toml(text)
    if table is not None:
        check_format(table.get("format", FORMAT), FORMAT, source)
        try:
            parsed = root.model_validate(table)
        except ValidationError as error:
            lines = key_lines(text)
            found += [(line_of(p, lines), p) for p in problems(root, table, error, checks)]
        else:
            if not found:
                return parsed
    found.sort(key=lambda problem: problem[0])
    shown = [f"{source}{f', line {n}' if n else ''}: {text}" for n, text in found[:_MOST_PROBLEMS]]
    if len(found) > len(shown):
        shown.append(f"{source}: and {len(found) - len(shown)} more")
    raise InputError("\n".join(shown))


def check_format(given: object, known: int, source: str) -> None:
    """Refuses a file's `format` unless this release reads it. Quotes around it do no harm."""
    if not (number := re.fullmatch(r"\s*([1-9][0-9]{0,8})(\.0)?\s*", str(given))):
        raise InputError(f"{source}: format: should be a whole number: write format = {known}")
    if int(number[1]) > known:
        raise InputError(f"{source}: format {number[1]} is from a newer Headrace: upgrade this one")


def _check_size(content: str | bytes, source: str) -> None:
    if len(content) > MAX_BYTES:
        raise InputError(f"{source}: a plant file may have at most {MAX_BYTES // 1024} KiB")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    # Notepad's "ANSI". A stray ³, ° or accent is Western; whole words of high bytes could be any
    # script's, and are refused rather than garbled.
    stray = "\ufffd" in data.decode(errors="replace") and not re.search(rb"[\x80-\xff]{3}", data)
    return "cp1252" if stray and data.decode(errors="ignore").isascii() else "utf-8"

"""Reads a plant file, and reports all that is wrong with it at once."""

import codecs
import tomllib
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from headrace.errors import InputError, suggestion
from headrace.plant.plant import FORMAT, Plant

MAX_BYTES = 256 * 1024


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
    if len(data) > MAX_BYTES:
        raise InputError(f"{source}: a plant file may have at most {MAX_BYTES // 1024} KiB")
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{source}: line {line} is not UTF-8: save the file as UTF-8") from None


def parse_plant(text: str, source: str = "plant file") -> Plant:
    """The plant that a text describes. `source` names it in errors."""
    if len(text) > MAX_BYTES:
        raise InputError(f"{source}: a plant file may have at most {MAX_BYTES // 1024} KiB")
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{source}: lists or tables are nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{source}: not valid TOML: {error}") from None
    if isinstance(version := table.get("format"), int) and version > FORMAT:
        raise InputError(f"{source}: format {version} is from a newer Headrace: upgrade this one")
    try:
        return Plant.model_validate(table)
    except ValidationError as error:
        lines = (f"{source}: {_describe(problem)}" for problem in error.errors())
        raise InputError("\n".join(lines)) from None


def _describe(problem: ErrorDetails) -> str:
    path = problem["loc"]
    place = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in path)
    match problem["type"]:
        case "extra_forbidden":
            cause = f"unknown key: {suggestion(str(path[-1]), _keys_at(path[:-1]))}"
        case "missing":
            cause = "is missing"
        case "value_error":
            cause = str(problem["ctx"]["error"])
        case _:
            cause = f"{problem['msg'].replace('Input should', 'should')}, not {problem['input']!r}"
    return f"{place.lstrip('.')}: {cause}" if place else cause


def _keys_at(path: tuple[int | str, ...]) -> list[str]:
    section: type[BaseModel] = Plant
    for step in path:
        if isinstance(step, str) and (field := section.model_fields.get(step)):
            section = next(_sections_in(field.annotation), section)
    return [field.alias or name for name, field in section.model_fields.items()]


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)

"""Turns pydantic's errors into a person's words, and finds those that it stopped short of."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from difflib import get_close_matches
from functools import cache, partial
from typing import Annotated, Any, get_args, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from headrace.errors import InputError, suggestion

Path = tuple[int | str, ...]

_EXPECTED = {
    "bool": "true or false",
    "dict": "a table",
    "finite": "a finite number",
    "float": "a plain number",
    "int": "a whole number",
    "model": "a table",
    "string": "text in quotes",
    "tuple": "a list in square brackets",
}
_BOUNDS = {"gt": "more than", "ge": "at least", "lt": "less than", "le": "at most"}
_LONGEST_VALUE = 60


def problems(
    root: type[BaseModel],
    table: dict[str, Any],
    error: ValidationError,
    checks: Iterable[Callable[[Any], Iterable[str]]] = (),
) -> list[str]:
    """All that is wrong with a table, as lines of `place: cause`.

    pydantic checks keys against each other only once each is right by itself. So the table is
    built again without its faulty keys, and every check that does not touch one of them is run.
    """
    # One for each place: a value that fits no member of a union fails once for each.
    found = list({_place_of(problem, table): problem for problem in error.errors()}.values())
    lines = [line for problem in found for line in _lines(root, table, problem, found)]
    sound = _salvage(root, table, (), lines)
    for check in checks:
        with suppress(AttributeError):
            lines += check(sound)
    return list(dict.fromkeys(lines))


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The tables that a field may hold."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)


def _placed(path: Path, cause: str) -> list[str]:
    place = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in path)
    place = re.sub(r"[\x00-\x1f]", " ", place.removeprefix("."))[:200]
    return [f"{place}: {line}" if place else line for line in cause.splitlines()]


def _lines(root: type[BaseModel], table: Any, problem: ErrorDetails, every: list[Any]) -> list[str]:
    path = problem["loc"]
    if problem["type"] == "too_short" and len(problem["input"]) >= problem["ctx"]["min_length"]:
        return []  # pydantic counts only the items that were right
    if problem["type"] == "extra_forbidden":
        return _placed(path, _unknown_key(root, path))
    if problem["type"] != "missing":
        return _placed(
            _place_of(problem, table), _cause(problem, _section_at(root, path, exact=True))
        )
    if isinstance(path[-1], int):
        return _placed(path[:-1], "should be a pair of numbers")
    keys = _keys(_section_at(root, path[:-1]))
    strays = [p["loc"] for p in every if p["type"] == "extra_forbidden"]
    if any(at[:-1] == path[:-1] and _meant(at[-1], keys) == path[-1] for at in strays):
        return []  # it is there, misspelt
    if _section_at(root, path, exact=True):
        return _placed(path, f"is missing: add a [[{path[-1]}]] table")
    return _placed(path, "is missing")


def _place_of(problem: ErrorDetails, table: Any) -> Path:
    """The path without the steps that pydantic adds for the members of a union."""
    path = problem["loc"]
    if problem["type"] == "missing":
        return path
    for depth, step in enumerate(path):
        try:
            table = table[step]
        except (LookupError, TypeError):
            return path[:depth]
    return path


def _cause(problem: ErrorDetails, section: type[BaseModel] | None) -> str:
    kind, given, context = problem["type"], problem["input"], problem.get("ctx", {})
    if kind == "value_error":
        return str(context["error"])
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        hint = suggestion(str(given), choices) if choices else f"use {context['expected']}"
        return f"{_shown(given)} is not known: {hint}"
    if kind in {"too_short", "too_long", "string_too_long"}:
        return _wrong_length(context, given)
    if bound := next((name for name in _BOUNDS if name in context), None):
        limit = context[bound]
        wanted = "more than 0" if limit == 1e-9 else f"{_BOUNDS[bound]} {limit:g}"
        return f"should be {wanted}, not {_shown(given)}"
    if section and kind == "tuple_type":
        return f"is a list of tables: head each one [[{problem['loc'][-1]}]], with two brackets"
    if kind == "model_type" and isinstance(given, list):
        return f"is a single table: head it [{problem['loc'][-1]}], with one bracket"
    if expected := _EXPECTED.get(kind.partition("_")[0]):
        return f"should be {expected}, not {_shown(given)}"
    return f"{problem['msg'].replace('Input should', 'should')}, not {_shown(given)}"


def _wrong_length(context: dict[str, Any], given: Any) -> str:
    things = "characters" if isinstance(given, str) else "items"
    if "min_length" in context:
        return f"has {len(given)} {things}, but needs {context['min_length']}"
    return f"has {len(given)} {things}, but may have only {context['max_length']}"


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}..."


def _unknown_key(root: type[BaseModel], path: Path) -> str:
    key, keys = str(path[-1]), _keys(_section_at(root, path[:-1]))
    if len(path) > 1 and key in _keys(root):
        return "unknown key here: it belongs at the top of the file, above the first [table]"
    homes = [name for name in _keys(root) if key in _keys(_section_at(root, (name,), exact=True))]
    if homes and not get_close_matches(key, keys, cutoff=0.8):
        return f"unknown key here: it belongs under {' or '.join(homes)}"
    meant = _meant(key, keys)
    return f"unknown key: {f'did you mean {meant!r}?' if meant else suggestion(key, keys)}"


def _meant(key: int | str, keys: Iterable[str]) -> str | None:
    """The nearest key, or the only one that holds this word: `gross_head` for `head`."""
    word, known = str(key).lower(), list(keys)
    holding = [name for name in known if word in name.split("_")]
    return holding[0] if len(holding) == 1 else next(iter(get_close_matches(word, known)), None)


def _keys(section: type[BaseModel] | None) -> dict[str, str]:
    """Each field's name, by its key in the file."""
    fields = section.model_fields.items() if section else ()
    return {field.alias or name: name for name, field in fields}


def _section_at(root: type[BaseModel], path: Path, exact: bool = False) -> type[BaseModel] | None:
    """The last table on the path; with `exact`, only if the path ends at it."""
    section = root
    for step in path:
        if isinstance(step, str) and (name := _keys(section).get(step)):
            inner = next(sections_in(section.model_fields[name].annotation), None)
            if not inner:
                return None if exact else section
            section = inner
    return section


@cache
def _adapter(section: type[BaseModel], name: str) -> TypeAdapter[Any]:
    field = section.model_fields[name]
    annotation: Any = Annotated[field.annotation, None, *field.metadata]
    return TypeAdapter(annotation)


def _salvage(section: type[BaseModel], table: dict[str, Any], path: Path, lines: list[str]) -> Any:
    """The table without its faulty or misspelt keys. What its own checks find goes to `lines`."""
    keys, sound = _keys(section), section.model_construct()
    for key in table.keys() - keys.keys():
        if meant := _meant(key, keys):
            vars(sound).pop(keys[meant], None)
    for key in (key for key in keys if key in table):
        try:
            vars(sound)[keys[key]] = _value(section, keys[key], table[key], (*path, key), lines)
        except ValidationError:
            vars(sound).pop(keys[key], None)
    for check in section.__pydantic_decorators__.model_validators.values():
        try:
            if check.info.mode == "after":
                check.func(sound)
        except InputError as error:
            lines += _placed(path, str(error))
        except AttributeError:
            continue
    return sound


def _value(section: type[BaseModel], name: str, given: Any, path: Path, lines: list[str]) -> Any:
    annotation = section.model_fields[name].annotation
    if inner := next(sections_in(annotation), None):
        salvage, shape = partial(_salvage, inner, lines=lines), get_origin(annotation)
        if shape not in {tuple, dict} and isinstance(given, dict):
            return salvage(given, path)
        listed = isinstance(given, list) and all(isinstance(item, dict) for item in given)
        if shape is tuple and listed and given:
            return tuple(salvage(item, (*path, index)) for index, item in enumerate(given))
    return _adapter(section, name).validate_python(given)

"""Rewrites the tables of plant-file.md from the code. Run it as `python docs/plant_file.py`."""

import ast
import inspect
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from headrace.plant import Plant
from headrace.plant.fields import Hours
from headrace.plant.problems import sections_in
from headrace.quantities import Kind
from headrace.signals import FEEDER_SIGNALS, PLANT_SIGNALS, UNIT_SIGNALS, Scale

PAGE = Path(__file__).with_name("plant-file.md")
MARK = "<!-- plant_file.py writes all below this line. -->\n"

_PLAIN = {bool: "true or false", int: "whole number", float: "number", str: "text", Hours: "hours"}
_LARGER_UNITS = {"s": {"d": 86400, "min": 60}, "B": {"GB": 1e9, "MB": 1e6}}
_READERS = {"_head": "length or pressure", "_share": "fraction"}


def refreshed(page: str) -> str:
    lines = ["", "## Keys", *_section(Plant, "", "At the top", {}), *_signals()]
    return page.partition(MARK)[0] + MARK + "\n".join(lines) + "\n"


def _section(
    section: type[BaseModel], path: str, title: str, seen: dict[type, str]
) -> Iterator[str]:
    yield from ["", f"### {title}", ""]
    if section in seen:
        yield f"The same keys as {seen[section]}."
        return
    seen[section] = title
    meanings, inner = _docstrings(section), []
    yield from ["| Key | Value | Default | Meaning |", "|---|---|---|---|"]
    for name, field in section.model_fields.items():
        key = field.alias or name
        if table := next(sections_in(field.annotation), None):
            inner.append((table, f"{path}{key}", field, meanings.get(name)))
        else:
            value = _value(Annotated[field.annotation, None, *field.metadata])
            yield _row(f"`{key}`", value, _default(field), meanings.get(name, ""))
    for table, place, field, meaning in inner:
        shape = get_origin(field.annotation)
        place += ".NAME" if shape is dict else ""
        heading = f"`[[{place}]]`" if shape is tuple else f"`[{place}]`"
        lines = list(_section(table, f"{place}.", heading, seen))
        yield from lines[:3] + ([meaning, ""] if meaning else []) + lines[3:]


def _docstrings(section: type[BaseModel]) -> dict[str, str]:
    """The text under each field. Python does not keep it, so it is read from the source."""
    found = {}
    for base in reversed(section.__mro__[: section.__mro__.index(BaseModel)]):
        (definition,) = ast.parse(inspect.getsource(base)).body
        for field, text in pairwise(definition.body):
            if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr):
                found[field.target.id] = " ".join(text.value.value.split())
    return found


def _kind(metadata: Any) -> Kind | None:
    arguments = getattr(getattr(metadata, "func", None), "args", ())
    return arguments[0] if arguments and isinstance(arguments[0], Kind) else None


def _value(annotation: Any) -> str:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        for extra in parts[1:]:
            if kind := _kind(extra):
                return kind.label
            if name := _READERS.get(getattr(getattr(extra, "func", None), "__name__", "")):
                return name
        return _value(parts[0])
    if origin is Literal:
        return ", ".join(f"`{choice}`" for choice in parts)
    if origin is tuple:
        return f"list: {_value(parts[0])}" if parts[-1] is ... else "pairs"
    if origin is dict:
        return f"table of {_value(parts[1])}"
    if parts:
        return " or ".join(dict.fromkeys(_value(p) for p in parts if p is not type(None)))
    return _PLAIN.get(annotation, "value")


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        unit = next((kind.value for extra in field.metadata if (kind := _kind(extra))), "")
        for larger, size in _LARGER_UNITS.get(unit, {}).items():
            if value and value % size == 0:
                return f"{value / size:g} {larger}"
        return f"{value:.10g} {unit}".strip()
    return f"`{value}`" if value else ""


def _signals() -> Iterator[str]:
    yield from ["", "## Signals", ""]
    yield "A reading outside its range cannot be true. A feeder, as in `ward1.power`, has"
    yield ", ".join(f"`{name}`" for name in FEEDER_SIGNALS) + "."
    for title, signals in (
        ("Of a unit, as in `u1.power`", UNIT_SIGNALS),
        ("Of the plant", PLANT_SIGNALS),
    ):
        yield from ["", f"### {title}", "", "| Name | Meaning | Unit | Range | A row keeps |"]
        yield "|---|---|---|---|---|"
        for signal in signals.values():
            scale = "" if signal.scale is Scale.NONE else f" × {signal.scale}"
            kept = "mean" if signal.averaging == "mean" else "last"
            kept += ", lowest, highest" if signal.extremes else ""
            span = f"{signal.low:g} to {signal.high:g}{scale}"
            yield _row(f"`{signal.name}`", signal.label, signal.unit, span, kept)


def _row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


if __name__ == "__main__":
    PAGE.write_text(refreshed(PAGE.read_text(encoding="utf-8")), encoding="utf-8")

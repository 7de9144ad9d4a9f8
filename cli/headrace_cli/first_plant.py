"""A first plant file, from a few answers. It needs nothing that an edge-only install lacks."""

import json
import os
import re
import unicodedata
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from string import Template

from headrace.errors import InputError
from headrace.plant import parse_plant
from headrace.plant.fields import any_spelling, refuse

_EXAMPLE = {
    "id": "plant",
    "timezone": "UTC",
    "head": "22 m",
    "turbine": "crossflow",
    "power": "50 kW",
    "flow": "421 l/s",
}
_OPTIONAL = {"name": "Galkot", "supply": "isolated", "governor": "elc"}
_CHOICES = {"turbine", "supply", "governor"}


def plant_text(answers: dict[str, str], units: int = 1) -> str:
    """An optional key that has no answer is there as a comment."""
    spelt = {key: any_spelling(a) if key in _CHOICES else a for key, a in answers.items()}
    values = {
        key: json.dumps(text, ensure_ascii=False) for key, text in (_OPTIONAL | spelt).items()
    }
    values |= {f"{key}_key": key if key in answers else f"# {key}" for key in _OPTIONAL}
    template = files(__package__).joinpath("first_plant.toml.in").read_text(encoding="utf-8")
    top, unit, rest = template.split("---\n")
    tables = [Template(unit).substitute(values, number=n) for n in range(1, units + 1)]
    return Template(top).substitute(values) + "".join(tables) + rest


def problem(key: str, answer: str) -> str | None:
    """What the plant file would say against one answer."""
    try:
        parse_plant(plant_text(_EXAMPLE | {key: answer}), source="answer")
    except InputError as error:
        return str(error).splitlines()[0].split(": ", 2)[-1]
    return None


def check(answers: dict[str, str]) -> None:
    refuse(f"--{key}: {cause}" for key, a in answers.items() if (cause := problem(key, a)))


def warnings(text: str) -> list[str]:
    """The design's, where the models are installed."""
    if not find_spec("numpy"):
        return []
    from headrace.design import Design
    from headrace.design.doubts import doubts

    return doubts(Design(parse_plant(text)))


def identifier(name: str | None, path: Path | None) -> str:
    """From the name, else from the file's.

    >>> identifier("Río Frío 2", None)
    'rio-frio-2'
    """
    for text in name or "", path.stem if path else "":
        plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
        if words := re.findall(r"[a-z0-9]+", plain.lower()):
            return "-".join(words)[:48]
    return _EXAMPLE["id"]


def this_computers_zone() -> str:
    """UTC where the system does not name one."""
    linked = Path("/etc/localtime").resolve().as_posix().partition("zoneinfo/")[2]
    names = os.environ.get("TZ", "").removeprefix(":"), linked
    return next((name for name in names if name and not problem("timezone", name)), "UTC")

"""The arguments and options that several commands share, and their way of printing JSON."""

import json
from pathlib import Path
from typing import Annotated

import typer

PlantFile = Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file (TOML).")]
PlantId = Annotated[str, typer.Argument(metavar="ID", help="The plant's id.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
DatabaseUrl = Annotated[
    str | None,
    typer.Option(
        envvar="HEADRACE_DATABASE_URL",
        help="postgresql://user@host/name. Without it, the embedded database is used.",
    ),
]
DataDir = Annotated[
    Path | None,
    typer.Option(
        envvar="HEADRACE_DATA_DIR",
        help="Where data is kept.",
        show_default="under ~/.local/share/headrace",
    ),
]


def data_folder(given: Path | None, part: str) -> Path:
    """The folder that the user named, else the usual one for that part of Headrace."""
    return given or Path.home() / ".local" / "share" / "headrace" / part


def print_json(value: object) -> None:
    typer.echo(json.dumps(value, indent=2, allow_nan=False))


def tell(as_json: bool, message: str, **facts: object) -> None:
    """Says what was done: the message to a person, or the facts to a script."""
    if as_json:
        print_json(facts)
    else:
        typer.echo(message)

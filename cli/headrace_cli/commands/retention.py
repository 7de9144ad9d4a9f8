"""`headrace retention`."""

import re
from datetime import timedelta
from typing import Annotated

import typer

from headrace.errors import InputError
from headrace_cli.database import opened
from headrace_cli.options import AsJson, DatabaseUrl, DataDir, print_json

app = typer.Typer()

_DAYS = {"d": 1, "w": 7, "y": 366}
_LONGEST = 200 * _DAYS["y"]


@app.command()
def retention(
    readings: Annotated[
        str | None, typer.Option(metavar="AGE", help="Such as 90d, 26w or 2y; or forever.")
    ] = None,
    rollups: Annotated[
        str | None, typer.Option(metavar="AGE", help="The same, for the 15-minute rollups.")
    ] = None,
    database_url: DatabaseUrl = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Show or set how long readings are kept. Until it is set, nothing is deleted.

    A running server deletes what is older, each hour. Findings and alarms are always kept.

    Example: headrace retention --readings 2y
    """
    from headrace_server.store import retention

    given = {"readings": readings, "rollups": rollups}
    changes = {name: _age(name, text) for name, text in given.items() if text is not None}
    with opened(database_url, data_dir) as database, database.connection() as connection:
        kept = retention.get(connection)._replace(**changes)
        retention.put(connection, kept)
    if as_json:
        print_json({f"{name}_days": age and age.days for name, age in kept._asdict().items()})
    else:
        for name, age in kept._asdict().items():
            typer.echo(f"{name.title()} are kept for {f'{age.days} days' if age else 'ever'}.")


def _age(option: str, text: str) -> timedelta | None:
    word = text.replace(" ", "").lower()
    if word == "forever":
        return None
    match = re.fullmatch(r"(\d{1,6})(d|days?|w|weeks?|y|years?)", word)
    if not match or (days := int(match[1]) * _DAYS[match[2][0]]) > _LONGEST:
        raise InputError(f"--{option}: {text!r} is not an age: write 90d, 26w, 2y or forever")
    return timedelta(days=days)

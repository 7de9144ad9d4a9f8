"""`headrace backup` and `headrace restore`."""

from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from headrace.errors import InputError
from headrace_cli.database import located
from headrace_cli.options import AsJson, DatabaseUrl, DataDir, print_json

if TYPE_CHECKING:
    from headrace_server.backup import Manifest

app = typer.Typer()


@app.command()
def backup(
    name: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="The file to write, or a folder for one named by the time."
        ),
    ] = ".",
    database_url: DatabaseUrl = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Write the whole database to one file. The server may keep running.

    The file holds the plants' keys: keep it as safe as the server.

    Example: headrace backup /mnt/usb/headrace.zip
    """
    from headrace_server.backup import back_up

    file = Path(name)
    if name.endswith("/") and not file.is_dir():
        raise InputError(f"{name}: there is no such folder: make it, or mount its disk")
    if file.is_dir():
        file /= f"headrace-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.zip"
    with located(database_url, data_dir) as url:
        _report("Wrote", file, back_up(url, file), as_json)


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(help="A file from `headrace backup`.")],
    overwrite: Annotated[
        bool, typer.Option("--overwrite", "--force", help="Replace all that the database holds.")
    ] = False,
    database_url: DatabaseUrl = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Fill a database from a backup: embedded, PostgreSQL or TimescaleDB, whichever it came from.

    Example: headrace restore headrace.zip --database-url postgresql://headrace@db/headrace
    """
    from headrace_server import backup

    file.open("rb").close()  # a wrong name is reported before any database is started
    with located(database_url, data_dir) as url:
        _report("Restored", file, backup.restore(url, file, overwrite=overwrite), as_json)


def _report(verb: str, file: Path, manifest: "Manifest", as_json: bool) -> None:
    rows = {name: table.rows for name, table in manifest.tables.items()}
    if as_json:
        made_at = manifest.made_at.isoformat(timespec="seconds")
        print_json({"file": str(file), "made_at": made_at, "rows": rows})
    else:
        typer.echo(
            f"{verb} {file}, as of {manifest.made_at:%Y-%m-%d %H:%M} UTC. "
            f"Plants: {rows['plants']:,}. Rows of readings: {rows['readings']:,}."
        )

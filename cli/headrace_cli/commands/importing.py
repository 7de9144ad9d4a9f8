"""`headrace import`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from headrace.errors import InputError
from headrace_cli.database import opened
from headrace_cli.log_options import with_log_options
from headrace_cli.options import AsJson, DatabaseUrl, DataDir, print_json

if TYPE_CHECKING:
    from headrace_audit.logs import LogOptions
    from headrace_server.store import Database

app = typer.Typer()


@app.command("import")
@with_log_options
def import_files(
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="[PLANT] FILE...",
            help="The plant's id or file, then its log files. "
            "A file from `headrace edge export` names its plant itself.",
        ),
    ],
    database_url: DatabaseUrl = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
    *,
    reading: Callable[[], "LogOptions"],
) -> None:
    """Store and assess log files, or a spool that was carried from an edge.

    Importing the same file again changes nothing.

    Example: headrace import galkot 2025.csv --map 'Gen kW=u1.power'
    """
    from headrace.wire.carried import is_carried

    plant_id, paths = _plant_and_files(words)
    spools = [path for path in paths if is_carried(path)]
    logs = [path for path in paths if path not in spools]
    if logs and plant_id is None:
        raise InputError(f"{logs[0]}: name its plant first: headrace import PLANT {logs[0]}")
    with opened(database_url, data_dir) as database:
        results = [_spool(database, path, plant_id) for path in spools]
        if logs and plant_id:
            results.append(_logs(database, plant_id, logs, reading()))
    if as_json:
        print_json({"rows": sum(result["rows"] for result in results), "imports": results})
    else:
        for result in results:
            typer.echo("\n".join([*result["notes"], result["summary"]]))
    if refused := [result for result in results if result.get("refused")]:
        counts = ", ".join(f"{count} {reason}" for reason, count in refused[0]["refused"].items())
        raise InputError(
            f"{refused[0]['files'][0]}: batches were refused ({counts}): check the edge's link "
            "file and clock, and export again"
        )


def _plant_and_files(words: list[str]) -> tuple[str | None, list[Path]]:
    from headrace.plant import load_plant
    from headrace.wire.carried import is_carried

    first, *others = map(Path, words)
    if not others or (first.is_file() and is_carried(first)):
        if not others and not first.suffix and not first.is_file():
            raise InputError(f"name the files to import: headrace import {words[0]} FILE...")
        return None, [first, *others]
    if first.suffix.lower() == ".toml":
        return load_plant(first).id, others
    return (None, [first, *others]) if first.suffix else (words[0], others)


def _spool(database: "Database", path: Path, plant_id: str | None) -> dict[str, Any]:
    from headrace_server.ingest.history import import_carried

    plant, rows, repeated, refused = import_carried(database, path, plant_id)
    return {
        "plant": plant,
        "files": [str(path)],
        "rows": rows,
        "repeated_rows": repeated,
        "refused": dict(refused),
        "notes": [],
        "summary": f"Stored {rows:,} rows of {plant} from {path}; {repeated:,} were there already.",
    }


def _logs(
    database: "Database", plant_id: str, paths: list[Path], reading: "LogOptions"
) -> dict[str, Any]:
    from datetime import datetime

    from headrace_audit.logs import read_logs
    from headrace_server.ingest.history import import_columns
    from headrace_server.store import plants

    with database.connection() as connection:
        plant = plants.get(connection, plant_id).plant
    log = read_logs(plant, paths, reading)
    rows, changed = import_columns(database, plant_id, log.columns)
    first, last = (datetime.fromtimestamp(time, plant.zone) for time in log.columns.time[[0, -1]])
    period = f"{rows:,} rows of {plant_id}, from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"
    return {
        "plant": plant_id,
        "files": list(map(str, paths)),
        "rows": rows,
        "changed": changed,
        "from": first.isoformat(),
        "to": last.isoformat(),
        "notes": log.notes,
        "summary": f"Stored {period}." if changed else f"The {period}, were there already.",
    }

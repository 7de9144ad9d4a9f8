"""A plant's file on the server, and its revisions."""

import getpass
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from headrace.errors import InputError
from headrace_cli.database import opened
from headrace_cli.options import AsJson, DatabaseUrl, DataDir, PlantFile, PlantId, tell

app = typer.Typer()


@app.command()
def update(
    plant: PlantFile,
    database_url: DatabaseUrl = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Give a plant a new file. Its edge fetches it; past readings keep the old one.

    Example: headrace plant update galkot.toml
    """
    text = checked_text(plant)
    from headrace.plant import parse_plant
    from headrace_server.store import plants

    plant_id = parse_plant(text).id
    with opened(database_url, data_dir) as database, database.connection() as connection:
        before = plants.get(connection, plant_id).revision
        revision = plants.change(connection, plant_id, text, who(), str(plant)).revision
    message = (
        f"{plant_id} has revision {revision} of its file, from its next reading on. "
        f"To apply it to the past too: headrace plant reassess {plant_id}"
        if revision > before
        else f"{plant_id} has this file already."
    )
    tell(as_json, message, id=plant_id, revision=revision, changed=revision > before)


@app.command()
def show(
    plant_id: PlantId,
    revision: Annotated[int | None, typer.Option(help="An earlier version.")] = None,
    database_url: DatabaseUrl = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Print a plant's file as the server holds it. With --json, its history too.

    Example: headrace plant show galkot > galkot.toml
    """
    from headrace_server.store import plants

    with opened(database_url, data_dir) as database, database.connection() as connection:
        stored = plants.get(connection, plant_id)
        history = {each.revision: each for each in plants.history(connection, stored.number)}
    if (shown := history.get(stored.revision if revision is None else revision)) is None:
        raise InputError(f"--revision: {plant_id} has revisions 1 to {stored.revision}")
    changes = [
        {
            "revision": each.revision,
            "changed_at": local_time(each.changed_at, stored.plant.timezone),
            "changed_by": each.changed_by,
        }
        for each in history.values()
    ]
    facts = {"id": plant_id, "revision": shown.revision, "text": shown.text, "history": changes}
    tell(as_json, shown.text.removesuffix("\n"), **facts)


@app.command()
def reassess(
    plant_id: PlantId,
    since: Annotated[
        datetime | None,
        typer.Option(
            "--from",
            formats=["%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M"],
            metavar="DATE",
            help="In the plant's time.",
            show_default="the first reading",
        ),
    ] = None,
    database_url: DatabaseUrl = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Apply a plant's newest file to its past readings. Alarms stay as they happened.

    Example: headrace plant reassess galkot --from 2026-01-01
    """
    from headrace_server.ingest import history
    from headrace_server.store import findings, plants

    with opened(database_url, data_dir) as database:
        with database.connection() as connection:
            stored = plants.get(connection, plant_id)
        start = since.replace(tzinfo=stored.plant.zone).timestamp() if since else float("-inf")
        history.reassess(database, plant_id, start)
        with database.connection() as connection:
            count = len(findings.between(connection, stored.number, start))
    message = f"Reassessed {plant_id} by revision {stored.revision}. Findings: {count}."
    tell(as_json, message, id=plant_id, revision=stored.revision, findings=count)


def checked_text(path: Path) -> str:
    """A bad file is refused before any database is started."""
    from headrace.plant import parse_plant, read_plant_text

    text = read_plant_text(path)
    parse_plant(text, str(path))
    return text


def who() -> str:
    try:
        return f"{getpass.getuser()} (command line)"
    except (KeyError, OSError):  # a container's user may have no name
        return "command line"


def local_time(moment: datetime | None, zone: str) -> str | None:
    from zoneinfo import ZoneInfo

    return moment.astimezone(ZoneInfo(zone)).isoformat(timespec="seconds") if moment else None

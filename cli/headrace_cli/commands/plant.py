"""`headrace plant`: the plants that the server watches, their files and their keys."""

import getpass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from headrace.errors import InputError
from headrace.saving import PRIVATE, save
from headrace_cli.database import opened
from headrace_cli.link_options import BrokerCa, EdgeBroker
from headrace_cli.options import AsJson, DatabaseUrl, DataDir, PlantFile, print_json

if TYPE_CHECKING:
    from headrace_server.store import Connection

app = typer.Typer()
group = typer.Typer(
    no_args_is_help=True,
    help="Add plants to the server, change their files, and look after their keys.\n\n"
    "Example: headrace plant add galkot.toml",
)
app.add_typer(group, name="plant")

PlantId = Annotated[str, typer.Argument(metavar="ID", help="The plant's id.")]
Out = Annotated[
    Path,
    typer.Option(
        metavar="PATH", help="The link file, or the folder for it.", show_default="./ID.link"
    ),
]


@group.command()
def add(
    plant: PlantFile,
    out: Out = Path(),
    edge_broker: EdgeBroker = None,
    broker_ca: BrokerCa = None,
    database_url: DatabaseUrl = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Add a plant, and write the link file that its edge needs.

    Example: headrace plant add galkot.toml --edge-broker mqtts://hydro.example.org:8883
    """
    text = _checked_text(plant)
    from headrace_server.store import plants

    with opened(database_url, data_dir) as database, database.connection() as connection:
        plant_id = plants.add(connection, text, _who(), str(plant)).plant.id
        link = _write_link(connection, plant_id, out, edge_broker, broker_ca)
    _tell(as_json, f"Added {plant_id}. {_carry(link)}", id=plant_id, **link)


@group.command("list")
def list_plants(
    database_url: DatabaseUrl = None, data_dir: DataDir = None, as_json: AsJson = False
) -> None:
    """List the plants, with their newest reading and the plant file that each edge runs.

    Example: headrace plant list --json
    """
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from headrace_server.store import edges, plants

    with opened(database_url, data_dir) as database, database.connection() as connection:
        found, current = plants.summaries(connection), edges.up_to_date(connection)
    if as_json:
        items = [
            {
                "id": each.id,
                "name": each.name,
                "rated_power_kw": each.rated_power,
                "power_kw": each.power,
                "last_seen": _local(each.last_seen, each.timezone),
                "revision": each.revision,
                "edge_runs_it": current.get(each.number),
                "revoked": each.revoked,
            }
            for each in found
        ]
        return print_json({"items": items})
    if not found:
        return typer.echo("There are no plants yet: add one with `headrace plant add PLANT`.")
    table = Table("Id", "Name", "Rated kW", "Newest reading", "File", "Edge", box=None)
    runs = {None: "not heard", True: "runs that file", False: "runs another file"}
    for each in found:
        seen = (_local(each.last_seen, each.timezone) or "none")[:16].replace("T", " ")
        edge = "key revoked" if each.revoked else runs[current.get(each.number)]
        cells = each.id, each.name, f"{each.rated_power:g}", seen, str(each.revision), edge
        table.add_row(*map(Text, cells))
    return Console().print(table)


@group.command()
def update(
    plant: PlantFile,
    database_url: DatabaseUrl = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Give a plant a new file. Its edge fetches it; past readings keep the old one.

    Example: headrace plant update galkot.toml
    """
    text = _checked_text(plant)
    from headrace.plant import parse_plant
    from headrace_server.store import plants

    plant_id = parse_plant(text).id
    with opened(database_url, data_dir) as database, database.connection() as connection:
        before = plants.get(connection, plant_id).revision
        revision = plants.change(connection, plant_id, text, _who(), str(plant)).revision
    message = (
        f"{plant_id} has revision {revision} of its file, from its next reading on. "
        f"To apply it to the past too: headrace plant reassess {plant_id}"
        if revision > before
        else f"{plant_id} has this file already."
    )
    _tell(as_json, message, id=plant_id, revision=revision, changed=revision > before)


@group.command()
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
            "changed_at": _local(each.changed_at, stored.plant.timezone),
            "changed_by": each.changed_by,
        }
        for each in history.values()
    ]
    facts = {"id": plant_id, "revision": shown.revision, "text": shown.text, "history": changes}
    _tell(as_json, shown.text.removesuffix("\n"), **facts)


@group.command()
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
    _tell(as_json, message, id=plant_id, revision=stored.revision, findings=count)


@group.command()
def link(
    plant_id: PlantId,
    out: Out = Path(),
    edge_broker: EdgeBroker = None,
    broker_ca: BrokerCa = None,
    database_url: DatabaseUrl = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Write a plant's link file again, with the key that it has.

    Example: headrace plant link galkot --out /media/usb
    """
    with opened(database_url, data_dir) as database, database.connection() as connection:
        written = _write_link(connection, plant_id, out, edge_broker, broker_ca)
    _tell(as_json, _carry(written), id=plant_id, **written)


@group.command()
def rotate_key(
    plant_id: PlantId,
    database_url: DatabaseUrl = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Make a new key. The edge is sent it under the old one, which then ends.

    If the old key may have been stolen, revoke it first.

    Example: headrace plant rotate-key galkot
    """
    from headrace_server.store import keys, plants

    with opened(database_url, data_dir) as database, database.connection() as connection:
        number = plants.get(connection, plant_id).number
        reachable = keys.of(connection, number) is not None
        keys.rotate(connection, number)
    how = (
        "Its edge takes it up with its next message."
        if reachable
        else f"Write a link file with `headrace plant link {plant_id}`, and carry it to the edge."
    )
    _tell(as_json, f"{plant_id} has a new key. {how}", id=plant_id, needs_link_file=not reachable)


@group.command()
def revoke(
    plant_id: PlantId,
    database_url: DatabaseUrl = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """End a plant's key and broker login at once. Its edge keeps its readings meanwhile.

    Example: headrace plant revoke galkot
    """
    from headrace_server.store import keys, plants

    with opened(database_url, data_dir) as database, database.connection() as connection:
        keys.revoke(connection, plants.get(connection, plant_id).number)
    message = f"Revoked the key of {plant_id}. For a new one: headrace plant rotate-key {plant_id}"
    _tell(as_json, message, id=plant_id, revoked=True)


@group.command()
def remove(
    plant_id: PlantId,
    yes: Annotated[bool, typer.Option("--yes", help="Do it: this cannot be undone.")] = False,
    database_url: DatabaseUrl = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Delete a plant, with all its readings, findings, alarms and notes.

    Example: headrace plant remove galkot --yes
    """
    from headrace_server.store import plants

    with opened(database_url, data_dir) as database, database.connection() as connection:
        number = plants.get(connection, plant_id).number
        if not yes:
            raise InputError(f"this deletes all that is stored of {plant_id}: add --yes to do it")
        plants.remove(connection, number)
    _tell(as_json, f"Removed {plant_id}.", id=plant_id, removed=True)


def _checked_text(path: Path) -> str:
    """A bad file is refused before any database is started."""
    from headrace.plant import parse_plant, read_plant_text

    text = read_plant_text(path)
    parse_plant(text, str(path))
    return text


def _write_link(
    connection: "Connection", plant_id: str, out: Path, broker: str | None, authority: Path | None
) -> dict[str, str]:
    from headrace.wire.link import SUFFIX, parse_link
    from headrace_server import links

    certificates = links.read_authority(authority) if authority else None
    text = links.link_text(connection, plant_id, broker, certificates)
    path = out / f"{plant_id}{SUFFIX}" if out.is_dir() else out
    if path.exists() and path.suffix != SUFFIX and path.stat().st_size:
        raise InputError(f"{path}: is there already: choose a name that ends in {SUFFIX}")
    save(path, text, PRIVATE)
    return {"link_file": str(path), "broker": parse_link(text).broker}


def _carry(link: dict[str, str]) -> str:
    return (
        f"Wrote {link['link_file']}, for the broker {link['broker']}.\n"
        "It holds the plant's key: put it beside the plant file on the edge, and nowhere else."
    )


def _who() -> str:
    try:
        return f"{getpass.getuser()} (command line)"
    except (KeyError, OSError):  # a container's user may have no name
        return "command line"


def _local(moment: datetime | None, zone: str) -> str | None:
    from zoneinfo import ZoneInfo

    return moment.astimezone(ZoneInfo(zone)).isoformat(timespec="seconds") if moment else None


def _tell(as_json: bool, message: str, **facts: object) -> None:
    if as_json:
        print_json(facts)
    else:
        typer.echo(message)

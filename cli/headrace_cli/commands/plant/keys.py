"""A plant's key, and the link file that carries it to the edge."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from headrace.errors import InputError
from headrace.saving import PRIVATE, save
from headrace_cli.database import opened
from headrace_cli.link_options import BrokerCa, EdgeBroker
from headrace_cli.options import AsJson, DatabaseUrl, DataDir, PlantId, tell

if TYPE_CHECKING:
    from headrace_server.store import Connection

app = typer.Typer()

Out = Annotated[
    Path,
    typer.Option(
        metavar="PATH", help="The link file, or the folder for it.", show_default="./ID.link"
    ),
]


@app.command()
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
        written = write_link(connection, plant_id, out, edge_broker, broker_ca)
    tell(as_json, how_to_carry(written), id=plant_id, **written)


@app.command()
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
    tell(as_json, f"{plant_id} has a new key. {how}", id=plant_id, needs_link_file=not reachable)


@app.command()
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
    tell(as_json, message, id=plant_id, revoked=True)


def write_link(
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


def how_to_carry(link: dict[str, str]) -> str:
    return (
        f"Wrote {link['link_file']}, for the broker {link['broker']}.\n"
        "It holds the plant's key: put it beside the plant file on the edge, and nowhere else."
    )

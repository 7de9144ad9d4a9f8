"""Which plants the server watches."""

from pathlib import Path
from typing import Annotated

import typer

from headrace.errors import InputError
from headrace_cli.commands.plant.files import checked_text, local_time, who
from headrace_cli.commands.plant.keys import Out, how_to_carry, write_link
from headrace_cli.database import opened
from headrace_cli.link_options import BrokerCa, EdgeBroker
from headrace_cli.options import AsJson, DatabaseUrl, DataDir, PlantFile, PlantId, print_json, tell

app = typer.Typer()


@app.command()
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
    text = checked_text(plant)
    from headrace_server.store import plants

    with opened(database_url, data_dir) as database, database.connection() as connection:
        plant_id = plants.add(connection, text, who(), str(plant)).plant.id
        link = write_link(connection, plant_id, out, edge_broker, broker_ca)
    tell(as_json, f"Added {plant_id}. {how_to_carry(link)}", id=plant_id, **link)


@app.command("list")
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
                "last_seen": local_time(each.last_seen, each.timezone),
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
        seen = (local_time(each.last_seen, each.timezone) or "none")[:16].replace("T", " ")
        edge = "key revoked" if each.revoked else runs[current.get(each.number)]
        cells = each.id, each.name, f"{each.rated_power:g}", seen, str(each.revision), edge
        table.add_row(*map(Text, cells))
    return Console().print(table)


@app.command()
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
    tell(as_json, f"Removed {plant_id}.", id=plant_id, removed=True)

"""`headrace compose`: what docker-compose.yml needs before its first start."""

from pathlib import Path
from typing import Annotated

import typer

from headrace_cli.options import AsJson, print_json

app = typer.Typer()
group = typer.Typer(
    no_args_is_help=True,
    help="Prepare to run the service with Docker Compose.\n\nExample: headrace compose prepare",
)
app.add_typer(group, name="compose")


@group.command()
def prepare(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="The folder that holds docker-compose.yml.")
    ] = Path(),
    host: Annotated[
        str | None,
        typer.Option(
            envvar="HEADRACE_PUBLIC_HOST",
            help="The name by which edges and browsers reach this machine. It opens the ports.",
            show_default="the last one given, else loopback only",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write the passwords (.env), and an authority and its certificates (private/).

    It can be repeated: it keeps every password and the authority, and renews certificates.

    Example: headrace compose prepare --host hydro.example.org
    """
    from headrace_server.deployment import preparing

    done = preparing.prepare(folder, host)
    if as_json:
        return print_json(done._asdict() | {"written": [str(path) for path in done.written]})
    files = [f"Wrote {path}" for path in done.written] or ["All is prepared already."]
    reach = "to the network" if done.public else "on this machine only; --host opens them"
    lines = [
        *files,
        "",
        f"Control room  {done.control_room}",
        f"Grafana       {done.grafana}  (admin; HEADRACE_GRAFANA_ADMIN_PASSWORD in .env)",
        f"Edges         {done.broker}",
        f"The ports are published {reach}.",
        "",
        "Next: docker compose up --detach --build --force-recreate",
    ]
    return typer.echo("\n".join(lines))

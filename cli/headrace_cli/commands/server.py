"""`headrace server`."""

from contextlib import AsyncExitStack, nullcontext
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from headrace_cli.database import located
from headrace_cli.link_options import BrokerCa, EdgeBroker
from headrace_cli.options import DatabaseUrl, DataDir, data_folder

if TYPE_CHECKING:
    from headrace_server.settings import Settings

app = typer.Typer()

_MQTT_PORT = 1883


class LogLevel(StrEnum):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


@app.command()
def server(
    database_url: DatabaseUrl = None,
    broker: Annotated[
        str | None,
        typer.Option(
            envvar="HEADRACE_BROKER",
            metavar="URL",
            help="mqtt://user:password@host:1883, or mqtts://. "
            "Without it, an embedded broker starts, on loopback.",
        ),
    ] = None,
    data_dir: DataDir = None,
    host: Annotated[
        str, typer.Option(envvar="HEADRACE_HOST", help="The control room's address.")
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(envvar="HEADRACE_PORT", min=0, max=65535, help="The control room's port.")
    ] = 8000,
    broker_port: Annotated[
        int | None,
        typer.Option(
            envvar="HEADRACE_BROKER_PORT",
            min=1,
            max=65535,
            help="The embedded broker's port.",
            show_default="the last start's, else 1883, else any",
        ),
    ] = None,
    edge_broker: EdgeBroker = None,
    broker_ca: BrokerCa = None,
    broker_files: Annotated[
        Path | None,
        typer.Option(
            envvar="HEADRACE_BROKER_FILES",
            metavar="DIR",
            help="Keep Mosquitto's `passwords` and `acl` files up to date in this folder.",
        ),
    ] = None,
    proxies: Annotated[
        str,
        typer.Option(
            envvar="HEADRACE_PROXIES",
            metavar="ADDRESSES",
            help="The reverse proxies whose X-Forwarded headers are believed.",
        ),
    ] = "127.0.0.1",
    log_level: Annotated[
        LogLevel, typer.Option(envvar="HEADRACE_LOG_LEVEL", case_sensitive=False)
    ] = LogLevel.INFO,
) -> None:
    """Run the service: receive readings, raise alarms, and serve the control room.

    For more load, run more of them with the same database and broker.

    Example: headrace server --database-url postgresql://headrace@db/headrace --broker mqtt://broker
    """
    from headrace_cli.running import run_until_stopped
    from headrace_server import links, logs, process
    from headrace_server.embedded.folder import claim
    from headrace_server.settings import Settings

    logs.configure(log_level)
    if broker:
        links.broker_host(broker)
    alone = nullcontext() if database_url else claim(data_folder(data_dir, "server"))
    with alone, located(database_url, data_dir) as url:
        settings = Settings(
            database_url=url,
            broker=broker or "",
            host=host,
            port=port,
            edge_broker=edge_broker,
            broker_ca=broker_ca,
            broker_files=broker_files,
            proxies=proxies,
        )
        process.tune()
        run_until_stopped(_run(settings, broker_port))


async def _run(settings: "Settings", broker_port: int | None) -> None:
    from headrace_server.service import serve

    async with AsyncExitStack() as stack:
        if not settings.broker:
            from headrace_server.embedded.broker import embedded_broker

            port = broker_port or _usual_port(settings.database_url)
            url = await stack.enter_async_context(embedded_broker(port))
            settings = replace(settings, broker=url)
        await serve(settings, ready=lambda url: typer.echo(f"The control room is at {url}"))


def _usual_port(database_url: str) -> int:
    """The port that link files name, so that they stay good."""
    from headrace_server import links
    from headrace_server.embedded.ports import LOOPBACK, free_port
    from headrace_server.store import Database, edges

    with Database(database_url) as database, database.connection() as connection:
        last = links.broker_host(edges.meeting(connection).url or links.LOCAL_BROKER)
    wanted = last.port if last.name == LOOPBACK else _MQTT_PORT
    if (port := free_port(wanted)) != wanted:
        typer.echo(
            f"Port {wanted} is in use, so the embedded broker takes {port}. "
            "Link files written before must be written again: headrace plant link",
            err=True,
        )
    return port

"""`headrace demo`."""

import threading
import webbrowser
from typing import Annotated

import typer

from headrace_cli.database import located
from headrace_cli.options import DataDir, data_folder

app = typer.Typer()


@app.command()
def demo(
    port: Annotated[
        int, typer.Option(envvar="HEADRACE_PORT", min=0, max=65535, help="The control room's port.")
    ] = 8000,
    data_dir: DataDir = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", envvar="HEADRACE_NO_BROWSER", help="Open no browser.")
    ] = False,
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="PLANT:CODE", help="Start with this fault. May be repeated."),
    ] = None,
) -> None:
    """Watch three simulated plants, from Modbus to alarm, on this machine alone.

    The plants are galkot, jhankre and la-marea. There is no sign-in. Ctrl-C stops everything.

    Example: headrace demo --fault galkot:rack_blocked
    """
    from headrace_cli.demo import parse_faults, run
    from headrace_cli.running import run_until_stopped
    from headrace_server import logs, process
    from headrace_server.embedded.folder import claim

    faults, folder = parse_faults(fault or ()), data_folder(data_dir, "demo")

    def ready(url: str) -> None:
        typer.echo(f"The control room is at {url}\nIts data is in {folder}. Ctrl-C stops it.")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()

    logs.configure("warning", as_json=False)
    with claim(folder), located(None, folder) as database_url:
        process.tune()
        run_until_stopped(run(database_url, folder, port, faults, ready))

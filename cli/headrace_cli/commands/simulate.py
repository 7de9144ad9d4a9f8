"""`headrace simulate`: serves a simulated plant, or writes its log."""

import json
import math
import socket
import time
from contextlib import AsyncExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from headrace.errors import InputError
from headrace_cli.options import AsJson, PlantFile, print_json

if TYPE_CHECKING:
    from headrace.plant import Plant
    from headrace_sim import Fault, Simulation

app = typer.Typer()


@app.command()
def simulate(
    plant_file: PlantFile,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CODE[:TARGET][,start=..][,end=..][,size=..][,ramp=..]",
            help="A fault; may be repeated. Start and end are dates, or times from the beginning.",
        ),
    ] = None,
    list_faults: Annotated[
        bool, typer.Option("--list-faults", help="Show the faults that this plant can have.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a CSV log, and serve nothing.")
    ] = None,
    length: Annotated[
        str | None,
        typer.Option(
            "--for",
            metavar="DURATION",
            help="How long.",
            show_default="a log 30d, else until stopped",
        ),
    ] = None,
    start: Annotated[
        str, typer.Option(metavar="DATE", help="Of the log, in the plant's zone.")
    ] = "2025-01-01",
    every: Annotated[str, typer.Option(metavar="DURATION", help="A row of the log.")] = "1min",
    sensors: Annotated[
        str | None,
        typer.Option(
            metavar="SIGNAL,...",
            help="Only these.",
            show_default="the devices', else all that suit",
        ),
    ] = None,
    seed: Annotated[
        int, typer.Option(min=0, envvar="HEADRACE_SEED", help="The same seed gives the same plant.")
    ] = 0,
    tolerance: Annotated[
        float, typer.Option(help="How far the true plant may be from its design, up to 0.1.")
    ] = 0.005,
    bias: Annotated[
        float, typer.Option(help="Sensors' errors: 0 none, 1 those of cheap instruments.")
    ] = 0.3,
    dropouts: Annotated[
        float, typer.Option(help="The share of time that each sensor is unknown.")
    ] = 0.0,
    free_ports: Annotated[
        bool, typer.Option("--free-ports", help="Serve on free ports, not the plant file's.")
    ] = False,
    host: Annotated[
        str | None,
        typer.Option(
            envvar="HEADRACE_SIMULATE_HOST",
            help="The address that Modbus listens on.",
            show_default="loopback",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Serve a simulated plant where its devices would be, or write its log.

    \b
    Example: headrace simulate galkot.toml --fault rack_blocked,start=1min
    Example: headrace simulate galkot.toml --out log.csv --for 90d \\
               --fault turbine_efficiency,start=30d,ramp=45d,size=10%
    """
    from headrace.plant import load_plant
    from headrace_cli.running import run_until_stopped
    from headrace_sim import Simulation
    from headrace_sim.typed import parse_fault, parse_time

    plant = load_plant(plant_file)
    simulation = Simulation(
        plant,
        seed=seed,
        sensors=sensors.replace(",", " ").split() if sensors else None,
        tolerance=tolerance,
        bias=bias,
        dropouts=dropouts,
        folder=plant_file.parent,
    )
    if list_faults:
        return _list_faults(simulation, as_json)
    begin = parse_time(start, plant.zone) if out else time.time()
    faults = [parse_fault(text, begin, plant.zone) for text in fault or ()]
    seconds = _seconds("--for", length) if length else None
    if out is None:
        return run_until_stopped(_serve(simulation, faults, seconds, free_ports, host, as_json))
    if out.exists() and out.samefile(plant_file):
        raise InputError(f"--out {out} is the plant file: name another")
    end = begin + (seconds or 30 * 86400)
    return _write(simulation, faults, out, (begin, end, _seconds("--every", every)), as_json)


def _seconds(option: str, text: str) -> float:
    from headrace.quantities import Kind, parse_quantity

    try:
        seconds = parse_quantity(text, Kind.DURATION)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    if seconds <= 0:
        raise InputError(f"{option}: {text!r} should be more than nothing")
    return seconds


def _list_faults(simulation: "Simulation", as_json: bool) -> None:
    from headrace_sim import Fault
    from headrace_sim.faults import KINDS

    faults = [simulation.complete(Fault(code)) for code in simulation.possible_faults()]
    if as_json:
        return print_json({"faults": [{"code": f.code, "size": f.size} for f in faults]})
    for fault in faults:
        kind = KINDS[fault.code]
        size = "" if fault.size is None else f" Size {fault.size:.3g}: {kind.size_means}."
        typer.echo(f"{fault.code:20}{kind.story}.{size}")
    return None


def _write(
    simulation: "Simulation",
    faults: list["Fault"],
    out: Path,
    period: tuple[float, float, float],
    as_json: bool,
) -> None:
    from headrace_sim.log import write_log

    for fault in faults:
        if fault.start >= period[1] or fault.end <= period[0]:
            raise InputError(f"fault {fault.code} lies outside the log: change --start or --for")
    rows = write_log(out, simulation.plant, simulation.parts(*period, faults))
    if as_json:
        print_json({"file": str(out), "rows": rows, "signals": list(simulation.sensors.channels)})
    else:
        signals = len(simulation.sensors.channels)
        typer.echo(f"Wrote {rows:,} rows of {signals} signals to {out}", err=True)


async def _serve(
    simulation: "Simulation",
    faults: list["Fault"],
    seconds: float | None,
    free_ports: bool,
    host: str | None,
    as_json: bool,
) -> None:
    import asyncio

    from headrace_sim import LivePlant, serve
    from headrace_sim.device_table import URL, device_table, with_devices

    keys, invented = list(simulation.sensors.channels), not simulation.plant.devices
    if invented:
        simulation.plant = with_devices(simulation.plant, keys)
        free_ports = free_ports or _listens("127.0.0.1", int(URL.rpartition(":")[2]))
    plant, live = simulation.plant, LivePlant(simulation, faults=faults)
    async with AsyncExitStack() as stack:
        await _start_brokers(plant, stack)
        serving = serve(
            plant,
            live.read,
            silent=live.silent_devices,
            free_ports=free_ports,
            host=host,
            folder=simulation.folder,
        )
        served = await stack.enter_async_context(serving)
        table = device_table(plant, keys, served.devices[0].url) if invented else None
        _announce(plant, served, table, as_json)
        await asyncio.sleep(seconds or math.inf)


def _listens(name: str, port: int) -> bool:
    """Whether the port is taken. Nothing is sent to what has it."""
    try:
        family = socket.AF_INET6 if ":" in name else socket.AF_INET
        socket.create_server((name, port), family=family).close()
    except OSError:
        return True
    return False


async def _start_brokers(plant: "Plant", stack: AsyncExitStack) -> None:
    from headrace_sim.serving import brokers

    for broker in brokers(plant):
        if not _listens(broker.name, broker.port):
            from headrace_server.embedded.broker import embedded_broker

            await stack.enter_async_context(embedded_broker(broker.port))


def _announce(plant: "Plant", served: "Plant", table: str | None, as_json: bool) -> None:
    if as_json:  # on one line, so that a script can read it while the command runs
        devices = [{"id": d.id, "url": d.url, "device_id": d.device_id} for d in served.devices]
        return typer.echo(json.dumps({"devices": devices, "device_table": table}))
    if table:
        typer.echo(
            f"# The plant file has no devices. To read this plant, add these to it:\n{table}"
        )
    else:
        for asked, device in zip(plant.devices, served.devices, strict=True):
            place = f"MQTT at {device.address}" if device.is_mqtt else device.url
            moved = "" if asked.address == device.address else "  (put this url in the plant file)"
            typer.echo(f"{device.id}: {place}{moved}")
    return typer.echo(f"Simulating {plant.title}. Ctrl-C stops it.", err=True)

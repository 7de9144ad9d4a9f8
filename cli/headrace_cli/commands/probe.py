"""`headrace probe`."""

from typing import TYPE_CHECKING, Annotated

import typer

from headrace_cli.options import AsJson, PlantFile, print_json

if TYPE_CHECKING:
    from headrace_edge.probe import ProbedDevice

app = typer.Typer()

_STYLES = {"ok": "", "no value": "", "doubtful": "yellow"}


@app.command()
def probe(
    plant: PlantFile,
    wait: Annotated[
        float,
        typer.Option(
            min=0, max=3600, envvar="HEADRACE_PROBE_WAIT", help="Seconds to wait for MQTT sensors."
        ),
    ] = 10,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 if there is any error.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Read every device once, and say what looks wrong.

    Exits with 1 if no device answers.

    Example: headrace probe galkot.toml
    """
    import asyncio

    from headrace.plant import load_plant
    from headrace_edge.probe import probe as read_devices

    devices = asyncio.run(read_devices(load_plant(plant), plant, wait))
    if as_json:
        print_json(_as_json(devices))
    else:
        _show(devices)
    if all(one.silence for one in devices) or (strict and any(one.errors for one in devices)):
        raise typer.Exit(1)


def _as_json(devices: "list[ProbedDevice]") -> dict[str, object]:
    values: dict[str, float | None] = {}
    points = []
    for device in devices:
        for point in device.points:
            key = point.channel.key
            if values.get(key) is None:
                values[key] = point.value
            where = {"device": device.id, "signal": key, "place": point.place, "raw": point.words}
            what = {"value": point.value, "unit": point.channel.unit}
            points.append(where | what | {"verdict": point.verdict, "remark": point.remark})
    errors = [error for device in devices for error in device.errors]
    doubts = (point for point in points if point["verdict"] == "doubtful")
    warnings = ["{device}: {signal}: {remark}".format_map(point) for point in doubts]
    return {"values": values, "errors": errors, "warnings": warnings, "points": points}


def _show(devices: "list[ProbedDevice]") -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(highlight=False, markup=False, emoji=False)
    for device in devices:
        if device.silence:
            console.print(f"{device.id}: {device.silence}\n", style="red", soft_wrap=True)
            continue
        table = Table(box=None, title=Text(device.id, "bold"), title_justify="left")
        for heading in ("Signal", "Read from", "Raw", "Value", "", "Verdict"):
            table.add_column(
                heading, justify="right" if heading == "Value" else "left", overflow="fold"
            )
        for point in device.points:
            channel = point.channel
            value = "-" if point.value is None else f"{point.value:.{max(0, channel.decimals)}f}"
            cells = (channel.key, point.place, point.words, value, channel.unit, point.verdict)
            table.add_row(*map(Text, cells), style=_STYLES.get(point.verdict, "red"))
        console.print(table)
        for point in device.points:
            if point.remark:
                console.print(f" {point.channel.key}: {point.remark}", soft_wrap=True)
        console.print()

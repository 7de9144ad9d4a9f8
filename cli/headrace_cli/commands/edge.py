"""`headrace edge`: the agent, its status, and its spool as a file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from headrace.errors import InputError
from headrace_cli.options import AsJson, DataDir, PlantFile, data_folder, print_json

if TYPE_CHECKING:
    from headrace.wire.link import Link


class _RunsByDefault(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if args and args[0] not in {*self.commands, *ctx.help_option_names}:
            args = ["run", *args]
        return super().parse_args(ctx, args)


app = typer.Typer()
edge = typer.Typer(
    cls=_RunsByDefault,
    no_args_is_help=True,
    subcommand_metavar="PLANT [--link FILE] [--data-dir D] | COMMAND",
    help="Run the agent that reads a plant's devices and sends its readings.\n\n"
    "Example: headrace edge galkot.toml",
)
app.add_typer(edge, name="edge")

LinkFile = Annotated[
    Path | None,
    typer.Option(
        envvar="HEADRACE_LINK",
        help="The link file from `headrace plant add`.",
        show_default="ID.link, beside the plant file or here",
    ),
]


@edge.command()
def run(plant: PlantFile, link: LinkFile = None, data_dir: DataDir = None) -> None:
    """Run the agent. `headrace edge PLANT` does the same.

    Example: headrace edge galkot.toml --link galkot.link
    """
    import logging

    from headrace.plant import load_plant
    from headrace_cli.running import run_until_stopped
    from headrace_edge import agent

    logging.basicConfig(format="%(message)s", level=logging.INFO)
    logging.getLogger("mqtt").setLevel(logging.CRITICAL)  # the agent says it better, and once
    plant_id = load_plant(plant).id
    found, folder = _find_link(plant, plant_id, link), data_folder(data_dir, "edge") / plant_id
    where = f"sending to {found.host}" if found else f"no {plant_id}.link, so nothing is sent"
    logging.info("%s: spooling in %s; %s", plant_id, folder, where)
    run_until_stopped(agent.run(plant, found, folder))


@edge.command()
def status(
    plant: Annotated[
        Path | None, typer.Argument(metavar="[PLANT]", help="Needed only if there are several.")
    ] = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Show the agent's health.

    Example: headrace edge status
    """
    from headrace.plant import load_plant
    from headrace_edge.status import FILE, describe, read_status

    parent = data_folder(data_dir, "edge")
    folders = sorted(file.parent for file in parent.glob(f"*/{FILE}"))
    if plant:
        plant_id = plant.name if parent / plant.name in folders else load_plant(plant).id
        folders = [folder for folder in folders if folder.name == plant_id]
    if not folders:
        raise InputError(f"{parent}: no agent has run here: give its --data-dir, as its user")
    if len(folders) > 1:
        raise InputError(f"{parent}: name one of {', '.join(one.name for one in folders)}")
    report = read_status(folders[0])
    if as_json:
        print_json(report)
    else:
        typer.echo(describe(report))


@edge.command()
def export(
    plant: PlantFile,
    out: Annotated[
        Path | None,
        typer.Option(
            help="The file to write, or its folder.", show_default="ID.spool, or ID-set-aside.spool"
        ),
    ] = None,
    now: Annotated[
        str | None,
        typer.Option(help="The true time, as '2026-03-01 14:05', if the clock may be wrong."),
    ] = None,
    set_aside: Annotated[
        bool, typer.Option("--set-aside", help="Export what the server refused instead.")
    ] = False,
    link: LinkFile = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Copy the waiting rows to a file, for `headrace import` on the server.

    Example: headrace edge export galkot.toml --out /media/usb/galkot.spool
    """
    from headrace.plant import load_plant
    from headrace.wire.carried import SUFFIX
    from headrace_edge.export import export as write_spool
    from headrace_edge.export import true_time

    design = load_plant(plant)
    if not (found := _find_link(plant, design.id, link)):
        raise InputError(f"no {design.id}.link to sign the rows with: give it with --link")
    out, name = out or Path(), f"{design.id}-set-aside" if set_aside else design.id
    out = out / f"{name}{SUFFIX}" if out.is_dir() else out
    folder = data_folder(data_dir, "edge") / design.id
    moment = None if now is None else true_time(now, design.zone)
    done = write_spool(folder, found, out, now=moment, set_aside=set_aside)
    if as_json:
        print_json({"file": str(out), "rows": done.rows, "uncertain_rows": done.uncertain_rows})
        return
    then = f"On the server: headrace import {out.name}" if done.rows else "There is none to carry."
    typer.echo(f"Wrote {done.rows} rows to {out}. {then}")
    if done.uncertain_rows:
        advice = "" if now else " With --now, those since the last power cut become sure."
        typer.echo(f"The time of {done.uncertain_rows} of them is uncertain.{advice}")


def _find_link(plant: Path, plant_id: str, given: Path | None) -> "Link | None":
    from headrace.wire.link import SUFFIX, load_link

    usual = (folder / f"{plant_id}{SUFFIX}" for folder in (plant.parent, Path()))
    if not (path := given or next(filter(Path.exists, usual), None)):
        return None
    link = load_link(path)
    if link.plant != plant_id:
        raise InputError(f"{path}: it is for the plant {link.plant!r}, not for {plant_id!r}")
    return link

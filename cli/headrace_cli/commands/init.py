"""`headrace init`: writes a first plant file."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from headrace.errors import InputError
from headrace_cli.options import AsJson, print_json

app = typer.Typer()

_QUESTIONS = {
    "head": "Gross head, from the forebay down to the turbine (such as 22 m)",
    "flow": "Design flow (such as 421 l/s)",
    "power": "Rated power (such as 50 kW)",
    "turbine": "Turbine (pelton, turgo, crossflow, francis, kaplan, semi_kaplan, propeller, "
    "pump_as_turbine)",
}


def _option(metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, show_default=False)


@app.command()
def init(
    file: Annotated[
        Path | None, typer.Argument(help="The file to write. [default: ID.toml]", metavar="FILE")
    ] = None,
    head: Annotated[str | None, _option("H", "Gross head.", "--head", "--gross-head")] = None,
    flow: Annotated[str | None, _option("Q", "Of one unit.", "--flow", "--design-flow")] = None,
    power: Annotated[str | None, _option("P", "Of one unit.", "--power", "--rated-power")] = None,
    turbine: Annotated[str | None, _option("TYPE", "Such as pelton, crossflow, francis.")] = None,
    name: Annotated[str | None, _option("TEXT", "What people call the plant.")] = None,
    plant_id: Annotated[str | None, _option("ID", "[default: from the name]", "--id")] = None,
    timezone: Annotated[str | None, _option("ZONE", "[default: this computer's]")] = None,
    governor: Annotated[str | None, _option("TYPE", "elc (a ballast load), flow or none.")] = None,
    supply: Annotated[str | None, _option("KIND", "isolated or grid.")] = None,
    units: Annotated[int, typer.Option(min=1, max=32, help="How many alike units.")] = 1,
    out: Annotated[Path | None, _option("FILE", "The same as FILE.", "--out", "-o")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write a commented plant file. It asks for what the flags do not give.

    Example: headrace init --name Galkot --head 22m --flow 421l/s --power 50kW --turbine crossflow
    """
    from headrace_cli import first_plant

    path = file or out
    _refuse_to_replace(path, force)
    given = {"head": head, "flow": flow, "power": power, "turbine": turbine, "name": name}
    given |= {"id": plant_id, "timezone": timezone, "governor": governor, "supply": supply}
    answers = {key: value for key, value in given.items() if value is not None}
    first_plant.check(answers)
    answers |= _ask(answers)
    answers.setdefault("id", first_plant.identifier(answers.get("name"), path))
    answers.setdefault("timezone", first_plant.this_computers_zone())
    path = path or Path(f"{answers['id']}.toml")
    _refuse_to_replace(path, force)
    text = first_plant.plant_text(answers, units)
    warnings = first_plant.warnings(text)
    path.write_text(text, encoding="utf-8")
    if as_json:
        print_json({"file": str(path), "id": answers["id"], "warnings": warnings})
        return
    typer.echo(f"Wrote {path}, in the time zone {answers['timezone']}.")
    for warning in warnings:
        typer.echo(f"Warning: {warning}")
    typer.echo(f"Next: headrace design {path}")


def _refuse_to_replace(path: Path | None, force: bool) -> None:
    if path and path.exists() and not force:
        raise InputError(f"{path} exists: name another file, or add --force to replace it")


def _ask(known: dict[str, str]) -> dict[str, str]:
    from headrace_cli.first_plant import this_computers_zone

    missing, answers = [key for key in _QUESTIONS if key not in known], {}
    try:
        for key in missing:
            answers[key] = _answer(key, _QUESTIONS[key])
    except typer.Abort:
        if sys.stdin.isatty():
            raise
        flags = ", ".join(f"--{key}" for key in missing if key not in answers)
        raise InputError(f"no answer came on standard input: give {flags}") from None
    if missing and sys.stdin.isatty():
        usual = {"name": ("Name", "Plant"), "timezone": ("Time zone", this_computers_zone())}
        answers |= {key: _answer(key, *asked) for key, asked in usual.items() if key not in known}
    return answers


def _answer(key: str, question: str, default: str | None = None) -> str:
    from headrace_cli.first_plant import problem

    while True:
        answer = str(typer.prompt(question, default, err=True)).strip()
        if not (cause := problem(key, answer)):
            return answer
        typer.echo(f"  {cause}", err=True)

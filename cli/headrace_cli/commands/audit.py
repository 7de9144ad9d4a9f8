"""`headrace audit`: how a plant performed, from its log files."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from headrace.errors import InputError
from headrace_cli.log_options import LogFiles, with_log_options
from headrace_cli.options import AsJson, PlantFile, print_json

if TYPE_CHECKING:
    from headrace_audit.logs import LogOptions

app = typer.Typer()

_READING = 0.3  # of the work
_MEMORY_A_BYTE = 3  # of a log in text: its columns, and those that are derived from them


@app.command()
@with_log_options
def audit(
    plant_file: PlantFile,
    logs: LogFiles,
    out: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="Write the report: .html, .pdf, .xlsx, .csv or .json. May be repeated.",
        ),
    ] = None,
    as_json: AsJson = False,
    period: Annotated[
        str | None,
        typer.Option(
            metavar="FROM..TO", help="Audit only these days, as in 2024-01-01..2024-03-31."
        ),
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(metavar="FROM..TO", help="Learn each unit's own curves from these good days."),
    ] = None,
    save_baseline: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the plant file with that baseline. May be PLANT."),
    ] = None,
    max_gap: Annotated[
        str | None,
        typer.Option(
            metavar="DURATION",
            envvar="HEADRACE_MAX_GAP",
            help="The longest step across which a reading holds, such as 6h.",
            show_default="1.5 usual intervals",
        ),
    ] = None,
    *,
    reading: Callable[[], "LogOptions"],
) -> None:
    """Audit a plant from its log files, with no server.

    Example: headrace audit galkot.toml log.csv --map 'Gen kW=u1.power' --out audit.html
    """
    from headrace_cli.heap import warming_heap

    with warming_heap(_MEMORY_A_BYTE * sum(log.stat().st_size for log in logs if log.is_file())):
        from headrace.plant import load_plant
        from headrace.saving import save
        from headrace_audit import baseline as baselines
        from headrace_audit.audit import audit as run_audit
        from headrace_audit.logs import read_logs
        from headrace_audit.period import parse_gap, parse_period
        from headrace_audit.report import render

    plant, options = load_plant(plant_file), reading()
    gap = None if max_gap is None else parse_gap(max_gap)
    good = None if baseline is None else parse_period("--baseline", baseline, plant.zone)
    audited = None if period is None else parse_period("--period", period, plant.zone)
    formats = {path: _format(path, [plant_file, *logs]) for path in out or ()}
    if save_baseline:
        _check_target("--save-baseline", save_baseline, logs)
        if not good:
            raise InputError("--save-baseline needs --baseline FROM..TO, the period to learn from")
    with _progress() as advance:
        log = read_logs(plant, logs, options, lambda done: advance("Reading", _READING * done))
        advance("Assessing", _READING)
        notes = [_without_folders(note, logs) for note in log.notes]
        if good:
            learned = baselines.learn(plant, log.columns, good, gap)
            plant, notes = learned.plant, [*notes, *learned.notes]
            if save_baseline:
                baselines.save(plant_file, learned.baselines, save_baseline)
        result = run_audit(
            plant,
            audited.of(log.columns) if audited else log.columns,
            max_gap=gap,
            notes=notes,
            sources=[path.name for path in logs],
            rows=None if audited else log.rows,
        )
        advance("Writing", 0.9)
        for path, kind in formats.items():
            save(path, render(result, kind))
    if as_json:
        print_json(result.to_json())
    else:
        from rich.console import Console

        from headrace_audit.report.terminal import print_summary

        print_summary(result, Console())
    for path in [*formats, *([save_baseline] if save_baseline else [])]:
        typer.echo(f"Wrote {path}", err=True)


def _format(path: Path, inputs: Sequence[Path]) -> str:
    from headrace_audit.report import FORMATS

    kind = {"htm": "html"}.get(suffix := path.suffix.lower().lstrip("."), suffix)
    if kind not in FORMATS:
        raise InputError(f"--out {path}: end its name in one of .{', .'.join(FORMATS)}")
    _check_target("--out", path, inputs)
    return kind


def _without_folders(note: str, logs: Sequence[Path]) -> str:
    """A report is handed on, and the auditor's folders are no part of it."""
    if len({path.name for path in logs}) == len(logs):
        for path in logs:
            note = note.replace(str(path), path.name)
    return note


def _check_target(flag: str, path: Path, inputs: Sequence[Path]) -> None:
    """Before the work, so that a slip costs neither a wait nor a log."""
    if not path.parent.is_dir():
        raise InputError(f"{flag} {path}: there is no folder {path.parent}")
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise InputError(f"{flag} {path}: that would overwrite an input; give another name")


@contextmanager
def _progress() -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal, which goes when the work is done."""
    if not sys.stderr.isatty():
        yield lambda stage, share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=1)
        yield lambda stage, share: bar.update(task, description=stage, completed=share)

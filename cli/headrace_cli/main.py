"""Gathers the commands, and turns what a person can put right into a message and an exit code."""

import io
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from headrace import __version__
from headrace.errors import InputError
from headrace_cli import commands
from headrace_cli.runtime import start_and_stop_quickly

BAD_INPUT = 2


def gather_commands(wanted: str | None = None) -> typer.Typer:
    """All the commands; but if a module has the `wanted` name, only its own, to start sooner."""
    app = typer.Typer(
        name="headrace",
        callback=_headrace,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [wanted] if wanted in names else names:
        app.add_typer(import_module(f"{commands.__name__}.{name}").app)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"headrace {__version__}")
        raise typer.Exit


def _headrace(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """What a hydropower plant should be making, why it is not, and what to do.

    Example: headrace demo
    """


def main() -> None:
    start_and_stop_quickly()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a Nepali name must not break an ASCII pipe
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        gather_commands(*sys.argv[1:2])(prog_name="headrace")
    except InputError as error:
        _refuse(str(error))
    except ModuleNotFoundError as error:
        _refuse(f"this command needs {error.name}, which an edge-only install leaves out")
    except OSError as error:
        if error.filename is None:
            raise
        _refuse(f"{error.filename}: {error.strerror}")


def _refuse(message: str) -> None:
    typer.echo(f"Error: {message}", err=True)
    sys.exit(BAD_INPUT)

"""The command line that the server's benchmarks share."""

import argparse
import json
import sys
from collections.abc import Callable

from headrace.errors import InputError


def parser(description: str, *, database: bool = True) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    made.add_argument("--quick", action="store_true", help="a short run")
    made.add_argument("--json", action="store_true", help="print JSON")
    if database:
        made.add_argument("--database-url", help="an empty database; without it, an embedded one")
    return made


def report(run: Callable[[argparse.Namespace], dict], options: argparse.Namespace) -> None:
    """Prints the figures. Exits with 1 if they list `failures`."""
    try:
        figures = {name: _rounded(value) for name, value in run(options).items()}
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    if options.json:
        print(json.dumps(figures, indent=2))
    else:
        for name, value in figures.items():
            print(f"{name:<34} {value}")
    sys.exit(1 if figures.get("failures") else 0)


def _rounded(value: object) -> object:
    return float(f"{value:.4g}") if isinstance(value, float) else value

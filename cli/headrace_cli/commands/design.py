"""`headrace design`: what a plant should deliver."""

from pathlib import Path
from typing import Annotated

import typer

from headrace.errors import InputError
from headrace.quantities import Kind, parse_quantity
from headrace.saving import save
from headrace_cli import log_options as reading
from headrace_cli.options import AsJson, PlantFile, print_json

app = typer.Typer()

_LARGEST_FLOW = 1e6


@app.command()
def design(
    plant: PlantFile,
    flow: Annotated[
        str | None,
        typer.Option(
            metavar="Q", help="A working point, such as '300 l/s'. [default: design flow]"
        ),
    ] = None,
    river_flows: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The river's flows at the intake, as text or workbook."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a page with plots.")
    ] = None,
    as_json: AsJson = False,
    column: Annotated[
        str | None,
        typer.Option(
            "--column", "--river-column", metavar="NAME", help="Of the flows, by name or number."
        ),
    ] = None,
    unit: Annotated[
        str | None,
        typer.Option("--unit", "--river-unit", metavar="UNIT", help="Of the flows, such as l/s."),
    ] = None,
    sheet: reading.Sheet = None,
    encoding: reading.Encoding = None,
    separator: reading.Separator = None,
    decimal: reading.Decimal = None,
    header_row: reading.HeaderRow = None,
    missing: reading.Missing = None,
    allow_truncated: reading.AllowTruncated = False,
    day_first: reading.DayFirst = False,
    month_first: reading.MonthFirst = False,
    year_first: reading.YearFirst = False,
    calendar: reading.Calendar = None,
) -> None:
    """Show what a plant should deliver, what was assumed, and what is doubtful.

    Example: headrace design galkot.toml --river-flows river.csv --out galkot.html
    """
    from headrace.plant import load_plant
    from headrace_audit.design_report import page, show, study, to_json
    from headrace_audit.river import RiverOptions, read_river
    from headrace_audit.tables import TableOptions, TimeOptions

    options = RiverOptions(
        column,
        unit,
        TableOptions(
            sheet, encoding, separator, decimal, header_row, tuple(missing or ()), allow_truncated
        ),
        TimeOptions(reading.date_order(day_first, month_first, year_first), calendar),
    )
    if not river_flows and options != RiverOptions():
        raise InputError("the flags for reading a river's file need --river-flows FILE")
    if out and out.suffix.lower() not in {".html", ".htm"}:
        raise InputError(f"--out {out}: the page is HTML, so end its name in .html")
    result = study(
        load_plant(plant),
        None if flow is None else _working_flow(flow),
        read_river(river_flows, options) if river_flows else None,
    )
    if out:
        save(out, page(result))
    if as_json:
        print_json(to_json(result))
    else:
        show(result)
    if out:
        typer.echo(f"\nWrote {out}", err=as_json)


def _working_flow(text: str) -> float:
    try:
        flow = parse_quantity(text, Kind.FLOW)
    except InputError as error:
        raise InputError(f"--flow: {error}") from None
    if not 0 <= flow <= _LARGEST_FLOW:
        raise InputError(f"--flow: should be from 0 to {_LARGEST_FLOW:,.0f} m3/s, not {text!r}")
    return abs(flow)

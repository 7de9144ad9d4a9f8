"""The options of the commands that read tables and logs."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from headrace.errors import InputError

if TYPE_CHECKING:
    from headrace_audit.logs import LogOptions
    from headrace_audit.tables.options import DateOrder


def _option(flag: str, metavar: str | None, text: str, *aliases: str) -> Any:
    return typer.Option(flag, *aliases, metavar=metavar, help=text, show_default=False)


LogFiles = Annotated[
    list[Path],
    typer.Argument(metavar="LOG...", help="Log files: CSV, TSV, TOA5, xlsx, xls, xlsb or ods."),
]
Maps = Annotated[
    list[str] | None,
    _option(
        "--map",
        "COLUMN=SIGNAL[:UNIT]",
        "What a column holds, as in 'Gen kW=u1.power:kW'. COLUMN is a name or a number from 1, "
        "with 'FILE:' in front for one file only. May be repeated.",
    ),
]
Start = Annotated[
    str | None, _option("--start", "TIME", "When a log of elapsed time began: '2024-03-01 06:00'.")
]
Timezone = Annotated[
    str | None,
    _option("--timezone", "ZONE", "Of times that state none, if not the plant's: UTC, UTC+1."),
]
DayFirst = Annotated[bool, _option("--day-first", None, "01/02/2024 is 1 February.", "--dayfirst")]
MonthFirst = Annotated[bool, _option("--month-first", None, "01/02/2024 is 2 January.")]
YearFirst = Annotated[bool, _option("--year-first", None, "24/02/01 is 1 February 2024.")]
Calendar = Annotated[
    str | None, _option("--calendar", "ad|bs", "Gregorian or Bikram Sambat, if the year misleads.")
]
Where = Annotated[
    list[str] | None,
    _option("--where", "COLUMN=VALUE", "Read only these rows, as of one station. May be repeated."),
]
Pivot = Annotated[
    str | None, _option("--pivot", "COLUMN", "The column that names each row's signal or unit.")
]
AverageRepeats = Annotated[
    bool, _option("--average-repeats", None, "Average different readings for the same time.")
]
IntervalEnd = Annotated[
    bool, _option("--interval-end", None, "A row's time is the end of the interval it covers.")
]
Sheet = Annotated[str | None, _option("--sheet", "NAME", "A workbook's sheet, by name or number.")]
Encoding = Annotated[str | None, _option("--encoding", "NAME", "Of a text file, such as cp1251.")]
Separator = Annotated[
    str | None, _option("--separator", "MARK", "Between cells: a character, 'tab' or 'space'.")
]
Decimal = Annotated[str | None, _option("--decimal", "point|comma", "The decimal mark.")]
HeaderRow = Annotated[
    int | None,
    typer.Option(
        "--header-row",
        metavar="N",
        min=0,
        max=100_000,
        help="The line with the columns' names; 0 for none.",
    ),
]
Missing = Annotated[
    list[str] | None, _option("--missing", "CODE", "A further code for no value. May be repeated.")
]
AllowTruncated = Annotated[
    bool,
    _option("--allow-truncated", None, "Read a text file that ends within a row, less that row."),
]


def date_order(day_first: bool, month_first: bool, year_first: bool) -> "DateOrder | None":
    if day_first + month_first + year_first > 1:
        raise InputError("give only one of --day-first, --month-first and --year-first")
    return "dmy" if day_first else "mdy" if month_first else "ymd" if year_first else None


def _log_options(
    *,
    maps: Maps = None,
    start: Start = None,
    timezone: Timezone = None,
    day_first: DayFirst = False,
    month_first: MonthFirst = False,
    year_first: YearFirst = False,
    calendar: Calendar = None,
    interval_end: IntervalEnd = False,
    where: Where = None,
    pivot: Pivot = None,
    average_repeats: AverageRepeats = False,
    sheet: Sheet = None,
    encoding: Encoding = None,
    separator: Separator = None,
    decimal: Decimal = None,
    header_row: HeaderRow = None,
    missing: Missing = None,
    allow_truncated: AllowTruncated = False,
) -> "LogOptions":
    from headrace_audit.logs import LogOptions
    from headrace_audit.tables import TableOptions, TimeOptions

    return LogOptions(
        map=tuple(maps or ()),
        where=tuple(where or ()),
        pivot=pivot,
        average_repeats=average_repeats,
        interval_end=interval_end,
        times=TimeOptions(
            date_order(day_first, month_first, year_first), calendar, start, timezone
        ),
        table=TableOptions(
            sheet, encoding, separator, decimal, header_row, tuple(missing or ()), allow_truncated
        ),
    )


def with_log_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command all the flags for reading logs, and passes them to it as `reading`.

    That is a function, since the libraries that it needs take a while to load.
    """
    flags = inspect.signature(_log_options).parameters
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]

    @functools.wraps(command)
    def run(**given: Any) -> None:
        reading = functools.partial(_log_options, **{name: given.pop(name) for name in flags})
        command(**given, reading=reading)

    parameters = [*own, *flags.values()]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run

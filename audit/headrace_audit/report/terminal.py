"""The report's summary, for a terminal."""

import re
from collections.abc import Iterator

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table as RichTable
from rich.text import Text

from headrace_audit.audit import Audit
from headrace_audit.report.contents import report
from headrace_audit.report.document import Block, Bullets, Matters, Remark, Table

_WIDEST = 100
_WORDS = 20  # a column of words can be wrapped to this


def print_summary(audit: Audit, console: Console) -> None:
    document = report(audit, plots=False)
    console.width = min(console.width, _WIDEST)
    console.print(_text(f"Audit of {document.name}", "bold"))
    console.print(_text(document.period, "dim"), end="\n\n")
    console.print(_text(document.verdict))
    for caution in document.cautions:
        console.print(_text(f"Caution: {caution}", "yellow"))
    if document.key_figures:
        figures = RichTable.grid(padding=(0, 2))
        figures.add_column()
        figures.add_column(justify="right")
        for label, value, beside in document.key_figures:
            figures.add_row(_text(label), _text(value, "bold"), _text(beside, "dim"))
        console.line()
        console.print(figures)
    for section in document.sections:
        parts = [part for block in section.blocks for part in _block(block, console.width)]
        if section.in_summary and parts:
            console.line()
            console.print(_text(section.title, "bold underline"), *parts)


def _text(words: str, style: str = "") -> Text:
    """A log's own words must not reach the terminal as markup or control codes."""
    return Text(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", words), style)


def _block(block: Block, width: int) -> Iterator[RenderableType]:
    match block:
        case Remark(text):
            yield _text(text, "dim")
        case Bullets(items):
            yield _list([("-", _text(item)) for item in items])
        case Matters(items):
            rows = []
            for rank, matter in enumerate(items, 1):
                heading = f"{matter.title}: {matter.cost}" if matter.cost else matter.title
                rows += [(f"{rank}.", _text(heading, "bold")), ("", _text(matter.text, "dim"))]
                rows.append(("", _text(matter.action)))
            yield _list(rows)
        case Table():
            yield _table(block, width)


def _list(rows: list[tuple[str, Text]]) -> RichTable:
    grid = RichTable.grid(padding=(0, 1))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for row in rows:
        grid.add_row(*row)
    return grid


def _table(table: Table, width: int) -> RichTable:
    """Where the terminal is too narrow, the last columns are left out and no number is broken."""
    shown = RichTable(
        box=box.SIMPLE_HEAD, show_header=bool(table.head), show_edge=False, padding=(0, 0, 0, 1)
    )
    shown.pad_edge = False
    for at, head in enumerate(table.head or [""] * len(table.rows[0])):
        widest = max(len(cell) for cell in [*head.split(), *(row[at] for row in table.rows)])
        width -= min(widest, _WORDS) + 2
        if width < -2 and at > 1:
            break
        if at < table.words:
            shown.add_column(_text(head), overflow="fold")
        else:
            fitted = widest if len(table.rows[0]) > 5 else None
            shown.add_column(_text(head), justify="right", width=fitted, no_wrap=not fitted)
    for at, row in enumerate(table.rows):
        cells = map(_text, row[: len(shown.columns)])
        shown.add_row(*cells, style="bold" if at in table.strong else None)
    return shown

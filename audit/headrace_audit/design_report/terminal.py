"""A study in the terminal."""

from rich.console import Console
from rich.padding import Padding
from rich.table import Table

from headrace_audit.design_report.panels import Panel, panels
from headrace_audit.design_report.results import Study


def show(study: Study) -> None:
    """The verdict first and the warnings last, where they stay on the screen."""
    console = Console(markup=False, emoji=False, highlight=False)
    console.print(study.verdict, style="bold", soft_wrap=True)
    for panel in panels(study):
        console.print(f"\n{panel.title}", style="bold")
        console.print(Padding(_table(panel), (0, 0, 0, 2), expand=False))
    lists = {"Read": study.notes, "Assumed": study.assumptions, "Warnings": study.warnings}
    for title, lines in lists.items():
        if lines:
            console.print(f"\n{title}", style="bold")
        for line in lines:
            style = "yellow" if lines is study.warnings else None
            console.print(f"  - {line}", style=style, soft_wrap=True)


def _table(panel: Panel) -> Table:
    table = Table(box=None, show_header=bool(panel.head), header_style="dim", pad_edge=False)
    label, *names = panel.head or ("", "")
    table.add_column(label, min_width=0 if panel.head else 38, overflow="fold")
    for name in names:
        table.add_column(name, justify="right", overflow="fold")
    for row in panel.rows:
        table.add_row(*row)
    return table

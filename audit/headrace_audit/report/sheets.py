"""The figures as tables for a spreadsheet, under their JSON names. Text is never a formula."""

import csv
import io
from collections.abc import Iterator, Mapping
from typing import Any

from headrace_audit.audit import Audit
from headrace_audit.report.contents import report

Record = dict[str, Any]

_MOST_ROWS = 1_000_000  # of a sheet
_FRACTIONS = ("coverage", "ratio", "factor", "availability", "efficiency", "share", "rate")


def comma_separated(audit: Audit) -> bytes:
    """A row for the plant and for each unit, over the whole period and in each month."""
    text = io.StringIO()
    rows = _rows(_figures(audit.to_json()))
    csv.writer(text).writerows([[_inert(cell) for cell in row] for row in rows])
    return text.getvalue().encode("utf-8-sig")  # the mark tells Excel the encoding


def workbook(audit: Audit) -> bytes:
    import xlsxwriter

    data, file = audit.to_json(), io.BytesIO()
    sheets = {
        "Figures": _figures(data),
        "Findings": data["findings"],
        "Outages": data["outage_list"],
        "Daily load": _daily_load(data["load"]),
        "Duration": _durations(data),
        "Efficiency": [
            {"unit": name, **point}
            for name, unit in data["units"].items()
            for point in unit["efficiency_curve"]
        ],
    }
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        _write_summary(book, audit)
        for name, records in sheets.items():
            if records:
                _write_sheet(book, name, _rows(records[:_MOST_ROWS]))
    return file.getvalue()


def _write_summary(book: Any, audit: Audit) -> None:
    document = report(audit, plots=False)
    rows = [
        ("Audit of", document.name),
        ("Period", document.period),
        ("Verdict", document.verdict),
        *(("Caution", caution) for caution in document.cautions),
        *(
            (label, f"{value} ({more})" if more else value)
            for label, value, more in document.key_figures
        ),
        *((f"Basis: {topic}", text) for topic, text in audit.basis.items()),
        *(("Note", note) for note in audit.notes),
    ]
    sheet = book.add_worksheet("Summary")
    sheet.set_column(0, 0, 24, book.add_format({"bold": True, "valign": "top"}))
    sheet.set_column(1, 1, 110, book.add_format({"text_wrap": True, "valign": "top"}))
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            sheet.write_string(row, column, cell)


def _write_sheet(book: Any, name: str, rows: list[list[Any]]) -> None:
    sheet, head = book.add_worksheet(name), book.add_format({"bold": True})
    fraction, plain = (book.add_format({"num_format": style}) for style in ("0.0%", "#,##0.0##"))
    sheet.freeze_panes(1, 2 if name == "Figures" else 0)
    for column, (title, *cells) in enumerate(zip(*rows, strict=True)):
        texts = [len(cell) for cell in cells if isinstance(cell, str)]
        sheet.set_column(column, column, min(max(len(title), 12, *texts), 70) + 2)
        sheet.write_string(0, column, title, head)
        for row, cell in enumerate(cells, 1):
            if isinstance(cell, str):
                sheet.write_string(row, column, cell)
            elif isinstance(cell, float):
                sheet.write(row, column, cell, fraction if title.endswith(_FRACTIONS) else plain)
            elif cell is not None:
                sheet.write(row, column, cell)


def _figures(data: Record) -> list[Record]:
    """The whole period first. Curves are left to their own sheets."""
    shared = list(data["months"][0].keys() - {"month", "units"})
    order = [key for key in data if key in shared]
    records = []
    for period in [data, *data["months"]]:
        plant = {key: period[key] for key in order}
        plant["load"] = {key: period["load"][key] for key in data["months"][0]["load"]}
        for name, figures in [("plant", plant), *period["units"].items()]:
            place = {"month": period.get("month", "all"), "unit": name}
            records.append(place | dict(_flat(figures)) | {"currency": data["currency"]})
    return records


def _flat(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None and not isinstance(value, list):
            yield prefix + key, value


def _daily_load(load: Record) -> list[Record]:
    if load["daily_curve_kw"] is None:
        return []
    curves = {"all": load["daily_curve_kw"], "design": load["design_curve_kw"]}
    curves |= load["season_curves_kw"] | load["weekday_curves_kw"]
    return [
        {"hour": hour} | {f"{name}, kW": curve[hour] for name, curve in curves.items() if curve}
        for hour in range(24)
    ]


def _durations(data: Record) -> list[Record]:
    load, flow = data["load"]["duration_kw"] or {}, data["flow_duration_m3_s"] or {}
    return [
        {"percent_of_time": int(share), "load_kw": load.get(share), "flow_m3_s": flow.get(share)}
        for share in load or flow
    ]


def _rows(records: list[Record]) -> list[list[Any]]:
    """A header and rows. What is unknown is an empty cell."""
    keys = list({key: None for record in records for key in record})
    return [keys, *([record.get(key) for key in keys] for record in records)]


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; after an apostrophe it does not."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    return round(cell, 6) if isinstance(cell, float) else cell

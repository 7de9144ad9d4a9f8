"""A program that writes the sheets of the workbook on its standard input as CSV.

It runs apart because a small workbook can make the native reader ask for gigabytes or panic, and a
failed allocation ends the whole process. Each sheet is written as a line of JSON, [name, size],
and then that many bytes.
"""

import contextlib
import csv
import io
import json
import re
import sys
from datetime import date, datetime, time, timedelta
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

TOO_LARGE = 3
_LIKE_THOUSANDS = re.compile(r"-?\d{1,3}\.\d{3}")


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text
    if isinstance(cell, str):
        return " ".join(cell.split())  # keeps each row on the line of its number
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, datetime):
        return _datetime_text(cell)
    if isinstance(cell, date) and cell.year == 1900:  # 24:00
        return _datetime_text(datetime.combine(cell, time()))
    return str(cell)


def _datetime_text(cell: datetime) -> str:
    # Times made by dragging a formula down drift by milliseconds from the minute.
    nudged = cell + timedelta(milliseconds=250)
    if nudged.second == 0 and nudged.microsecond < 500_000:
        cell = nudged.replace(microsecond=0)
    if cell.year <= 1900:  # a time of day that has run past midnight
        return _text(cell - datetime(1899, 12, 31))  # noqa: DTZ001
    return str(cell)


def _as_csv(sheet: CalamineSheet) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(_text, row) for row in sheet.to_python(skip_empty_area=False))
    return text.getvalue().encode(errors="replace")


def _limit_memory(size: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has the limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (size, size))


def main(memory: int, cells: int, sheets: int, wanted: str) -> None:
    _limit_memory(memory)
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    if len(book.sheet_names) > sheets:
        sys.exit(TOO_LARGE)
    names = [name.strip().casefold() for name in book.sheet_names]
    for index, about in enumerate(book.sheets_metadata):
        if wanted:
            chosen = wanted == (names[index] if wanted in names else str(index + 1))
        else:
            chosen = about.visible == SheetVisibleEnum.Visible
        data = b""
        if chosen and about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_index(index)
            if sheet.end is not None:
                cells -= (sheet.end[0] + 1) * (sheet.end[1] + 1)
                if cells < 0:
                    sys.exit(TOO_LARGE)
                data = _as_csv(sheet)
        sys.stdout.buffer.write(json.dumps([about.name, len(data)]).encode() + b"\n")
        sys.stdout.buffer.write(data)


if __name__ == "__main__":
    try:
        main(*json.loads(sys.argv[1]))
    except MemoryError:
        sys.exit(TOO_LARGE)

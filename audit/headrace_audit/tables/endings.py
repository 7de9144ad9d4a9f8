"""The end of a text file: blank lines to leave off, or a row that was cut short."""

import re

from headrace.errors import InputError
from headrace_audit.tables.cells import is_comment, split_line
from headrace_audit.tables.on_disk import Text, count_lines

_TAIL = 64 * 1024
_ROWS_COMPARED = 50
_TELLING_NUMBERS = 5
_DECIMAL = re.compile(r"-?\d+[.,](\d+)")
_BEGUN = re.compile(r"-?\d+(?:[.,](\d*))?")


def without_blank_end(text: Text, separator: str) -> Text:
    """Spreadsheets often write a million empty rows below the table."""
    blank = f" \t\r\n{separator}".encode()
    if len(text[-_TAIL:].rstrip(blank)) or len(text) < _TAIL:
        return text
    data = text[:]
    return data[: data.find(b"\n", len(data.rstrip(blank))) + 1 or len(data)]


def without_cut_row(
    data: Text, offset: int, separator: str, width: int, *, allowed: bool
) -> tuple[Text, str | None]:
    """The whole rows of a table that starts at `offset`, and a note if one was not whole."""
    tail = data[max(offset, len(data) - _TAIL) :].decode(errors="replace")
    *before, last = tail.split("\n")[-_ROWS_COMPARED:]
    if len(before) < _ROWS_COMPARED - 1 and len(data) - _TAIL > offset:
        del before[:1]  # only the end of a line
    if not _is_cut(last, [line for line in before if line.strip()], separator, width):
        return data, None
    place = f"line {count_lines(data)} ({last[:60]!r})"
    if not allowed:
        raise InputError(
            f"the file is truncated: it ends within {place}. Copy or export it again, or add "
            "--allow-truncated to read the rows before that one"
        )
    whole = data[:]
    whole = whole[: whole.rfind(b"\n") + 1]
    return whole, f"skipped 1 row cut short by the end of the file, {place}."


def _is_cut(last: str, before: list[str], separator: str, width: int) -> bool:
    """Whether a line with no end starts as the rows do, and is shorter. A footer does not."""
    if not last.strip() or is_comment(last):
        return False
    cells = split_line(last, separator)
    rows = [split_line(line, separator) for line in before if not is_comment(line)]
    start = cells[0].strip('" ')
    if start and not start[0].isdigit() and not any(_starts_like(row, start) for row in rows):
        return False
    is_open = cells[-1].startswith('"') and cells[-1].count('"') == 1
    if is_open or len(cells) < min(map(len, rows), default=width):
        return True
    return _lacks_decimals(cells[-1], [row[-1].strip() for row in rows])


def _lacks_decimals(last: str, above: list[str]) -> bool:
    """Whether a number stops short, in a column that is always written to the same decimals."""
    if len(set(above)) < _TELLING_NUMBERS:
        return False
    numbers = [_DECIMAL.fullmatch(cell) for cell in above]
    places = {len(number[1]) if number else 0 for number in numbers}
    # A column that drops its trailing zeros, as a spreadsheet does, proves nothing.
    if len(places) != 1 or 0 in places or not any(cell.endswith("0") for cell in above):
        return False
    begun = _BEGUN.fullmatch(last)
    is_stop = last == "0" and not any(cell.startswith("0") for cell in above)
    return bool(begun and len(begun[1] or "") < places.pop()) and not is_stop


def _starts_like(row: list[str], start: str) -> bool:
    """A station's name, or that of a month or weekday."""
    return row[0].strip('" ')[:3].startswith(start[:3])

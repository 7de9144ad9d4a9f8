"""A table in a file: its preamble, its columns, and its cells on request."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from headrace.columns import Floats
from headrace.errors import InputError
from headrace_audit.tables import limits
from headrace_audit.tables.body import Body, Cells, Progress
from headrace_audit.tables.cells import (
    SPACES,
    Holds,
    find_separator,
    holds,
    is_comment,
    parse_separator,
    records,
    split_line,
)
from headrace_audit.tables.columns import Column, describe_column, find_columns, list_columns
from headrace_audit.tables.decoding import to_utf8
from headrace_audit.tables.endings import without_blank_end, without_cut_row
from headrace_audit.tables.layout import Layout, Row, find_layout
from headrace_audit.tables.markup import is_markup, markup_sheets
from headrace_audit.tables.numerals import parse_number, plain
from headrace_audit.tables.on_disk import Text, count_lines
from headrace_audit.tables.options import TableOptions
from headrace_audit.tables.sources import Source, load
from headrace_audit.tables.wording import counted, naming

_HEADS = (120, 3000)  # lines searched for the first row: a few, then more
_CODES = (-999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999, -999999, -9999999)
_HUGE = 1e30  # loggers write the largest float for "no value"
_DECIMALS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


@dataclass(frozen=True, slots=True)
class Table:
    file: str
    sheet: str | None  # only where a workbook has several
    preamble: list[str]
    columns: tuple[Column, ...]
    notes: list[str]
    body: Body

    @property
    def name(self) -> str:
        return self.file if self.sheet is None else f"{self.file}, sheet {self.sheet!r}"

    def column(self, text: str) -> Column:
        """The column of that name or number."""
        found = find_columns(self.columns, text)
        if len(found) != 1:
            cause = "several columns are named" if found else "there is no column"
            raise InputError(
                f"{self.name}: {cause} {text!r}: give the number of one of these:\n"
                + list_columns(found or self.columns)
            )
        return found[0]

    def numbers(self, column: Column) -> Floats:
        """A column's value in each row; NaN where it has none."""
        cells = self.read([column], [])
        return np.where(cells.overlong, np.nan, cells.numbers[column.number])

    def read(
        self, numbers: Sequence[Column], texts: Sequence[Column], progress: Progress | None = None
    ) -> Cells:
        """Some columns as numbers and some as text, in one pass over the file."""
        with naming(self.name):
            cells = self.body.read(numbers, texts, progress)
        own = (parse_number(plain(code), ".") for code in self.body.missing)
        codes = [*_CODES, *(code for code in own if code == code)]
        for column in numbers:
            if self.body.separator == ";" and column.is_ambiguous and not column.decimal:
                self.note(
                    f"{column.label}: the point in {column.example!r} was read as a decimal mark "
                    "(if it marks thousands, add --decimal comma)."
                )
            if count := _blank_codes(cells.numbers[column.number], codes):
                self.note(f"{column.label}: left unknown {counted(count, 'missing-value code')}.")
            if odd := cells.unreadable.get(column.number):
                self.note(
                    f"{column.label}: left unknown {counted(odd.cells, 'cell')} with no number, "
                    f"the first on line {self.body.first_line + odd.first_row} ({odd.example!r})."
                )
        return cells

    def note(self, text: str) -> None:
        if (note := f"{self.name}: {text}") not in self.notes:
            self.notes.append(note)


def read_table(source: Source, options: TableOptions | None = None) -> Table:
    """The table in a file; of a workbook's tables, the longest."""
    tables = read_tables(source, options)
    if len(tables) == 1:
        return tables[0]
    table = max(tables, key=lambda table: count_lines(table.body.data))
    table.note("the longest sheet was taken (--sheet names another).")
    return table


def read_tables(source: Source, options: TableOptions | None = None) -> list[Table]:
    """The table in a text file, or one for each sheet of a workbook that has one."""
    options = options or TableOptions()
    file, data, is_workbook = load(source)
    notes: list[str] = []
    if is_workbook:
        from headrace_audit.tables.workbooks import read_sheets

        found = _of_sheets(file, read_sheets(file, data[:], options.sheet), options, notes)
    elif is_markup(data := to_utf8(file, data, options.encoding, notes)):
        with naming(file):
            sheets = markup_sheets(data, options.sheet)
        found = _of_sheets(file, sheets, options, notes)
    else:
        found = [_table(file, None, data, options, notes)]
    if tables := [table for table in found if table]:
        return tables
    raise InputError(
        f"{file}: found no rows of numbers: the file is empty below its header, truncated, or "
        "not a table (--separator and --header-row say how to read an unusual one)"
    )


def _of_sheets(
    file: str, sheets: dict[str, bytes], options: TableOptions, notes: list[str]
) -> list[Table | None]:
    options = replace(options, separator=",")
    return [
        _table(file, sheet if len(sheets) > 1 else None, text, options, [*notes])
        for sheet, text in sheets.items()
    ]


def _table(
    file: str, sheet: str | None, data: Text, options: TableOptions, notes: list[str]
) -> Table | None:
    with naming(file):
        if not (shape := _shape(data, options)):
            return None
        head, separator, rows, layout = shape
        offset = sum(len(line) + 1 for line in head[: layout.start])
        data = without_blank_end(data, separator)
        sample = rows[layout.start :][:100] + _scattered_rows(data, offset, separator)
        columns = _with_decimals(_columns(layout, sample, separator), options.decimal, separator)
        data, cut = without_cut_row(
            data, offset, separator, len(columns), allowed=options.allow_truncated
        )
    notes += [f"{file}: {cut}"] if cut else []
    lines = (line.decode(errors="replace").strip(f'\r" {separator}') for line in head[: layout.top])
    body = Body(data, offset, layout.start + 1, separator, len(columns), options.missing)
    return Table(file, sheet, [line for line in lines if line], columns, notes, body)


def _shape(data: Text, options: TableOptions) -> tuple[list[bytes], str, list[Row], Layout] | None:
    for count in _HEADS:
        count += options.header_row or 0
        text = data[: 2 * limits.LINE_BYTES]
        head = text.split(b"\n", count)[:count]
        is_all = len(head) < count or count >= _HEADS[-1]
        if len(head) < count and len(text) < len(data) and len(head) > 1:
            head.pop()  # it was cut
        if max(map(len, head)) > limits.LINE_BYTES:
            raise InputError(limits.LINE_TOO_LONG)
        lines = [line.decode(errors="replace") for line in head]
        separator = parse_separator(options.separator) if options.separator else None
        separator = separator or find_separator(lines)
        rows = list(records(lines, separator))
        if any(any(row[limits.COLUMNS :]) for row in rows):
            raise InputError(f"more than the limit of {limits.COLUMNS} columns: leave some out")
        rows = [row[: limits.COLUMNS] for row in rows]
        layout = find_layout(rows, options.header_row)
        if layout and (is_all or _is_settled(rows, layout)):
            return head, separator, rows, layout
        if is_all:
            break
    return None


def _is_settled(rows: list[Row], layout: Layout) -> bool:
    """Whether these rows reach well into the data, and not just into a long preamble."""
    timed = any(holds(cell) is Holds.TIME for row in rows[-5:] for cell in row)
    return len(rows) - layout.start > 40 and (timed or bool(layout.names))


def _scattered_rows(data: Text, offset: int, separator: str) -> list[Row]:
    """Rows from all through a file, since a column may be empty or zero at its top."""
    rows = []
    for start in range(offset, len(data), max(4096, len(data) // 60)):
        for line in data[start : start + 8192].split(b"\n", 2)[1:-1]:
            rows.append(split_line(line.decode(errors="replace"), separator)[: limits.COLUMNS])
    return rows


def _columns(layout: Layout, sample: list[Row], separator: str) -> tuple[Column, ...]:
    sample = [row for row in sample if any(map(str.strip, row)) and not is_comment(row[0])]
    names, units = list(layout.names), list(layout.units)
    lengths = Counter(max(at for at, c in enumerate(row, 1) if c.strip()) for row in sample)
    usual = max((n for n, count in lengths.items() if count * 5 >= lengths.total()), default=1)
    if separator == SPACES and usual == len(names) + 1 and _starts_with_date_and_clock(sample):
        names.insert(1, [])  # one heading over a date and a time with a space between
        units.insert(1, "")
    if names and usual > len(names):
        _check_extra_cells(len(names), usual, sample, separator)
    width = max(len(names), usual if names else max(lengths, default=1))
    return tuple(
        describe_column(
            at + 1,
            names[at] if at < len(names) else [],
            units[at] if at < len(units) else "",
            [row[at] for row in sample if at < len(row)],
        )
        for at in range(width)
    )


def _starts_with_date_and_clock(sample: list[Row]) -> bool:
    return any(list(map(holds, row[:2])) == [Holds.TIME, Holds.TIME] for row in sample)


def _check_extra_cells(named: int, found: int, sample: list[Row], separator: str) -> None:
    """Unnamed remarks at the end of a row are harmless; unnamed numbers may be halves of others."""
    if any(holds(cell) is Holds.NUMBER for row in sample for cell in row[named:]):
        hint = "are there commas within numbers? " if separator == "," else ""
        raise InputError(
            f"the header has {named} columns but rows have {found}: {hint}Save the file with "
            "another separator, or add --header-row 0 and name columns by number"
        )


def _with_decimals(
    columns: Sequence[Column], given: str | None, separator: str
) -> tuple[Column, ...]:
    """A column whose own cells prove no decimal mark takes that of the others."""
    if given is not None:
        if given.lower() not in _DECIMALS:
            raise InputError(f"--decimal takes 'point' or 'comma', not {given!r}")
        mark = _DECIMALS[given.lower()]
        return tuple(replace(column, decimal=mark, is_ambiguous=False) for column in columns)
    marks = {column.decimal for column in columns if column.kind == "number"} - {None}
    shared = marks.pop() if len(marks) == 1 else None
    if not shared and separator == ";" and any(re.search(r"\d,\d", c.example) for c in columns):
        shared = ","  # semicolons are used because the comma is taken
    return tuple(replace(column, decimal=column.decimal or shared) for column in columns)


def _blank_codes(values: Floats, codes: list[float]) -> int:
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    present = [code for code in codes if low <= code <= high]
    if not present and max(-low, high) < _HUGE:
        return 0
    coded = np.isin(values, present) | (np.abs(values) >= _HUGE)
    values[coded] = np.nan
    return int(np.count_nonzero(coded))

"""Reads a table's rows into arrays, a block at a time.

A clean block goes straight through polars. A block with odd cells is read as text, and one with
odd lines is first written again, so that a totals row or a stray quote slows only its own block.
"""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from headrace.columns import Flags, Floats
from headrace.errors import InputError
from headrace_audit.tables import limits
from headrace_audit.tables.cells import SPACES, WIDE_SPACES, split_line
from headrace_audit.tables.columns import Column
from headrace_audit.tables.numerals import (
    SWITCH,
    AmbiguousNumberError,
    decimal_mark,
    is_blank,
    parse_number,
    plain,
)

Progress: TypeAlias = Callable[[float], None]
Lines: TypeAlias = NDArray[np.int64]

_BLOCK = 4 * limits.MIB
_LINES_IN_A_CELL = 20
_USUAL_BLANKS = ["NAN", "NA", "N/A", "#N/A", "null", "NULL", "-", "--", "---"]
_NUMERIC = r"^\s*[-+]?[0-9][0-9.,eE+-]*\s*$"
_FAILURES = (pl.exceptions.PolarsError, pl.exceptions.PanicException)


@dataclass(slots=True)
class Tally:
    """How often something was met, and where first."""

    count: int = 0
    line: int = 0
    example: str = ""

    def add(self, count: int, line: int, example: str = "") -> None:
        if not self.count:
            self.line, self.example = line, example[:40]
        self.count += count


@dataclass(slots=True)
class Cells:
    """Some columns of a table, by their numbers, with a row for each line."""

    numbers: dict[int, Floats]
    texts: dict[int, pl.Series]
    overlong: Flags  # the line has a number past the table's last column
    unreadable: dict[int, Tally] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Body:
    """The lines of a file from its first row of data on."""

    data: bytes
    offset: int
    first_line: int
    separator: str
    width: int
    missing: tuple[str, ...]

    def lines(self, rows: NDArray[np.intp]) -> list[str]:
        """The text of a few rows, which are in rising order."""
        found: list[str] = []
        done = 0
        for block in self._blocks() if len(rows) else ():
            count = _count_lines(block)
            if len(here := rows[(rows >= done) & (rows < done + count)] - done):
                lines = block.split(b"\n", here[-1] + 1)
                found += [lines[row].decode(errors="replace").rstrip() for row in here]
            done += count
        return found

    def is_cut(self) -> bool:
        """Whether the file ends within a row: its last line has no end, and too few cells."""
        tail = self.data[max(self.offset, len(self.data) - _BLOCK // 16) :].rsplit(b"\n", 3)[-3:]
        *whole, last = (split_line(line.decode(errors="replace"), self.separator) for line in tail)
        if tail[-1].count(b'"') % 2:
            return True
        return bool(tail[-1].strip()) and len(last) < min(map(len, whole), default=0)

    def read(
        self, numbers: Sequence[Column], texts: Sequence[Column], progress: Progress | None
    ) -> Cells:
        rows = sum(map(_count_lines, self._blocks()))
        if rows > limits.LINES or rows * len(numbers) > limits.TEXT_CELLS:
            raise InputError(
                f"past the limit of {limits.LINES:,} lines or {limits.TEXT_CELLS:,} cells: "
                "split the file"
            )
        cells = Cells({c.number: np.empty(rows) for c in numbers}, {}, np.zeros(rows, np.bool_))
        parts: dict[int, list[pl.Series]] = {column.number: [] for column in texts}
        done = 0
        for block in self._blocks():
            frame = self._frame(block, numbers, texts)
            here = slice(done, done + frame.height)
            for column in numbers:
                found = frame[str(column.number)]
                if found.dtype == pl.String:
                    found = self._numbers(found, column, cells, self.first_line + done)
                cells.numbers[column.number][here] = found.to_numpy()
            for number, series in parts.items():
                series.append(frame[str(number)])
            extra = frame[str(self.width + 1)]
            if extra.null_count() < len(extra):
                cells.overlong[here] = extra.str.contains(_NUMERIC).fill_null(False).to_numpy()
            done = here.stop
            if progress:
                progress(done / rows)
        empty = pl.Series(dtype=pl.String)
        cells.texts = {number: pl.concat([empty, *series]) for number, series in parts.items()}
        return cells

    def _blocks(self) -> Iterator[bytes]:
        data, start = self.data, self.offset
        while start < len(data):
            end = data.find(b"\n", start + _BLOCK) + 1 or len(data)
            if end - start > _BLOCK + limits.LINE_BYTES:
                raise InputError("a line is longer than the limit of 1 MiB: is this a table?")
            if data.find(b'"', start, end) >= 0 and data.count(b'"', start, end) % 2:
                closing = data.find(b'"', end, end + 4096)  # a cell of several lines is cut
                end = end if closing < 0 else data.find(b"\n", closing) + 1 or len(data)
            yield data[start:end]
            start = end

    def _frame(
        self, block: bytes, numbers: Sequence[Column], texts: Sequence[Column]
    ) -> pl.DataFrame:
        """A row for each line of the block, and a column more than the table should have."""
        wanted = sorted({column.number for column in (*numbers, *texts)} | {self.width + 1})
        floats = {c.number for c in numbers if c.decimal != "," and not c.is_switch}
        floats -= {column.number for column in texts}
        lines = _count_lines(block)
        if self.separator not in (SPACES, WIDE_SPACES):
            for typed in (floats, set()) if floats else (floats,):
                frame = self._parse(block, self.separator, wanted, typed)
                if frame is not None and frame.height == lines:
                    return frame
        frame = self._parse(_rewritten(block, self.separator), "\t", wanted, set())
        if frame is None or frame.height != lines:
            raise InputError("the rows cannot be cut into cells: save the file again as CSV")
        return frame

    def _parse(
        self, block: bytes, separator: str, wanted: list[int], floats: set[int]
    ) -> pl.DataFrame | None:
        schema = {
            str(number): pl.Float64 if number in floats else pl.String
            for number in range(1, self.width + 2)
        }
        try:
            return pl.read_csv(
                # Polars unpacks what starts like a packed file; an empty line never does.
                b"\n" + block,
                has_header=False,
                separator=separator,
                schema=schema,
                columns=[number - 1 for number in wanted],
                null_values=[*_USUAL_BLANKS, *self.missing],
                encoding="utf8" if block.isascii() else "utf8-lossy",
                truncate_ragged_lines=True,
                missing_columns="insert",
                extra_columns="ignore",
            )[1:]
        except _FAILURES:
            return None

    def _numbers(self, texts: pl.Series, column: Column, cells: Cells, line: int) -> pl.Series:
        """Plain numbers are read at once, and each distinct odd cell by itself."""
        texts = texts.str.strip_chars()
        if column.decimal == ",":
            usual = texts.set(texts.str.contains(".", literal=True).fill_null(False), None)
            values = usual.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        else:
            values = texts.cast(pl.Float64, strict=False)
        is_odd = values.is_null() & texts.is_not_null()
        if not is_odd.any():
            return values
        odd = {cell: plain(cell) for cell in texts.filter(is_odd).unique(maintain_order=True)}
        decimal = column.decimal or decimal_mark([*odd.values(), *texts.drop_nulls().head(500)])
        try:
            read = {cell: _odd_value(text, decimal, column) for cell, text in odd.items()}
        except AmbiguousNumberError as error:
            raise InputError(
                f"{column.label}: the comma in {str(error)!r} may mark decimals or thousands: "
                "add --decimal comma or --decimal point"
            ) from None
        words = [
            cell
            for cell, value in read.items()
            if value != value and not is_blank(odd[cell]) and odd[cell] not in self.missing
        ]
        if words:
            rows = texts.is_in(words).fill_null(False).arg_true()
            tally = cells.unreadable.setdefault(column.number, Tally())
            tally.add(len(rows), line + rows[0], words[0])
        return values.fill_null(texts.replace_strict(read, default=None, return_dtype=pl.Float64))


def _odd_value(text: str, decimal: str | None, column: Column) -> float:
    if column.is_switch and text.lower() in SWITCH:
        return SWITCH[text.lower()]
    return parse_number(text, decimal, column.unit)


def _count_lines(block: bytes) -> int:
    ends = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
    return ends + (not block.endswith(b"\n"))


def records(lines: list[str], separator: str) -> Iterator[list[str]]:
    """A row for each line. A row whose quoted cell spans lines is followed by empty ones."""
    index = 0
    while index < len(lines):
        line, taken = lines[index], 1
        if line.count('"') % 2 and f'{separator}"' in separator + line:
            for end in range(index + 1, min(index + _LINES_IN_A_CELL, len(lines))):
                if lines[end].count('"') % 2:
                    joined = " ".join(part.rstrip("\r") for part in lines[index : end + 1])
                    if _is_one_record(joined, separator):
                        line, taken = joined, end + 1 - index
                    break
        yield split_line(line, separator)
        yield from [[""]] * (taken - 1)
        index += taken


def _is_one_record(line: str, separator: str) -> bool:
    try:
        return len(list(csv.reader([line], delimiter=separator[0], strict=True))) == 1
    except csv.Error:
        return False


def _rewritten(block: bytes, separator: str) -> bytes:
    lines = block.decode(errors="replace").removesuffix("\n").split("\n")
    text = io.StringIO()
    for row in records(lines, separator):
        text.write("\t".join(cell.replace("\t", " ").replace('"', "") for cell in row) + "\n")
    return text.getvalue().encode()

"""Reads a table's rows into arrays, in blocks that are parsed side by side.

A clean block goes straight through polars. A block with odd cells is read as text, and one with
odd lines is first written again, so that a totals row or a stray quote slows only its own block.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from headrace.columns import Flags, Floats
from headrace.errors import InputError
from headrace_audit.tables import limits
from headrace_audit.tables.cells import SPACES, WIDE_SPACES, records
from headrace_audit.tables.columns import Column
from headrace_audit.tables.odd_cells import Unreadable, to_numbers
from headrace_audit.tables.on_disk import Text, line_ends, may_have_quotes

Progress: TypeAlias = Callable[[float], None]
POLARS_FAILURES = (pl.exceptions.PolarsError, pl.exceptions.PanicException)

_BLOCK = 4 * limits.MIB
_WORKERS = 4  # they mostly wait for the threads of polars, and keep those supplied
_LONGEST_BLANK = 40  # bytes a line; blocks of longer lines are not searched for blank ones
_USUAL_BLANKS = ["NAN", "NA", "N/A", "#N/A", "null", "NULL", "-", "--", "---"]
_THOUSANDS = re.compile(rb"\.[0-9]{3}(?![0-9])")
_NUMERIC = r"^\s*[-+]?[0-9][0-9.,eE+-]*\s*$"


class _Block(NamedTuple):
    start: int
    end: int
    rows: slice


@dataclass(slots=True)
class Cells:
    """Some columns of a table, by their numbers, with a row for each line."""

    numbers: dict[int, Floats]
    overlong: Flags  # the line has a number past the table's last column
    texts: dict[int, pl.Series] = field(default_factory=dict)
    unreadable: dict[int, Unreadable] = field(default_factory=dict)


@dataclass(frozen=True)
class Body:
    """The lines of a file from its first row of data on."""

    data: Text = field(repr=False)
    offset: int
    first_line: int
    separator: str
    width: int
    missing: tuple[str, ...]

    def lines(self, rows: NDArray[np.intp]) -> list[str]:
        """The text of a few rows, which are in rising order."""
        found: list[str] = []
        for start, end, own in self._blocks:
            if len(here := rows[(rows >= own.start) & (rows < own.stop)] - own.start):
                lines = self.data[start:end].split(b"\n", here[-1] + 1)
                found += [lines[row].decode(errors="replace").rstrip() for row in here]
        return found

    def read(
        self, numbers: Sequence[Column], texts: Sequence[Column], progress: Progress | None
    ) -> Cells:
        rows = self._blocks[-1].rows.stop if self._blocks else 0
        if rows > limits.LINES or rows * len(numbers) > limits.TEXT_CELLS:
            raise InputError(
                f"past the limit of {limits.LINES:,} lines or {limits.TEXT_CELLS:,} cells: "
                "split the file"
            )
        cells = Cells({c.number: np.empty(rows) for c in numbers}, np.zeros(rows, np.bool_))
        parts = {column.number: [pl.Series(dtype=pl.String)] for column in texts}
        with ThreadPoolExecutor(_WORKERS) as pool:
            results = pool.map(lambda block: self._fill(cells, block, numbers, texts), self._blocks)
            for block, (written, unreadable) in zip(self._blocks, results, strict=True):
                for number, series in parts.items():
                    series.append(written[number])
                for number, odd in unreadable.items():
                    first = cells.unreadable.get(number, odd._replace(cells=0))
                    cells.unreadable[number] = first._replace(cells=first.cells + odd.cells)
                if progress:
                    progress(block.rows.stop / rows)
        cells.texts = {number: pl.concat(series) for number, series in parts.items()}
        return cells

    @cached_property
    def _blocks(self) -> list[_Block]:
        blocks, row, blank = [], 0, 0
        for start, end in self._spans():
            lines = line_ends(self.data, start, end - 1) + 1  # the last may have no end
            blank += lines if self._is_blank(start, end, lines) else 0
            if blank > limits.BLANK_LINES:
                raise InputError(
                    f"more than the limit of {limits.BLANK_LINES:,} blank lines, "
                    f"from about line {self.first_line + row}: delete them"
                )
            blocks.append(_Block(start, end, slice(row, row + lines)))
            row += lines
        return blocks

    def _is_blank(self, start: int, end: int, lines: int) -> bool:
        """Whether a block has fewer characters than lines, spaces and separators aside."""
        if end - start > lines * _LONGEST_BLANK:
            return False
        blank = f" \t\r\n{self.separator}".encode()
        return len(self.data[start:end].translate(None, blank)) < lines

    def _spans(self) -> Iterator[tuple[int, int]]:
        """Where blocks of whole lines start and end."""
        start = self.offset
        while start < len(self.data):
            end = self._line_end(start + _BLOCK)
            text = self.data[start:end] if may_have_quotes(self.data) else b""
            if b'"' in text and text.count(b'"') % 2:  # a cell of several lines may be cut
                closing = self.data[end : end + 4096].find(b'"')
                end = end if closing < 0 else self._line_end(end + closing)
            yield start, end
            start = end

    def _line_end(self, place: int) -> int:
        for reach in (4096, limits.LINE_BYTES):
            if length := self.data[place : place + reach].find(b"\n") + 1:
                return place + length
        if len(self.data) - place > limits.LINE_BYTES:
            raise InputError(limits.LINE_TOO_LONG)
        return len(self.data)

    def _fill(
        self, cells: Cells, block: _Block, numbers: Sequence[Column], texts: Sequence[Column]
    ) -> tuple[dict[int, pl.Series], dict[int, Unreadable]]:
        """Writes a block's numbers into their rows, and gives its texts and its odd cells."""
        frame = {int(series.name): series for series in self._frame(block, numbers, texts)}
        unreadable = {}
        floats: list[pl.Series] = []
        for column in numbers:
            values = frame[column.number]
            if values.dtype == pl.String:
                values, odd = to_numbers(values, column, self.missing)
                if odd:
                    row = block.rows.start + odd.first_row
                    unreadable[column.number] = odd._replace(first_row=row)
            floats.append(values.alias(str(len(floats))))
        # All at once, since a column with blanks is slow to convert alone.
        for column, own in zip(numbers, pl.DataFrame(floats).to_numpy().T, strict=True):
            cells.numbers[column.number][block.rows] = own
        extra = frame[self.width + 1]
        if extra.null_count() < len(extra):
            cells.overlong[block.rows] = extra.str.contains(_NUMERIC).fill_null(False).to_numpy()
        return {column.number: frame[column.number] for column in texts}, unreadable

    def _frame(
        self, block: _Block, numbers: Sequence[Column], texts: Sequence[Column]
    ) -> pl.DataFrame:
        """A row for each line of the block, and a column more than the table should have."""
        wanted = sorted({column.number for column in (*numbers, *texts)} | {self.width + 1})
        for data, separator, floats, options in self._attempts(block, numbers, texts):
            schema = {
                str(number): pl.Float64 if number in floats else pl.String
                for number in range(1, self.width + 2)
            }
            try:
                frame = pl.read_csv(
                    data,
                    has_header=False,
                    separator=separator,
                    schema=schema,
                    columns=[number - 1 for number in wanted],
                    truncate_ragged_lines=True,
                    missing_columns="insert",
                    extra_columns="ignore",
                    **options,
                )
            except POLARS_FAILURES:
                continue
            if frame.height - 1 == block.rows.stop - block.rows.start:
                return frame[1:]
        raise InputError("the rows cannot be cut into cells: save the file again as CSV")

    def _attempts(
        self, block: _Block, numbers: Sequence[Column], texts: Sequence[Column]
    ) -> Iterator[tuple[bytes, str, set[int], dict[str, Any]]]:
        """Ways to parse a block, the quickest first."""
        # Polars unpacks what starts like a packed file, which an empty line never does.
        data = (
            self.data[block.start - 1 : block.end]
            if block.start
            else b"\n" + self.data[: block.end]
        )
        if self.separator not in (SPACES, WIDE_SPACES) and _quotes_pair_up(data, self.separator):
            typed = [column for column in numbers if not column.is_switch and column not in texts]
            if commas := self._has_only_commas(data, typed):
                typed = [column for column in typed if column.decimal == ","]
            if floats := {c.number for c in typed if commas or c.decimal != ","}:
                options: dict[str, Any] = {"decimal_comma": commas}
                options["quote_char"] = '"' if b'"' in data else None
                yield data, self.separator, floats, options
                yield data, self.separator, floats, options | {"null_values": _USUAL_BLANKS}
            yield data, self.separator, set(), {"encoding": "utf8-lossy"}
        yield _rewritten(data, self.separator), "\t", set(), {}

    def _has_only_commas(self, data: bytes, columns: Sequence[Column]) -> bool:
        """Whether polars may read decimal commas. It would take a thousands point for one too."""
        if self.separator == "," or not any(column.decimal == "," for column in columns):
            return False
        return not _THOUSANDS.search(data)


def _quotes_pair_up(block: bytes, separator: str) -> bool:
    """Whether quotes only open and close cells. Polars panics on an inch sign or a ditto mark."""
    if b'"' not in block:
        return True
    codes = np.frombuffer(block + b"\n", np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    outside = np.concatenate((codes[quotes[::2] - 1], codes[quotes[1::2] + 1]))
    return len(quotes) % 2 == 0 and bool(np.isin(outside, list(f'{separator}"\r\n'.encode())).all())


def _rewritten(block: bytes, separator: str) -> bytes:
    lines = block.decode(errors="replace").removesuffix("\n").split("\n")
    return "".join("\t".join(map(_bare, row)) + "\n" for row in records(lines, separator)).encode()


def _bare(cell: str) -> str:
    return "〃" if cell.strip() == '"' else cell.replace("\t", " ").replace('"', "")

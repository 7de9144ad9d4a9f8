"""Numbers from a column of text: plain ones at once, and each distinct odd cell by itself."""

import math
from typing import NamedTuple

import polars as pl

from headrace.errors import InputError
from headrace_audit.tables.columns import Column
from headrace_audit.tables.numerals import (
    SWITCH,
    AmbiguousNumberError,
    decimal_mark,
    is_blank,
    parse_number,
    plain,
)


class Unreadable(NamedTuple):
    """The cells of a column that hold neither a number nor a sign that there is none."""

    cells: int
    first_row: int
    example: str


def to_numbers(
    texts: pl.Series, column: Column, missing: tuple[str, ...]
) -> tuple[pl.Series, Unreadable | None]:
    texts = texts.str.strip_chars()
    usual = texts
    if column.decimal == ",":  # then a point groups thousands, and the cell is an odd one
        usual = texts.str.replace(".", "_", literal=True).str.replace(",", ".", literal=True)
    values = usual.cast(pl.Float64, strict=False)
    is_odd = values.is_null() & texts.is_not_null()
    if not is_odd.any():
        return values, None
    odd = {cell: plain(cell) for cell in texts.filter(is_odd).unique(maintain_order=True)}
    decimal = column.decimal or decimal_mark([*odd.values(), *texts.drop_nulls().head(500)])
    read = {cell: _value(text, decimal, column) for cell, text in odd.items()}
    values = values.fill_null(texts.replace_strict(read, default=None, return_dtype=pl.Float64))
    words = [
        cell
        for cell, text in odd.items()
        if math.isnan(read[cell]) and not is_blank(text) and text not in missing
    ]
    if not words:
        return values, None
    rows = texts.is_in(words).fill_null(False).arg_true()
    return values, Unreadable(len(rows), rows[0], words[0][:40])


def _value(text: str, decimal: str | None, column: Column) -> float:
    if column.is_switch and text.lower() in SWITCH:
        return SWITCH[text.lower()]
    try:
        return parse_number(text, decimal, column.unit)
    except AmbiguousNumberError:
        raise InputError(
            f"{column.label}: the comma in {text!r} may mark decimals or thousands: "
            "add --decimal comma or --decimal point"
        ) from None

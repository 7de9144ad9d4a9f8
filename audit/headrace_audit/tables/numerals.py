"""Numbers as people and machines write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from headrace.quantities import kinds_of

_BLANKS = re.compile(
    r"[-.*?#/_ ]*|[-+]?(nan|inf(inity)?)|#?n[./]?[ad]\.?|null|none|nil|missing|no ?data"
    r"|bad|err(or)?|#.*[!?]",
    re.I,
)
SWITCH = {
    **dict.fromkeys(("true", "on", "yes", "closed", "close"), 1.0),
    **dict.fromkeys(("false", "off", "no", "open"), 0.0),
}
SIMPLE_NUMBER = re.compile(r"-?[0-9]{1,30}([.,][0-9]{1,25})?")
_SIGNS = str.maketrans("−–—٫٬’", "---.,'")
_NUMBER = re.compile(r"([-+]?)\s?([.,]?\d(?:[\d.,]|[ '](?=\d{3}))*)([eE][-+]?\d+)?\s*(\D.*)?")
AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    # In thousands, or in lakhs and crores.
    ".": re.compile(r"\d*\.\d*|[1-9](\d{0,2}(,\d{3})*|\d{0,2}(,\d\d)+),\d{3}(\.\d*)?"),
    ",": re.compile(r"\d*,\d*|[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


class AmbiguousNumberError(ValueError):
    """The comma in a number such as 1,234 may be either mark."""


def plain(cell: str) -> str:
    """A cell without padding, with ASCII in place of other scripts' digits, spaces and signs."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.replace("º", "°")).translate(_SIGNS)
        cell = re.sub(r"\d", lambda digit: str(int(digit[0])), cell)
        cell = re.sub("[\u200b-\u200f\u202a-\u202e\u2060]", "", cell)
    cell = cell.strip()
    if cell.startswith(('="', '"')) and cell.endswith('"'):
        return cell.removeprefix("=").strip('" ')
    return cell.strip("'")


def is_blank(text: str) -> bool:
    """Whether a plain cell says that there is no value."""
    return bool(_BLANKS.fullmatch(text))


def split_number(text: str) -> tuple[str, str, str, str] | None:
    """A plain cell's sign, digits, exponent and unit; None if it is no number."""
    match = _NUMBER.fullmatch(text) if len(text) < 60 else None
    if not match or (match[4] and not kinds_of(match[4])):
        return None
    digits = match[2].replace(" ", "").replace("'", "")
    if not digits.isdigit() and not _marks(digits):
        return None
    return match[1], digits, match[3] or "", match[4] or ""


def _marks(digits: str) -> list[str]:
    return [mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(digits)]


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most of these plain cells prove, if any does.

    >>> decimal_mark(["1,234", "0,5"]), decimal_mark(["1,234", "12"])
    (',', None)
    """
    votes = {".": 0, ",": 0}
    for cell in cells:
        if SIMPLE_NUMBER.fullmatch(cell):
            if not (digits := cell.lstrip("-")).isdigit() and not AMBIGUOUS.fullmatch(digits):
                votes["," if "," in cell else "."] += 1
        elif (parts := split_number(cell)) and len(marks := _marks(parts[1])) == 1:
            votes[marks[0]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def parse_number(text: str, decimal: str | None, unit: str | None = None) -> float:
    """A plain cell's value; NaN if it is no number, or is in another unit than its column.

    >>> parse_number("1.234,5", None), parse_number("1,234", "."), parse_number("7 kW", None, "kW")
    (1234.5, 1234.0, 7.0)
    """
    if not (parts := split_number(text)):
        return math.nan
    sign, digits, exponent, own_unit = parts
    if own_unit and own_unit.lower() != plain(unit or "").lower():
        return math.nan
    if digits.isdigit():
        mark = "."
    elif exponent and AMBIGUOUS.fullmatch(digits):
        mark = digits[-4]
    elif not AMBIGUOUS.fullmatch(digits):
        mark = _marks(digits)[0]
    elif decimal is None and "," in digits:
        raise AmbiguousNumberError(text)
    else:
        mark = decimal or "."
    digits = digits.replace("," if mark == "." else ".", "").replace(",", ".")
    return float(sign + digits + exponent)

"""Reads the HTML and Excel 2003 XML that control systems export under an .xls name.

One tolerant parser serves both. It expands no declared entities and fetches nothing.
"""

import csv
import io
import re
from html.parser import HTMLParser

from headrace.errors import InputError
from headrace_audit.tables import limits
from headrace_audit.tables.on_disk import Text

_START = re.compile(rb"\s*<(?i:\?xml|!doctype|!--|html|head|meta|style|body|div|table|workbook)")
_ROWS, _CELLS = {"tr", "row"}, {"td", "th", "cell"}
_UNSEEN = {"script", "style", "comment"}
_DAY_OF_A_BARE_TIME = "1899-12-31T"
_PIECE = 64 * 1024
_TOO_LARGE = (
    f"past the limit of {limits.MARKUP_BYTES // limits.MIB} MiB, {limits.COLUMNS} columns or "
    f"{limits.WORKBOOK_CELLS:,} cells for HTML or XML: open it in a spreadsheet and save it as CSV"
)


def is_markup(data: Text) -> bool:
    return bool(_START.match(data[:200]))


def markup_sheets(data: Text, wanted: str | None) -> dict[str, bytes]:
    """Each worksheet as CSV. A page's tables follow each other in one, as in a spreadsheet."""
    if len(data) > limits.MARKUP_BYTES:
        raise InputError(_TOO_LARGE)
    parser = _parsed(data[:].decode(errors="replace"))
    sheets = {name: text.getvalue().encode() for name, text in parser.sheets.items() if text.tell()}
    if not sheets:
        raise InputError(
            "this is HTML or XML with no table in it: export the table as CSV or xlsx, or open "
            "the file in a spreadsheet and save it so"
        )
    if parser.open_tables > 0:
        raise InputError("the file is truncated within its table: copy or export it again")
    if not wanted:
        return sheets
    for number, name in enumerate(sheets, 1):
        if wanted.strip().casefold() in {name.casefold(), str(number)}:
            return {name: sheets[name]}
    raise InputError(f"sheet {wanted!r} is missing: --sheet takes {', '.join(map(repr, sheets))}")


def _parsed(text: str) -> "_Tables":
    parser = _Tables()
    # In pieces, and never closed: the parser takes quadratic time over tags that do not end.
    for start in range(0, len(text), _PIECE):
        try:
            parser.feed(text[start : start + _PIECE])
        except AssertionError:  # its way to refuse a broken declaration
            raise InputError("the HTML or XML is damaged: export it again, as CSV") from None
        if len(parser.rawdata) > limits.LINE_BYTES:
            raise InputError("a tag does not end within the limit of 1 MiB: export it as CSV")
    return parser


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self._sheet = io.StringIO()
        self.sheets = {"1": self._sheet}
        self.open_tables = 0
        self._cells = 0
        self._row: list[str] = []
        self._text: list[str] | None = None  # of the open cell
        self._across = 1
        self._covered: dict[int, int] = {}  # for a column, the rows that a cell above still spans
        self._is_unseen = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, given = _local(tag), {_local(name): value or "" for name, value in attrs}
        if tag in _CELLS:
            self._start_cell(given)
        elif tag in _ROWS or tag == "table":
            self._end_row()
            self.open_tables += tag == "table"
        elif tag == "worksheet":
            if len(self.sheets) > limits.SHEETS:
                raise InputError(f"more than the limit of {limits.SHEETS} sheets: save one as CSV")
            self._sheet = self.sheets.setdefault(given.get("name", "1").strip(), io.StringIO())
        elif tag in _UNSEEN:
            self._is_unseen = True
        elif tag in {"br", "p", "div"}:
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        tag = _local(tag)
        if tag in _CELLS:
            self._end_cell()
        elif tag in _ROWS:
            self._end_row()
        elif tag == "table":
            self._end_row()
            self._covered.clear()
            self.open_tables -= 1
        elif tag in {"body", "html"}:  # the page is whole, even if it forgot to close its table
            self._end_row()
            self.open_tables = 0
        elif tag in _UNSEEN:
            self._is_unseen = False

    def handle_data(self, data: str) -> None:
        if self._text is not None and not self._is_unseen:
            self._text.append(data)

    def unknown_decl(self, data: str) -> None:
        if data.startswith("CDATA["):
            self.handle_data(data.removeprefix("CDATA["))

    def _start_cell(self, given: dict[str, str]) -> None:
        self._end_cell()
        place = max(len(self._row), _count(given, "index") - 1)
        while place in self._covered:
            place += 1
        self._across = max(_count(given, "colspan"), _count(given, "mergeacross") + 1)
        if place + self._across > limits.COLUMNS:
            raise InputError(_TOO_LARGE)
        if (down := max(_count(given, "rowspan"), _count(given, "mergedown") + 1)) > 1:
            self._covered |= dict.fromkeys(range(place, place + self._across), down)
        self._row += [""] * (place - len(self._row))
        self._text = []

    def _end_cell(self) -> None:
        if self._text is not None:
            text = " ".join("".join(self._text).split()).removeprefix(_DAY_OF_A_BARE_TIME)
            self._row += [text, *[""] * (self._across - 1)]
            self._text = None

    def _end_row(self) -> None:
        self._end_cell()
        if not self._row:
            return
        self._cells += max(len(self._row), len(self._covered))
        if self._cells > limits.WORKBOOK_CELLS:
            raise InputError(_TOO_LARGE)
        csv.writer(self._sheet, lineterminator="\n").writerow(self._row)
        self._row = []
        self._covered = {place: left - 1 for place, left in self._covered.items() if left > 1}


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _count(given: dict[str, str], name: str) -> int:
    text = given.get(name, "").strip()
    return int(text[:9]) if text.isdecimal() else 0

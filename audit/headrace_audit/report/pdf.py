"""The report as A4 pages, with the same contents and charts as the HTML."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from reportlab.graphics import shapes as graphics
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import (
    CondPageBreak,
    Flowable,
    KeepTogether,
    Paragraph,
    SimpleDocTemplate,
    Spacer,
)
from reportlab.platypus import Table as Grid

from headrace_audit.audit import Audit
from headrace_audit.plots import Chart, lay_out
from headrace_audit.plots.chart import FAINT, GREY, INK
from headrace_audit.plots.shapes import Circle, Polygon, Polyline, Shape, Text, rectangle
from headrace_audit.report import fonts
from headrace_audit.report.contents import report
from headrace_audit.report.document import (
    Block,
    Bullets,
    Matter,
    Matters,
    Plots,
    Remark,
    Report,
    Section,
    Table,
)

_MARGIN = 48.0
_WIDTH = A4[0] - 2 * _MARGIN - 12  # a page's frame has 6 points of padding on each side
_REGULAR, _BOLD = "Helvetica", "Helvetica-Bold"
_INK, _GREY, _FAINT = HexColor(INK), HexColor(GREY), HexColor(FAINT)
_WHOLE = ((0, 0), (-1, -1))
_PLAIN: list[Any] = [
    ("VALIGN", *_WHOLE, "TOP"),
    ("LEFTPADDING", *_WHOLE, 0),
    ("RIGHTPADDING", (-1, 0), (-1, -1), 0),
]
_LONGEST_CELL = 2500  # letters; a row cannot be taller than a page


def pdf(audit: Audit) -> bytes:
    if not fonts.can_show(audit.plant.title):
        audit = replace(audit, plant=audit.plant.model_copy(update={"name": None}))
    document, file = report(audit), io.BytesIO()

    def footer(canvas: Any, template: Any) -> None:
        canvas.setFont(_REGULAR, 8)
        canvas.setFillColor(_GREY)
        canvas.drawString(_MARGIN + 6, 28, f"{document.colophon} {document.period}.")
        canvas.drawRightString(A4[0] - _MARGIN - 6, 28, f"Page {template.page}")

    margins: dict[str, Any] = {
        f"{side}Margin": _MARGIN for side in ("left", "right", "top", "bottom")
    }
    template = SimpleDocTemplate(file, pagesize=A4, title=f"Audit of {document.name}", **margins)
    story = [*_top(document), *(part for each in document.sections for part in _section(each))]
    template.build([*story, _signature()], onFirstPage=footer, onLaterPages=footer)
    return file.getvalue()


def _words(text: str, size: float = 9.5, *, bold: bool = False, **style: Any) -> Paragraph:
    latin = _BOLD if bold else _REGULAR
    marked, other = fonts.markup(text[:_LONGEST_CELL], latin)
    usual: dict[str, Any] = {"textColor": _INK, "fontName": other or latin, "shaping": bool(other)}
    return Paragraph(
        marked, ParagraphStyle("", fontSize=size, leading=1.32 * size, **usual | style)
    )


def _top(document: Report) -> Iterator[Flowable]:
    yield _words(f"Audit of {document.name}", 20, bold=True)
    yield _words(document.period, textColor=_GREY, spaceAfter=10)
    yield _words(document.verdict, 12.5, spaceAfter=10)
    for caution in document.cautions:
        tint: list[Any] = [
            ("BACKGROUND", *_WHOLE, HexColor("#fdf4e3")),
            ("LINEBEFORE", *_WHOLE, 3, HexColor("#9a5b00")),
        ]
        yield Grid([[_words(caution)]], [_WIDTH], style=tint, spaceAfter=8)
    cells = [
        [
            _words(label, 8.5, textColor=_GREY),
            _words(value, 12.5, bold=True),
            _words(beside, 8.5, textColor=_GREY),
        ]
        for label, value, beside in document.key_figures
    ]
    if cells:
        rule = ("LINEABOVE", *_WHOLE, 0.5, _FAINT)
        yield Grid(_in_rows(cells, 4), [_WIDTH / 4] * 4, style=[*_PLAIN, rule])


def _in_rows(cells: Sequence[Any], across: int) -> list[list[Any]]:
    padded = [*cells, *[""] * (-len(cells) % across)]
    return [padded[at : at + across] for at in range(0, len(padded), across)]


def _section(section: Section) -> Iterator[Flowable]:
    rule = ("LINEBELOW", *_WHOLE, 1.2, _INK)
    title = [[_words(section.title, 12, bold=True)]]
    heading = Grid(title, [_WIDTH], style=[*_PLAIN, rule], spaceBefore=14, spaceAfter=4)
    first, *rest = [part for block in section.blocks for part in _block(block)]
    long_table = isinstance(section.blocks[0], Table) and len(section.blocks[0].rows) > 20
    if long_table:
        yield from (CondPageBreak(140), heading, first)
    else:
        yield KeepTogether([heading, first])
    yield from rest


def _block(block: Block) -> Iterator[Flowable]:
    match block:
        case Remark(text):
            yield _words(text, 8.5, textColor=_GREY, spaceBefore=4)
        case Bullets(items):
            for item in items:
                yield _words(f"• {item}", leftIndent=6, firstLineIndent=-6, spaceAfter=2)
        case Matters(items):
            yield from map(_matter, items)
        case Table():
            yield _table(block)
        case Plots(charts):
            figures = [[_words(chart.title, bold=True), _drawing(chart)] for chart in charts]
            for row in _in_rows(figures, 2):
                yield Grid([row], [_WIDTH / 2] * 2, style=_PLAIN, spaceBefore=6)


def _matter(matter: Matter) -> Flowable:
    body: list[Flowable] = [_words(matter.text), _words(f"What to do: {matter.action}")]
    if matter.share is not None:
        bar = graphics.Drawing(_WIDTH, 7)
        bar.add(_shape(rectangle(0, 0, _WIDTH * matter.share, 4, GREY), bar.height))
        body.insert(0, bar)
    rows: list[list[Any]] = [
        [_words(matter.title, bold=True), _words(matter.cost, bold=True, alignment=TA_RIGHT)],
        [body, ""],
    ]
    style = [
        *_PLAIN,
        ("SPAN", (0, 1), (1, 1)),
        ("NOSPLIT", *_WHOLE),
        ("RIGHTPADDING", *_WHOLE, 0),
        ("TOPPADDING", (0, 1), (1, 1), 0),
        ("LINEBELOW", (0, 1), (1, 1), 0.5, _FAINT),
    ]
    return Grid(rows, [0.55 * _WIDTH, 0.45 * _WIDTH], style=style, spaceAfter=2)


def _table(table: Table) -> Flowable:
    count = len(table.rows[0])
    size = 9.0 if count <= 6 else 7.5

    def cells(row: Sequence[str], **style: Any) -> list[Paragraph]:
        aligned = [0 if at < table.words else TA_RIGHT for at in range(count)]
        return [_words(c, size, alignment=a, **style) for c, a in zip(row, aligned, strict=True)]

    rows = [cells(row, bold=at in table.strong) for at, row in enumerate(table.rows)]
    head = [cells(table.head, bold=True, textColor=_GREY)] if table.head else []
    style = [
        *_PLAIN,
        ("LINEBELOW", *_WHOLE, 0.5, _FAINT),
        ("TOPPADDING", *_WHOLE, 2),
        ("BOTTOMPADDING", *_WHOLE, 2),
        *([("VALIGN", (0, 0), (-1, 0), "BOTTOM")] if head else []),
    ]
    return Grid(head + rows, _widths(table, size), style=style, repeatRows=len(head), spaceAfter=6)


def _widths(table: Table, size: float) -> list[float]:
    """Each column by its widest cell, stretched or shrunk to the page."""
    if table.words == len(table.rows[0]):
        return [0.2 * _WIDTH, 0.8 * _WIDTH]
    needed = [
        8 + max(stringWidth(text, _BOLD, size) for text in (*head.split(), *column))
        for head, column in zip(
            table.head or [""] * len(table.rows[0]), zip(*table.rows, strict=True), strict=True
        )
    ]
    needed = [min(width, 0.5 * _WIDTH) for width in needed]
    spare = _WIDTH - sum(needed)
    if spare < 0:
        return [width * _WIDTH / sum(needed) for width in needed]
    return [width + spare / len(needed) for width in needed]


def _drawing(chart: Chart) -> graphics.Drawing:
    laid = lay_out(chart)
    scale = (_WIDTH / 2 - 8) / laid.width
    drawing = graphics.Drawing(laid.width * scale, laid.height * scale)
    group = graphics.Group(*(_shape(shape, laid.height) for shape in laid.shapes))
    group.scale(scale, scale)
    drawing.add(group)
    return drawing


def _shape(shape: Shape, height: float) -> Any:
    """A PDF's origin is at the bottom left."""
    colour = HexColor(shape.colour)
    match shape:
        case Polyline(points, _, width, dashed):
            flat = [each for x, y in points for each in (x, height - y)]
            dashes = [5, 4] if dashed else None
            line: dict[str, Any] = {"strokeDashArray": dashes, "strokeLineJoin": 1}
            return graphics.PolyLine(flat, strokeColor=colour, strokeWidth=width, **line)
        case Polygon(points):
            flat = [each for x, y in points for each in (x, height - y)]
            return graphics.Polygon(flat, fillColor=colour, strokeColor=None)
        case Circle(x, y, radius):
            return graphics.Circle(x, height - y, radius, fillColor=colour, strokeColor=None)
        case Text(x, y, text, _, anchor, size):
            font: dict[str, Any] = {"fontName": _REGULAR, "fontSize": size, "textAnchor": anchor}
            return graphics.String(x, height - y, text, fillColor=colour, **font)


def _signature() -> Flowable:
    labels = [_words(label, 8.5, textColor=_GREY) for label in ("Audited by", "Date", "Signature")]
    rules = [("LINEABOVE", (at, 0), (at, 0), 0.5, _GREY) for at in (0, 2, 4)]
    row = [labels[0], "", labels[1], "", labels[2]]
    widths = [share * _WIDTH for share in (0.3, 0.05, 0.3, 0.05, 0.3)]
    return KeepTogether([Spacer(0, 44), Grid([row], widths, style=[*_PLAIN, *rules])])

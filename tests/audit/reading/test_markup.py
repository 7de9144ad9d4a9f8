"""HTML and XML under a workbook's name."""

import pytest

from headrace.errors import InputError
from tests.audit.reading.samples import HEADER, assert_clean, read, rows

TABLE = [HEADER, *rows()]


def html(table, cell="<td>{}</td>", row="<tr>{}</tr>\n"):
    return "".join(row.format("".join(map(cell.format, cells))) for cells in table)


def worksheet(name, table):
    cell = '<Cell><Data ss:Type="String">{}</Data></Cell>'
    cells = html(table, cell, "<Row>{}</Row>")
    return f'<Worksheet ss:Name="{name}"><Table>{cells}</Table></Worksheet>'


BOOK = f'<?xml version="1.0"?><Workbook>{worksheet("Log", TABLE)}</Workbook>'
COMMAS = [HEADER, *rows(number=lambda value: str(value).replace(".", ","))]
TWO_HEADER_ROWS = (
    "<tr><td colspan=3>Daily report</td></tr>"
    '<tr><th rowspan="2">time</th><th>u1.power</th><th>u1.flow</th></tr>'
    "<tr><th>kW</th><th>m&sup3;/s</th></tr>"
)
FORMS = {
    "bare": f"<table>{html(TABLE)}</table>",
    "unclosed cells": f"<HTML><TABLE>{html(TABLE, '<TD>{}', '<TR>{}')}</HTML>",
    "styled": "<html><style>td {}</style><table>"
    + html(TABLE, "<td class=x><b>{}</b>&nbsp;<script>1</script></td>")
    + "</table>",
    "in a layout": f"<table><tr><td>SCADA<tr><td><table>{html(TABLE)}</table></table>",
    "spans": f"<table>{TWO_HEADER_ROWS}{html(rows())}</table>",
    "decimal commas": f"<table>{html(COMMAS)}</table>",
    "UTF-16": f"<table>{html(TABLE)}</table>".encode("utf-16"),
    "XML": BOOK,
    "XML with a skipped column": BOOK.replace("</Cell><Cell>", '</Cell><Cell ss:Index="3">'),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_in_markup_reads_as_its_csv_does(form):
    assert_clean(read(("export.xls", FORMS[form])))


def test_a_worksheet_can_be_chosen():
    other = worksheet("Other", [HEADER, ["2020-01-01 00:00", 1, 0.1]])
    file = BOOK.replace("<Worksheet", other + "<Worksheet")
    assert_clean(read(file, table={"sheet": "log"}))
    with pytest.raises(InputError, match="--sheet takes 'Other', 'Log'"):
        read(file, table={"sheet": "May"})


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("<html><body>Please sign in</body></html>", "no table in it.*CSV"),
        ('<?xml version="1.0"?><log><row power="3"/></log>', "no table in it.*CSV"),
        (f"<table>{html(TABLE)}", "truncated"),
        (BOOK[:-200], "truncated"),
        ("<table><tr><td colspan=999999999>1</table>", "past the limit"),
        ("<table><!--" + "x" * 2**21, "does not end"),
        ("<table><![what]>", "damaged|no table"),
    ],
    ids=lambda value: value[:20],
)
def test_other_markup_is_refused_with_a_remedy(file, cause):
    with pytest.raises(InputError, match=f"export.xls: .*({cause})"):
        read(("export.xls", file))

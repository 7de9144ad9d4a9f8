"""Workbooks, and files that are broken or past a limit."""

import gzip
import io
import random
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt

from headrace.errors import InputError
from headrace_audit.logs import read_logs
from headrace_audit.tables import limits
from tests.audit.reading.samples import FLOW, HEADER, POWER, TIMES, assert_clean, noted, plant, read

ROWS = [
    [time.replace(tzinfo=None), float(power), float(flow)]
    for time, power, flow in zip(TIMES, POWER, FLOW, strict=True)
]


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def saved(save):
    data = io.BytesIO()
    save(data)
    return data.getvalue()


def test_xlsx_with_a_title_units_and_totals():
    rows = [["Galkot"], [], HEADER, [None, "kW", "m³/s"], *ROWS, ["Total", sum(POWER)]]
    log = read(("misnamed.csv", xlsx(log=[[None, *row] for row in rows])))
    assert_clean(log)
    assert noted(log, "skipped 1 row", "line 149")


def test_xlsx_with_date_and_time_cells_and_numbers_typed_as_text():
    rows = [[t.date(), t.time(), str(p).replace(".", ",") if t.hour else p, q] for t, p, q in ROWS]
    assert_clean(read(xlsx(log=[["Date", "Time", *HEADER[1:]], *rows])))


def test_a_time_cell_of_24_00_is_the_next_midnight():
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "u1.power"])
    for line, hour in enumerate((0, 12, 24), 2):
        book.active.append([TIMES[0].date(), hour / 24, 30])
        book.active.cell(line, 2).number_format = "hh:mm"
    assert read(saved(book.save)).columns.time.tolist() == [t.timestamp() for t in TIMES[:49:24]]


def test_xls():
    book = xlwt.Workbook()
    sheet, dated = book.add_sheet("log"), xlwt.easyxf(num_format_str="DD/MM/YY hh:mm")
    for line, row in enumerate([HEADER, *ROWS]):
        for column, cell in enumerate(row):
            sheet.write(line, column, cell, xlwt.Style.default_style if column else dated)
    assert_clean(read(saved(book.save)))


def test_ods():
    frame = pd.DataFrame(ROWS, columns=HEADER)
    assert_clean(read(saved(lambda data: frame.to_excel(data, engine="odf", index=False))))


def test_all_sheets_are_read_unless_one_is_named():
    book = xlsx(
        cover=[["Galkot"]],
        first=[HEADER, *ROWS[:48]],
        rest=[HEADER, *ROWS[48:]],
        summary=[["figure", "u1.power"], ["peak", 42]],
    )
    log = read(book)
    assert_clean(log)
    assert noted(log, "'summary'", "left out")
    assert read(book, table={"sheet": "First"}).rows == read(book, table={"sheet": "2"}).rows == 48
    with pytest.raises(InputError, match="--sheet takes 'cover', 'first'"):
        read(book, table={"sheet": "May"})


def with_far_cell():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    return saved(book.save)


BROKEN = {
    "empty": (lambda: b"", "empty"),
    "blank": (lambda: b"\xef\xbb\xbf \r\n", "empty"),
    "header only": (lambda: b"time,u1.power\n", "no rows"),
    "binary": (lambda: random.Random(1).randbytes(5000), "binary"),
    "zeros": (lambda: bytes(5000), "binary"),
    "PDF": (lambda: b"%PDF-1.7\n", "PDF"),
    "JSON": (lambda: b'[{"time": 1}]', "JSON"),
    "truncated xlsx": (lambda: xlsx(log=ROWS)[:3000], "truncated"),
    "truncated xls": (lambda: b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "truncated"),
    "truncated gzip": (lambda: gzip.compress(b"time,u1.power\n" * 99)[:-9], "truncated"),
    "empty workbook": (lambda: xlsx(log=[]), "empty"),
    "far cell": (with_far_cell, "limit"),
    "one long line": (lambda: b"1," * limits.LINE_BYTES, "limit"),
    "too many columns": (lambda: b"1," * 5000 + b"\n", "limit"),
}


@pytest.mark.parametrize("kind", BROKEN)
def test_a_broken_file_is_refused_by_name(kind):
    make, cause = BROKEN[kind]
    with pytest.raises(InputError, match=f"^log0.csv: .*{cause}"):
        read(make())


def test_a_small_file_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.MIB)
    data = io.BytesIO(xlsx(log=[HEADER, *ROWS]))
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/filler.xml", bytes(2 * limits.MIB))
    for packed in (data.getvalue(), gzip.compress(bytes(2 * limits.MIB))):
        with pytest.raises(InputError, match="unpacks to more than the limit"):
            read(packed)
    stated = (2 * limits.MIB).to_bytes(4, "little")
    with pytest.raises(InputError, match="damaged"):
        read(data.getvalue().replace(stated, (100).to_bytes(4, "little")))


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.TEXT_BYTES + 1)
    with pytest.raises(InputError, match="limit of 2048 MiB"):
        read_logs(plant(), [tmp_path / "big.csv"])


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    for path in (tmp_path / "none.csv", tmp_path):
        with pytest.raises(InputError, match=path.name):
            read_logs(plant(), [path])

"""A clean log, saved again with other separators, encodings, headers and litter."""

import gzip
import io
import zipfile

import numpy as np
import pytest

from headrace.errors import InputError
from headrace_audit.logs import read_logs
from headrace_audit.tables import Upload, body, on_disk, read_table, sources
from tests.audit.reading.samples import HEADER, POWER, assert_clean, noted, plant, read, rows, text

ROWS = rows()
CLEAN = text([HEADER, *ROWS])
COMMAS = rows(number=lambda value: str(value).replace(".", ","))
NEPALI_DIGITS = str.maketrans("0123456789", "०१२३४५६७८९")


def quoted(table):
    return [[f'"{cell}"' for cell in row] for row in table]


def zipped(content):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("log.csv", content)
    return data.getvalue()


SAVED_AGAIN = {
    "tabs": text([HEADER, *ROWS], "\t"),
    "semicolons": text([HEADER, *ROWS], ";"),
    "pipes": text([HEADER, *ROWS], " | "),
    "spaces": text([HEADER, *ROWS], " "),
    "aligned": text([HEADER, *ROWS], "    "),
    "padded": text([HEADER, *ROWS], " , "),
    "decimal commas": text([HEADER, *COMMAS], ";"),
    "decimal commas and tabs": text([HEADER, *COMMAS], "\t"),
    "quoted decimal commas": text(quoted([HEADER, *COMMAS])),
    "quoted and padded": text(quoted([HEADER, *ROWS]), ", "),
    "declared separator": "sep=;\n" + text([HEADER, *COMMAS], ";"),
    "exponents": text([HEADER, *rows(number=lambda value: f"{value:+.5E}")]),
    "CRLF": text([HEADER, *ROWS], end="\r\n"),
    "CR": text([HEADER, *ROWS], end="\r"),
    "CRCRLF": text([HEADER, *ROWS], end="\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "trailing separators": text([HEADER, *ROWS], end=",,\n"),
    "trailing separators in rows only": text([HEADER]) + text(ROWS, end=",\n"),
    "empty first column": text([["", *row] for row in [HEADER, *ROWS]]),
    "row numbers": text([["", *HEADER], *([n, *row] for n, row in enumerate(ROWS))]),
    "time last": text([row[::-1] for row in [HEADER, *ROWS]]),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "Latin-1": ("Kraftwerk Köfering\n" + CLEAN.replace("flow", "flow [m³/s]")).encode("latin-1"),
    "Cyrillic": ("Журнал работы малой гидроэлектростанции\n" + CLEAN).encode("cp1251"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "title": "Galkot\nExported 2024-04-01 10:00, by Ram\n\n" + CLEAN,
    "padded title": "Galkot,,\nRating,50,\nFrom,2024-03-12,\n,,\n" + CLEAN,
    "wide title": "Galkot,Baglung,Nepal\n" + CLEAN,
    "long preamble": "".join(f"setting {n},{n}\n" for n in range(400)) + CLEAN,
    "comments": "# one\n# two, three, four\n" + CLEAN + "# end\n",
    "commented header": "# a logger\n# " + CLEAN,
    "units row": text([HEADER, ["", "kW", "m3/s"], *ROWS]),
    "other units": text([HEADER, ["", "[W]", "(l/s)"], *rows(number=lambda v: round(v * 1e3, 6))]),
    "units in names": text(
        [["Time", "U1.Power (W)", "u1.flow [L/s]"], *rows(number=lambda v: round(v * 1e3, 6))]
    ),
    "thousands": text(
        [["t", "u1.power_W", "u1.flow in l/s"], *quoted(rows(number=lambda v: f"{v * 1e3:,.1f}"))]
    ),
    "units in cells": text([HEADER, *([t, f"{p} kW", f"{q} m3/s"] for t, p, q in ROWS)]),
    "merged heading": text([["time", "u1", ""], ["", "power", "flow"], *ROWS]),
    "heading of two lines": text([["time", '"u1.power\n(kW)"', "u1.flow"], *ROWS]),
    "ruled header": text([HEADER, ["----", "---", "---"], *ROWS]),
    "upper case": CLEAN.upper(),
    "empty rows": text([HEADER, [], *ROWS[:9], [], ["", "", ""], *ROWS[9:], []]),
    "totals": text([HEADER, *ROWS, ["Total", sum(POWER), ""], ["", 30, 0.3]]),
    "header again": text([HEADER, *ROWS[:70], HEADER, *ROWS[70:]]),
    "newest first": text([HEADER, *ROWS[::-1]]),
    "rows twice": text([HEADER, *ROWS, *ROWS[100:]]),
    "Devanagari digits": text([HEADER]) + text(ROWS).translate(NEPALI_DIGITS),
    "NULs and Ctrl-Z": text([HEADER, *ROWS[:9]]) + "\0" * 512 + text(ROWS[9:]) + "\x1a",
    "remarks": text(
        [
            [*HEADER, "remark"],
            [*ROWS[0], '12" pipe'],
            [*ROWS[1], '"raked,\nthen flushed"'],
            [*ROWS[2], "rain, wind"],
            [*ROWS[3], '"never closed'],
            *ROWS[4:],
        ]
    ),
    "TOA5": text(
        quoted(
            [
                ["TOA5", "station", "CR300", "1", "Std", "CPU:a.CR3", "2", "Table1"],
                ["TIMESTAMP", *HEADER[1:]],
                ["TS", "kW", "m^3/s"],
                ["", "Avg", "Avg"],
                *ROWS,
            ]
        )
    ),
}


@pytest.mark.parametrize("way", SAVED_AGAIN)
def test_reads_the_same(way):
    assert_clean(read(SAVED_AGAIN[way]))


@pytest.mark.parametrize("way", ["remarks", "totals", "decimal commas", "empty rows", "CRLF"])
def test_where_blocks_are_cut_makes_no_difference(way, monkeypatch):
    monkeypatch.setattr(body, "_BLOCK", 97)
    assert_clean(read(SAVED_AGAIN[way]))


@pytest.mark.parametrize("way", SAVED_AGAIN)
def test_a_long_file_reads_the_same_from_its_disk(way, monkeypatch, tmp_path):
    monkeypatch.setattr(sources, "_LONG", 0)
    monkeypatch.setattr(on_disk, "_PIECE", 61)
    monkeypatch.setattr(body, "_BLOCK", 997)
    file, path = SAVED_AGAIN[way], tmp_path / "log.csv"
    path.write_bytes(file if isinstance(file, bytes) else file.encode())
    log = read_logs(plant(), [path])
    assert_clean(log)
    assert [note.replace(str(path), "log0.csv") for note in log.notes] == read(file).notes


def test_a_long_file_may_grow_while_it_is_read_but_not_shrink(monkeypatch, tmp_path):
    monkeypatch.setattr(sources, "_LONG", 0)
    path, whole = tmp_path / "log.csv", text([HEADER, *rows()])
    path.write_text(whole)
    table = read_table(path)
    path.write_text(whole + "2024-03-15 00:0")
    assert table.numbers(table.columns[1]).tolist() == POWER
    path.write_text(whole[:-50])
    with pytest.raises(InputError, match=r"log.csv: the file was cut or replaced"):
        table.numbers(table.columns[1])


def test_a_clean_log_needs_no_note():
    assert read(CLEAN).notes == []


@pytest.mark.parametrize(
    "cell", ["", "NaN", "NAN", "--", "-9999", "-999.0", "#DIV/0!", "n/a", "3.4e38", "inf", "9999"]
)
def test_no_value_is_unknown_and_not_zero(cell):
    log = read(text([HEADER, [ROWS[0][0], cell, cell], *ROWS[1:]]))
    assert log.rows == len(ROWS)
    np.testing.assert_array_equal(log.columns["u1.power"], [np.nan, *POWER[1:]])


def test_a_code_that_a_large_plant_can_truly_read_is_kept_until_the_user_names_it():
    file = "time,u1.power\n2024-01-01 00:00,9999\n2024-01-01 01:00,9000\n"
    assert read(file, on=plant(power="10 MW")).columns["u1.power"][0] == 9999
    named = read(file, on=plant(power="10 MW"), table={"missing": ("9999",)})
    assert np.isnan(named.columns["u1.power"][0])


def test_what_is_skipped_is_counted_with_its_first_line():
    table = [HEADER, *ROWS]
    table[10] = ["yesterday", 1, 1]
    table[12] = ["2024-02-30 10:00", 1, 1]
    table[20] = [table[20][0], "=1+1", 0.3]
    table[30] = [*table[30], 7]
    log = read("Title\n\n" + text(table) + "2024-03-15 00:00:00,3", table={"allow_truncated": True})
    assert noted(log, "skipped 2 rows", "line 13", "yesterday")
    assert noted(log, "1 cell", "line 23", "'=1+1'")
    assert noted(log, "skipped 1 row", "more numbers", "line 33")
    assert noted(log, "skipped 1 row", "cut short", "line 148")
    assert log.rows == len(ROWS) - 3


def test_a_comma_that_may_be_either_mark_is_not_guessed():
    file = 'time,u1.power\n2024-01-01 00:00,"1,250"\n2024-01-01 01:00,"1,500"\n'
    with pytest.raises(InputError, match=r"'1,250'.*--decimal"):
        read(file, on=plant(power="2 MW"))
    assert read(file, table={"decimal": "comma"}).columns["u1.power"][0] == 1.25
    log = read(file, on=plant(power="2 MW"), table={"decimal": "point"})
    assert log.columns["u1.power"][0] == 1250


def test_decimal_commas_between_commas_are_refused():
    with pytest.raises(InputError, match="commas within numbers"):
        read(text([HEADER, *COMMAS]))


def test_a_second_table_with_other_columns_is_refused():
    with pytest.raises(InputError, match="line 146 starts another table"):
        read(CLEAN + text([["time", "u1.flow", "u1.power"], ["2024-04-01 00:00", 0.3, 30]]))


def test_the_header_can_be_named():
    file = text([HEADER, ["when", "made", "used"], ["x", "y1", "z"], *ROWS])
    assert_clean(read(file, table={"header_row": 1}))


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("0,32\n1,5\n2,25\n", [0.32, 1.5, 2.25]),
        ("flow\n0.32\n-999\n2\n", [0.32, np.nan, 2]),
        ("month,flow\nJan,117\nFeb,150\n", [117, 150]),
        ("month,flow\n1,117\n2,150\n", [117, 150]),
        ("Station: 12\n\nQ [l/s]\n1 200\n950\n", [1200, 950]),
    ],
)
def test_tables_with_no_times(content, values):
    table = read_table(Upload("river.txt", content.encode()))
    np.testing.assert_array_equal(table.numbers(table.columns[-1]), values)

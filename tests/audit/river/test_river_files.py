from datetime import date, timedelta

import numpy as np
import openpyxl
import pytest

from headrace.errors import InputError
from headrace_audit.river import RiverOptions, read_river
from headrace_audit.tables import Upload

FLOWS = [0.52, 0.61, 1.4, 0.95, 0.73, 0.66, 0.58, 0.55, 0.5, 0.47, 0.45, 0.44, 0.8, 0.7]
DAYS = [date(2020, 1, 10) + timedelta(days) for days in range(len(FLOWS))]
MONTHS = ["Oct", "Nov", "Dec", "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep"]


def read(text, **options):
    return read_river(Upload("river.csv", text.encode()), RiverOptions(**options))


def table(top, row, factor=1):
    rows = enumerate(zip(DAYS, FLOWS, strict=True), 1)
    return top + "".join(
        row.format(n=n, day=day, q=round(q * factor, 6)) + "\n" for n, (day, q) in rows
    )


@pytest.mark.parametrize(
    ("name", "days", "flows"),
    [
        ("gkd_abfluss_15325004.csv", 13_427, [0.82, 0.34, 0.18]),
        ("nrfa_39065_gdf.csv", 14_424, [0.100, 0.041, 0.006]),
    ],
)
def test_agencies_records(records, name, days, flows):
    river = read_river(records / "river" / name).river
    assert river.flows.size == days
    assert river.exceeded([0.05, 0.5, 0.95]) == pytest.approx(flows)


def test_a_record_in_cubic_feet_whose_unit_is_in_its_preamble(records):
    record = read_river(records / "river" / "RDB1Example.txt")
    assert record.river.flows.size == 31
    assert record.river.flows[0] == pytest.approx(191 * 0.3048**3)
    assert "cubic feet per second" in record.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        table("", "{q}"),
        table("", "{n},{q}"),
        table("", "4711,{day},{q}"),
        table("date,flow\n", "{day},{q}"),
        table("date,Q (l/s)\n", "{day},{q}", 1000),
        table("date,Flow （l/s）\n", "{day},{q}", 1000),
        table("date,Station 420\n", "{day},{q}"),
        table("date,Level,Monthly mean\n", "{day},3.{n},{q}"),
        table("date,discharge_cfs\n", "{day},{q}", 0.3048**-3),
        table("date,value\n,l/s\n", "{day},{q}", 1000),
        table("Station 12\nUnits: l/s\n\ndate,value\n", "{day},{q}", 1000),
        table("Mean flow in litres per second\n", "{day},{q}", 1000),
        table("date,value,unit\n", "{day},{q},l/s", 1000),
        table("No.,Date,Stage (m),Rain,Flow\n", "{n},{day},1.{n},3.5,{q}"),
        table("Date,Max flow,Mean flow\n", "{day},9.{n},{q}"),
        table("ID,PARAM,Date,Value,SYM\n", "05BB001,1,{day},{q},B"),
        table("Year,Month,Day,Value\n", "{day.year},{day.month},{day.day},{q}"),
        table(
            "# 00065 Gage height, feet\n# 00060 Discharge, m3/s\nday,1_00065,2_00060\n",
            "{day},2.{n},{q}",
        ),
        table("Datum;Abfluss\n", "{day:%d-%m-%Y};{q}").replace(".", ","),
        table("date,flow\n", "{day},{q}")
        + "2020-02-01,-999\n2020-02-02,-1\n2020-02-03,\nMean,0.67\n",
        table("date,flow\n", "{day},{q}") + table("", "{day},{q}"),
    ],
    ids=lambda text: text[:40],
)
def test_the_same_flows_however_they_are_laid_out(text):
    assert read(text).river.flows == pytest.approx(FLOWS, rel=1e-6)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Daru Khola"],
        [],
        ["Date", "Flow [l/s]"],
        *zip(DAYS, 1000 * np.array(FLOWS), strict=True),
    ):
        book.active.append(row)
    book.save(tmp_path / "river.xlsx")
    river = read_river(tmp_path / "river.xlsx").river
    assert river.flows == pytest.approx(FLOWS)
    assert set(river.months) == {1}


@pytest.mark.parametrize(
    "text",
    [
        "month,flow\n"
        + "".join(f"{m},{q}\n" for m, q in zip(MONTHS, FLOWS, strict=False))
        + "Mean,9\n",
        "month,flow\n" + "".join(f"{(n + 9) % 12 + 1},{q}\n" for n, q in enumerate(FLOWS[:12])),
        "Year," + ",".join(MONTHS) + ("\n2001," + ",".join(map(str, FLOWS[:12]))) * 2,
        "\n".join(map(str, FLOWS[3:12] + FLOWS[:3])),
    ],
)
def test_monthly_flows_find_their_months(text):
    river = read(text).river
    assert river.by_month(river.flows) == pytest.approx(FLOWS[3:12] + FLOWS[:3])


def test_a_stretch_that_was_logged_more_often_does_not_weigh_more():
    days = "".join(f"2020-01-{day:02} 00:00,1\n" for day in range(1, 30))
    flood = "".join(
        f"2020-01-30 {minute // 60:02}:{minute % 60:02},9\n" for minute in range(0, 1440, 15)
    )
    river = read("time,flow\n" + days + flood).river
    assert river.exceeded(0.5) == 1
    assert river.over_year(river.flows) == pytest.approx(38 / 30, rel=0.02)


def test_flags_override_the_column_and_the_unit_and_the_notes_say_so():
    record = read(table("date,a [m3/s],b [m3/s]\n", "{day},7,{q}", 1000), column="3", unit="l/s")
    assert record.river.flows == pytest.approx(FLOWS)
    assert "column 3 ('b [m3/s]'), in l/s (as --unit says)" in record.notes[0]


def test_doubtful_dates_cost_only_the_months():
    record = read("date,flow\n01/02/2020,1.5\n01/03/2020,2.5\n01/04/2020,3.5\n")
    assert (record.river.flows.tolist(), record.river.months) == ([1.5, 2.5, 3.5], None)
    assert "--day-first" in record.notes[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("date,level (m)\n", "{day},{q}"), "no column holds flows"),
        (table("date,runoff (mm/day)\n", "{day},{q}"), "not a known unit of flow"),
        (table("Units: acre-ft/day\ndate,value\n", "{day},{q}"), "not a known unit of flow"),
        (table("Flow in cfs or in m3/s\ndate,value\n", "{day},{q}"), "say which with --unit"),
        (table("date,flow\n", "{day},-999"), "holds no flows"),
    ],
)
def test_a_file_without_usable_flows_is_refused(text, cause):
    with pytest.raises(InputError, match=f"river.csv: .*{cause}"):
        read(text)


def test_unnamed_columns_of_year_month_and_day_are_not_flows():
    days = [date(2020, 12, 1) + timedelta(days) for days in range(100)]
    flows = read("".join(f"{day:%Y %m %d} 1.5\n" for day in days)).river.flows
    assert flows.tolist() == [1.5] * 100


@pytest.mark.parametrize("separator", [",", ", ", ";", " ", "\t"])
def test_flows_on_one_line(separator):
    flows = [117, 150, 203, 115, 80, 118, 82, 79, 58, 45, 57, 152]
    river = read(separator.join(map(str, flows))).river
    assert river.flows.tolist() == flows
    record = read(separator.join(map(str, [*flows, -3])))
    assert any("left out 1 value below zero" in note for note in record.notes)

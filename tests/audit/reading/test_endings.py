"""Files that end too soon, or go on with nothing."""

import pytest

from headrace.errors import InputError
from tests.audit.reading.samples import HEADER, assert_clean, noted, read, rows, text

CLEAN = text([HEADER, *rows()])


@pytest.mark.parametrize("last", ["2", "2024-03-1", "2024-03-15 00:00:00,3", '"2024-03-15 0'])
@pytest.mark.parametrize("padding", ["", "\0" * 300])
def test_a_file_that_ends_within_a_row_is_refused_until_that_is_allowed(last, padding):
    with pytest.raises(InputError, match=r"log0.csv: .*truncated.*line 146.*--allow-truncated"):
        read(CLEAN + last + padding)
    log = read(CLEAN + last + padding, table={"allow_truncated": True})
    assert_clean(log)
    assert noted(log, "cut short", "line 146")


def test_a_cut_within_a_stations_name_or_the_first_row():
    named = text([["Site", *HEADER], *(["Galkot", *row] for row in rows())])
    for file in (named + "Ga", text([HEADER]) + "2024-03-15 00:00:00,3"):
        with pytest.raises(InputError, match="truncated"):
            read(file)


@pytest.mark.parametrize("footer", ["Total,4321", "End of report", "# 144 rows", "  "])
def test_a_footer_with_no_line_end_is_no_cut(footer):
    assert_clean(read(CLEAN + footer))


def test_a_whole_last_row_needs_no_line_end_even_where_remarks_come_and_go():
    table = [[*row, "ok"] if at % 9 else row for at, row in enumerate(rows()[::-1])][::-1]
    assert_clean(read(text([[*HEADER, "remark"], *table]).rstrip()))


@pytest.mark.parametrize("blank", ["\n", "\r\n", ",,\n", " \n"])
def test_blank_lines_at_the_end_are_left_off(blank):
    assert_clean(read(CLEAN + blank * 2_000_000))


def test_millions_of_blank_lines_among_the_rows_are_refused():
    with pytest.raises(InputError, match="limit of 1,000,000 blank"):
        read(CLEAN + "\n" * 3_000_000 + "2024-03-15 00:00:00,3,1\n")


@pytest.mark.parametrize("lost", range(1, 7))
def test_a_cut_within_the_last_number_shows_where_decimals_are_fixed(lost):
    whole = text([HEADER, *rows(number="{:.5f}".format)]).rstrip()
    assert_clean(read(whole))
    with pytest.raises(InputError, match=r"truncated.*line 145"):
        read(whole[:-lost])


def test_a_short_last_number_is_whole_where_zeros_are_dropped():
    assert read(CLEAN + "2024-03-15 00:00:00,30,0.3").columns["u1.flow"][-1] == 0.3

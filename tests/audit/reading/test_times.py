"""A clean log's times, written again in other ways."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from headrace.errors import InputError
from tests.audit.reading.samples import (
    HEADER,
    TIMES,
    ZONE,
    assert_clean,
    iso,
    noted,
    plant,
    read,
    rows,
    text,
)

NEPALI_DIGITS = str.maketrans("0123456789", "०१२३४५६७८९")
# 1 Chaitra 2080 was 14 March 2024, and Falgun had 30 days.
BIKRAM_SAMBAT = {12: "2080-11-29", 13: "2080-11-30", 14: "2080-12-01"}


def serial(time):
    return (time - datetime(1899, 12, 30, tzinfo=ZONE)) / timedelta(days=1)


def with_24(time):
    before = time - timedelta(minutes=1)
    return [f"{before:%d.%m.%Y}", f"{time:%H:%M}".replace("00:00", "24:00")]


def log_with(names, time):
    return text([[*names, *HEADER[1:]], *rows(time)], ";")


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M",
        "%Y-%m-%dT%H:%M:%S.000",
        "%Y-%m-%dT%H:%M:%S+05:45",
        "%Y-%m-%d %H:%M:%S %z",
        "%Y-%m-%d %H:%M NPT",
        "%Y/%m/%d %H:%M",
        "%Y.%m.%d %H.%M.%S",
        "%Y-%m-%d_%H-%M-%S",
        "%Y%m%d%H%M",
        "%Y%m%d%H%M%S",
        "%Y%m%dT%H%M%S",
        "%Y%m%d %H%M",
        "[%Y-%m-%d %H:%M:%S]",
        '="%Y-%m-%d %H:%M"',
        "%d/%b/%Y:%H:%M:%S %z",
        "%d.%m.%Y %H:%M - %d.%m.%Y 23:59",
        "%Y-%m-%d %H:%M - 23:59",
        "%Y%m%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%d.%m.%Y %H:%M:%S",
        "%d.%m.%y %H:%M",
        "%d-%m-%Y %Hh%M",
        "%m/%d/%Y %H:%M",
        "%m/%d/%y %I:%M:%S %p",
        "%m/%d/%Y, %I:%M %p",
        "%y/%m/%d %H:%M",
        "%d-%b-%y %H:%M",
        "%d%b%Y:%H:%M:%S",
        "%d %B %Y %I:%M%p",
        "%b %d, %Y %I:%M %p",
        "%a %b %d %H:%M:%S %Y",
        "%H:%M %d/%m/%Y",
        "%Y年%m月%d日 %H:%M",
    ],
)
def test_one_column(form):
    order = "ymd" if form.startswith("%y") else None
    assert_clean(read(log_with(["time"], lambda t: t.strftime(form)), times={"order": order}))


WAYS = {
    "UTC": (["time"], lambda t: f"{t.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"),
    "offsets that change": (["time"], lambda t: (t.astimezone(UTC) if t.minute else t).isoformat()),
    "zone in the header": (["Time (UTC)"], lambda t: iso(t.astimezone(UTC))),
    "zone in the name": (["timestamp_utc"], lambda t: iso(t.astimezone(UTC))),
    "offset in the header": (["Date Time, GMT-04:00"], lambda t: iso(t - timedelta(hours=9.75))),
    "named zone": (["Time [Asia/Kolkata]"], lambda t: iso(t - timedelta(minutes=15))),
    "column of zones": (["datetime", "tz_cd"], lambda t: [iso(t - timedelta(hours=10.75)), "EST"]),
    "serial": (["time"], serial),
    "short serial": (["Date"], lambda t: f"{serial(t):.4f}"),
    "serial and fraction": (["Date", "Time"], lambda t: [int(serial(t)), serial(t) % 1]),
    "serial and clock": (["Date", "Time"], lambda t: [int(serial(t)), f"{t:%H:%M}"]),
    "epoch": (["ts"], lambda t: int(t.timestamp())),
    "epoch unnamed": ([""], lambda t: t.timestamp()),
    "epoch milliseconds": (["time"], lambda t: int(t.timestamp() * 1000)),
    "two columns": (["Date", "Time"], lambda t: [f"{t:%d/%m/%Y}", f"{t:%I:%M %p}"]),
    "time before date": (["Time", "Date"], lambda t: [f"{t:%H:%M}", f"{t:%F}"]),
    "date with midnight": (["Date", "Time"], lambda t: [f"{t:%F} 00:00:00", f"{t:%T}"]),
    "hhmm": (["Date", "Time"], lambda t: [f"{t:%Y%m%d}", t.hour * 100 + t.minute]),
    "hours": (["Date", "Hour"], lambda t: [f"{t:%F}", t.hour + t.minute / 60]),
    "6.30": (["Date", "Time"], lambda t: [f"{t:%F}", f"{t:%H.%M}"]),
    "span": (
        ["Date", "Time"],
        lambda t: [f"{t:%F}", f"{t:%H:%M}-{t + timedelta(hours=0.5):%H:%M}"],
    ),
    "span after the date": (["t"], lambda t: f"{t:%F %H:%M}-{t + timedelta(minutes=29):%H:%M}"),
    "offset like a span": (["t"], lambda t: f"{t - timedelta(hours=10.75):%d/%m/%Y %H:%M}-05:00"),
    "24:00": (["Datum", "Zeit"], with_24),
    "24:00 in one column": (["Zeit"], lambda t: " ".join(with_24(t))),
    "no clock at midnight": (["time"], lambda t: iso(t).removesuffix(" 00:00:00")),
    "date once a day": (
        ["Date", "Time"],
        lambda t: ["" if t.hour or t.minute else f"{t:%F}", f"{t:%H:%M}"],
    ),
    "parts": (
        ["Year", "Month", "Day", "Hour", "Minute"],
        lambda t: [t.year, t.month, t.day, t.hour, t.minute],
    ),
    "day of year": (["Year", "DOY", "hhmm"], lambda t: [t.year, f"{t:%j}", f"{t:%H%M}"]),
    "Bikram Sambat": (["miti"], lambda t: f"{BIKRAM_SAMBAT[t.day]} {t:%H:%M}"),
    "Devanagari": (
        ["मिति", "समय"],
        lambda t: [c.translate(NEPALI_DIGITS) for c in (BIKRAM_SAMBAT[t.day], f"{t:%H:%M}")],
    ),
    "Nepali months": (
        ["date"],
        lambda t: {12: "29 फागुन", 13: "30 Falgun", 14: "1 Chaitra"}[t.day] + f" 2080 {t:%H:%M}",
    ),
}


@pytest.mark.parametrize("way", WAYS)
def test_other_ways(way):
    assert_clean(read(log_with(*WAYS[way])))


def test_a_zone_in_the_preamble_is_used_but_not_that_of_the_export_time():
    in_utc = log_with(["time"], lambda t: iso(t.astimezone(UTC)))
    assert_clean(read("Time zone: UTC\n" + in_utc))
    assert_clean(read(in_utc, times={"timezone": "UTC"}))
    assert_clean(read("Export time: 2024-04-01 10:00 UTC\n" + log_with(["time"], iso)))


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("t", lambda t: (t - TIMES[0]).total_seconds()),
        ("Elapsed [h]", lambda t: (t - TIMES[0]) / timedelta(hours=1)),
        ("minutes", lambda t: (t - TIMES[0]) // timedelta(minutes=1)),
        ("clock", lambda t: f"{t:%H:%M}"),
    ],
)
def test_times_with_no_dates_need_a_start(name, time):
    with pytest.raises(InputError, match="--start"):
        read(log_with([name], time))
    for start in ("2024-03-12", "2024-03-12T00:00+05:45"):
        assert_clean(read(log_with([name], time), times={"start": start}))


def early(form, name="time"):
    times = [datetime(2024, 2, day, hour, tzinfo=ZONE) for day in (3, 4) for hour in (0, 12)]
    return text([[name, "u1.power"], *([time.strftime(form), 30] for time in times)])


def first_day(log):
    return f"{datetime.fromtimestamp(log.columns.time[0], ZONE):%F}"


def test_day_and_month_that_cannot_be_told_apart_are_not_guessed():
    file = early("%d/%m/%Y %H:%M")
    with pytest.raises(InputError, match=r"line 2 .*--day-first or --month-first"):
        read(file)
    assert first_day(read(file, times={"order": "dmy"})) == "2024-02-03"
    assert first_day(read(file, times={"order": "mdy"})) == "2024-03-02"
    assert first_day(read(file, on=plant(more='[logs]\ndate_order = "dmy"'))) == "2024-02-03"


def test_the_header_or_another_file_settles_day_and_month():
    assert first_day(read(early("%m/%d/%Y %H:%M", "time (mm/dd/yyyy)"))) == "2024-02-03"
    later = "time,u1.power\n02/13/2024 00:00,30\n"
    assert first_day(read(early("%m/%d/%Y %H:%M"), later)) == "2024-02-03"


def test_dates_in_both_orders_are_refused():
    with pytest.raises(InputError, match=r"line 2 .* day first, but line 3"):
        read("time,u1.power\n13/02/2024 00:00,30\n02/14/2024 00:00,30\n")


def test_a_short_year_that_may_come_first_is_not_guessed():
    with pytest.raises(InputError, match="--year-first"):
        read(log_with(["time"], lambda t: f"{t:%y/%m/%d %H:%M}"))


def test_a_spreadsheets_months_are_read_but_not_days_with_no_year():
    log = read("Month,u1.power\nNov-23,30\nDec-23,31\nJan-24,32\n")
    assert first_day(log) == "2023-11-01"
    assert log.rows == 3
    assert noted(log, "'Nov-23' was read as a month and its year")
    with pytest.raises(InputError, match="no year"):
        read("Day,u1.power\nJan-30,30\nJan-31,31\nFeb-01,32\nFeb-02,32\n")


def around(change, minutes, zone="Europe/Oslo"):
    instants = change.timestamp() + 60 * np.arange(-240, 240, minutes)
    stamps = [iso(datetime.fromtimestamp(instant, ZoneInfo(zone))) for instant in instants]
    return instants, [[stamp, 20 + n / 100] for n, stamp in enumerate(stamps)]


@pytest.mark.parametrize("minutes", [10, 60])
@pytest.mark.parametrize("month_day", [(3, 31), (10, 27)])
def test_clock_changes_in_any_order_and_cut_anywhere(month_day, minutes):
    instants, table = around(datetime(2024, *month_day, 1, tzinfo=UTC), minutes)
    cuts = [[table[:at], table[at:]] for at in range(1, len(table))]
    for files in [[table], [table[::-1]], *cuts]:
        log = read(*(text([HEADER[:2], *file]) for file in files), on=plant("Europe/Oslo"))
        np.testing.assert_array_equal(log.columns.time, instants)
        np.testing.assert_array_equal(log.columns["u1.power"], [row[1] for row in table])


def test_a_logger_that_keeps_winter_time_is_noticed():
    instants, table = around(datetime(2024, 3, 31, 1, tzinfo=UTC), 30, zone="Etc/GMT-1")
    file, oslo = text([HEADER[:2], *table]), plant("Europe/Oslo")
    assert noted(read(file, on=oslo), "2 rows", "line 10", "--timezone")
    log = read(file, on=oslo, times={"timezone": "UTC+1"})
    np.testing.assert_array_equal(log.columns.time, instants)


def test_letters_that_name_several_zones_are_not_guessed():
    file = log_with(["Time (IST)"], lambda t: iso(t - timedelta(minutes=15)))
    with pytest.raises(InputError, match="--timezone"):
        read(file)
    assert_clean(read(file, on=plant("Asia/Kolkata")))


def test_a_map_can_name_the_time_column():
    file = log_with(["saved", "taken"], lambda t: [iso(t + timedelta(days=1)), iso(t)])
    assert_clean(read(file, map=("taken=time",)))


def test_a_date_and_hour_in_ten_digits_are_not_epoch_seconds():
    log = read(text([HEADER, *rows(lambda t: f"{t:%Y%m%d%H}")[::2]]))
    np.testing.assert_array_equal(log.columns.time, [t.timestamp() for t in TIMES[::2]])


@pytest.mark.parametrize("wrong", ["2023-03", "2024-08"])
def test_one_mistyped_date_does_not_stretch_the_period(wrong):
    table = rows()
    table[30][0] = table[30][0].replace("2024-03", wrong)
    log = read(text([HEADER, *table]))
    assert (log.rows, log.columns.time[0]) == (len(TIMES) - 1, TIMES[0].timestamp())
    assert noted(log, "mistyped", "line 32")

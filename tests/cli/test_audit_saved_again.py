"""One clean log, saved again in other ways, gives the same figures through the command."""

import json
from datetime import UTC, datetime

import openpyxl
import pytest
from typer.testing import CliRunner

from headrace_cli.main import gather_commands
from tests.audit.figures.logs import plant_text
from tests.audit.reading.samples import HEADER, POWER, TIMES, rows, text

DEVANAGARI = str.maketrans("0123456789", "०१२३४५६७८९")
DAY_ZERO = datetime(1899, 12, 30, tzinfo=TIMES[0].tzinfo)


def comma(value):
    return str(value).replace(".", ",")


def bikram_sambat(time):
    """12 March 2024 was 29 Falgun 2080, in a month of 30 days."""
    month, day = divmod(time.day - 12 + 28, 30)
    return f"2080-{11 + month}-{day + 1:02} {time:%H:%M}".translate(DEVANAGARI)


def workbook(path):
    book = openpyxl.Workbook()
    for row in [["Mill log"], [], HEADER, *rows(lambda time: time.replace(tzinfo=None))]:
        book.active.append(row)
    book.save(path)


WAYS = {
    "semicolons": text([HEADER, *rows(lambda t: f"{t:%d.%m.%Y %H:%M}", comma)], ";"),
    "utf-16 tabs": text([HEADER, *rows()], "\t", "\r\n").encode("utf-16"),
    "month first": text([HEADER, *rows(lambda t: f"{t:%m/%d/%Y %I:%M %p}")]),
    "two columns": text([["date", *HEADER], *rows(lambda t: [f"{t:%d/%m/%Y}", f"{t:%H:%M}"])]),
    "epoch": text([HEADER, *rows(lambda t: int(t.timestamp()))]),
    "serials": text([HEADER, *rows(lambda t: (t - DAY_ZERO).total_seconds() / 86400)]),
    "utc": text([["time (UTC)", *HEADER[1:]], *rows(lambda t: f"{t.astimezone(UTC):%F %T}")]),
    "bikram sambat": text([HEADER, *rows(bikram_sambat)]),
    "newest first": text([HEADER, *rows()[::-1]]),
    "dressed up": text(
        [["Mill log"], [], HEADER, ["", "kW", "m3/s"], *rows(), [], ["Total", 9, 9]]
    ),
    "xlsx": workbook,
}


def figures(folder, content):
    plant, log = folder / "plant.toml", folder / ("log.xlsx" if callable(content) else "log.csv")
    plant.write_text(plant_text(governor="flow"))
    if callable(content):
        content(log)
    else:
        log.write_bytes(content if isinstance(content, bytes) else content.encode())
    done = CliRunner().invoke(
        gather_commands("audit"), ["audit", str(plant), str(log), "--json"], catch_exceptions=False
    )
    return json.loads(done.stdout) | {"notes": None}


@pytest.mark.parametrize("way", WAYS)
def test_the_figures_do_not_depend_on_how_the_log_was_saved(tmp_path, way):
    clean = figures(tmp_path, text([HEADER, *rows()]))
    assert clean["energy_kwh"] == pytest.approx(sum(POWER) / 2)
    assert figures(tmp_path, WAYS[way]) == clean

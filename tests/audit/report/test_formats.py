import csv
import io
import json
import subprocess

import numpy as np
import openpyxl
import pytest
from axe_playwright_python.sync_playwright import Axe
from rich.console import Console

from headrace.plant import load_plant, parse_plant
from headrace_audit.audit import audit
from headrace_audit.logs import LogOptions, read_logs
from headrace_audit.report import FORMATS, fonts, render
from headrace_audit.report.contents import report
from headrace_audit.report.terminal import print_summary
from tests.audit.figures.logs import audited, columns, instants, plant_text
from tests.rig import ROOT, program

SCRIPT = "<script>alert(1)</script> [red]&amp; {{ 7*7 }}"


@pytest.fixture(scope="module")
def example():
    plant = load_plant(ROOT / "examples" / "galkot.toml")
    return audit(
        plant, read_logs(plant, [ROOT / "examples" / "galkot-log.csv"], LogOptions()).columns
    )


@pytest.fixture(scope="module")
def hostile():
    top = f'name = "{SCRIPT}"\ntariff = {{ currency = "=1+1", per_kwh = 8 }}'
    table = columns(instants(48), {"u1.power": 30})
    notes = ["=1+1", SCRIPT, "\x1b[2Jwiped"]
    return audit(parse_plant(plant_text(top)), table, notes=notes, sources=[SCRIPT])


def summary(result):
    console = Console(file=io.StringIO(), width=100)
    print_summary(result, console)
    return console.file.getvalue()


def pdf_text(result):
    command = [program("pdftotext"), "-", "-"]
    done = subprocess.run(command, input=render(result, "pdf"), capture_output=True, check=True)
    return " ".join(done.stdout.decode().split())


def test_the_page_needs_nothing_else_fits_a_phone_and_is_accessible(example, browser):
    page, asked = browser.new_page(viewport={"width": 360, "height": 700}), []
    page.on("request", asked.append)
    page.set_content(render(example, "html").decode())
    assert page.locator("main > *").first.inner_text().startswith("Galkot made")
    assert page.locator("h2").first.inner_text() == "Losses, dearest first"
    assert page.locator("figure svg").count() >= 8
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert not asked
    checked = Axe().run(page)
    assert not checked.violations_count, checked.generate_report()
    page.close()


def test_the_pdf_says_what_the_page_says(example):
    document, text = report(example), pdf_text(example)
    charts = [c for s in document.sections for b in s.blocks for c in getattr(b, "charts", ())]
    for words in (document.verdict, *(each.title for each in (*document.sections, *charts))):
        assert words in text


def test_the_printed_ledger_adds_up(example):
    (section,) = (s for s in report(example).sections if s.title == "Where the energy went")
    table = section.blocks[0]
    for column in (1, 3):
        rated, *lost, made = (
            int(r[column].replace(",", "")) for r in table.rows[: table.strong[1] + 1]
        )
        assert rated - sum(lost) == made


def test_spreadsheets_hold_the_json_s_figures_as_numbers(example):
    data = example.to_json()
    rows = list(csv.DictReader(io.StringIO(render(example, "csv").decode("utf-8-sig"))))
    assert [(row["month"], row["unit"]) for row in rows[1:3]] == [
        ("all", "u1"),
        ("2025-01", "plant"),
    ]
    assert float(rows[0]["losses_kwh.rack"]) == data["losses_kwh"]["rack"]
    head, first, *_ = openpyxl.load_workbook(io.BytesIO(render(example, "xlsx")))["Figures"].values
    assert first[head.index("energy_kwh")] == data["energy_kwh"]


def test_users_text_stays_text_in_every_output(hostile):
    page = render(hostile, "html").decode()
    assert "<script" not in page
    assert "&lt;script&gt;alert(1)" in page
    assert SCRIPT in pdf_text(hostile)
    assert SCRIPT in summary(hostile)
    assert "\x1b" not in summary(hostile)
    cells = [c for row in csv.reader(io.StringIO(render(hostile, "csv").decode())) for c in row]
    assert "'=1+1" in cells
    assert "=1+1" not in cells
    book = openpyxl.load_workbook(io.BytesIO(render(hostile, "xlsx")))
    kinds = {c.data_type for sheet in book for row in sheet for c in row if c.value == "=1+1"}
    assert kinds == {"s"}


@pytest.mark.parametrize("name", ["गल्कोट", "Чуйская ГЭС", "小水电", "Řeka 🌊"])
def test_a_name_in_any_script_gives_a_pdf(name):
    result = audited(instants(5), {"u1.power": 40}, top=f'name = "{name}"')
    text = pdf_text(result)
    assert "made 200 kWh" in text
    assert ("Audit of mill" in text) != fonts.can_show(name)


@pytest.mark.parametrize(
    ("count", "step", "values"),
    [
        (1, 60, {"u1.power": 40}),
        (1, 60, {"u1.energy": 40}),
        (3, 60, {"u1.power": np.nan}),
        (48, 3600, {"u1.power": 0}),
        (48, 3600, {"u1.power": -0.2, "u1.flow": 0, "load": 0}),
        (48, 3600, {"water_temp": 12}),
        (90, 86400, {"u1.energy": 500 * np.arange(90), "load_energy": 300 * np.arange(90)}),
        (900, 8 * 3600, {"load": 20}),
    ],
)
@pytest.mark.parametrize("top", ["", 'tariff = { currency = "NPR", per_kwh = 0 }'])
def test_a_poor_log_gives_every_format_and_no_nonsense(count, step, values, top):
    result = audited(instants(count, step), values, top=top, units=2)
    files = {kind: render(result, kind) for kind in FORMATS}
    assert json.loads(files["json"])["rows"] == count
    for text in (files["html"].decode(), summary(result)):
        assert not {"nan", "None", "inf"} & set(text.replace(",", " ").split())


def test_a_loss_that_an_unwatched_part_may_have_caused_says_so():
    time = instants(48 * 12, step=300)
    power = np.where(np.arange(len(time)) < 288, 50, 40)
    values = {"u1.power": power, "u1.flow": 0.4, "u1.inlet_pressure": 212, "u1.frequency": 50}
    hedge = "A high tailwater would look the same"
    assert hedge in render(audited(time, values), "html").decode()
    watched = render(audited(time, values | {"tailwater_level": 1.0}), "html").decode()
    assert "less than the water that reached it" in watched
    assert hedge not in watched

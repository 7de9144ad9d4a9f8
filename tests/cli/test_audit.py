"""`headrace audit` as its users run it."""

import json
import os
import pty
import re
import subprocess
import zipfile

import numpy as np
import pytest

from headrace.assessment import assess
from headrace.plant import load_plant
from tests.audit.figures.logs import columns, instants, plant_text, write_log
from tests.rig import HEADRACE, ROOT, run_headrace

approx = pytest.approx
EXAMPLE = (ROOT / "examples" / "galkot.toml", ROOT / "examples" / "galkot-log.csv")


@pytest.fixture
def plant(tmp_path):
    path = tmp_path / "plant.toml"
    path.write_text("# Our mill\n" + plant_text(governor="flow"))
    return path


@pytest.fixture
def worn(tmp_path):
    """A unit well under its design from the start, which loses a tenth more in April."""
    time = instants(61 * 24)
    april = np.arange(len(time)) >= 31 * 24
    flow = np.tile([0.28, 0.31, 0.34, 0.37, 0.4, 0.35], len(time) // 6)
    flow[-48:] = 0.12
    power = 9.81 * flow * 22 * 0.45 * np.where(april, 0.9, 1)
    return write_log(tmp_path / "log.csv", time, {"u1.power": power, "u1.flow": flow})


def audited(*arguments):
    done = run_headrace("audit", *arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_the_manual_s_walk_through_is_what_the_command_prints(tmp_path):
    outs = [word for kind in ("html", "pdf", "xlsx", "csv") for word in ("--out", f"a.{kind}")]
    done = run_headrace("audit", *EXAMPLE, *outs, cwd=tmp_path)
    manual = (ROOT / "docs" / "audit.md").read_text()
    shown = re.search(r"```text\n(Audit of.*?)```", manual, re.DOTALL)[1]
    for passage in shown.split("..."):
        assert " ".join(passage.split()) in " ".join(done.stdout.split())
    starts = [(tmp_path / name).read_bytes()[:4] for name in outs[1::2]]
    assert starts == [b"<!do", b"%PDF", b"PK\x03\x04", b"\xef\xbb\xbfm"]


def test_a_baseline_shows_later_wear_and_where_it_is_out_of_its_range(plant, worn):
    found = audited(plant, worn, "--baseline", "2024-03-01..2024-03-31")
    ratios = [month["performance_ratio"] for month in found["months"]]
    assert ratios == approx([1, 0.9], abs=0.01)
    assert any("outside the flows and heads" in note and "48 h" in note for note in found["notes"])


def test_a_saved_baseline_stays_fixed_and_is_used_live(plant, worn):
    audited(plant, worn, "--baseline", "2024-03..2024-03", "--save-baseline", plant)
    assert plant.read_text().startswith("# Our mill\n")
    later = audited(plant, worn, "--period", "2024-04-01..")
    assert later["performance_ratio"] == approx(0.9, abs=0.01)
    live, _ = assess(load_plant(plant), columns(instants(1), {"u1.flow": 0.34}))
    assert live.derived["u1.expected_power"] == approx(9.81 * 0.34 * 22 * 0.45, rel=0.01)
    audited(plant, worn, "--baseline", "2024-04..2024-04", "--save-baseline", plant)
    assert load_plant(plant).units[0].baseline.period == "2024-04..2024-04"


def test_max_gap(plant, tmp_path):
    log = write_log(tmp_path / "log.csv", np.delete(instants(24), [5, 6]), {"u1.power": 40})
    assert audited(plant, log, "--max-gap", "3h")["energy_kwh"] == 24 * 40


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--baseline", "March"], "write it like 2024-01-01..2024-03-31"),
        (["--baseline", "2020-01-01..2020-02-01"], "the log runs from 1 Mar 2024"),
        (["--period", "2024-04..2024-02"], "ends before it starts"),
        (["--save-baseline", "new.toml"], "needs --baseline"),
        (["--max-gap", "3 m3/s"], "--max-gap"),
        (["--out", "report.docx"], "one of .html, .pdf"),
        (["--out", "nowhere/report.pdf"], "no folder nowhere"),
        (["--out", "log.csv"], "would overwrite an input"),
    ],
)
def test_a_bad_flag_is_named(plant, worn, flags, message):
    before = worn.read_bytes()
    done = run_headrace("audit", plant, worn, *flags, cwd=worn.parent)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert worn.read_bytes() == before


def write_bomb(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/workbook.xml", "<workbook/>")
        book.writestr("xl/worksheets/sheet1.xml", " " * 1000)
        book.filelist[-1].file_size = 3 * 2**30


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("empty.csv", lambda path: path.write_bytes(b"")),
        ("binary.csv", lambda path: path.write_bytes(np.random.default_rng(0).bytes(5000))),
        ("cut.xlsx", lambda path: path.write_bytes(b"PK\x03\x04" + bytes(200))),
        ("bomb.xlsx", write_bomb),
    ],
)
def test_a_broken_file_exits_2(plant, tmp_path, name, write):
    write(tmp_path / name)
    done = run_headrace("audit", plant, tmp_path / name)
    assert done.returncode == 2
    assert name in done.stderr
    assert "Traceback" not in done.stderr


def test_a_terminal_is_shown_progress(plant, worn):
    ours, theirs = pty.openpty()
    command = [*HEADRACE, "audit", plant, worn, "--json"]
    environment = os.environ | {"TERM": "xterm"}
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=theirs, env=environment, check=True
    )
    shown = os.read(ours, 2**16).decode(errors="replace")
    os.close(ours), os.close(theirs)
    assert "Reading" in shown
    assert json.loads(done.stdout)["rows"] == 61 * 24

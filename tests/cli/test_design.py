import json
import re

import pytest
from typer.testing import CliRunner

from headrace.errors import InputError
from headrace.plant import load_plant, parse_plant
from headrace_cli.commands import design, init
from tests.rig import ROOT, run_headrace

EXAMPLES = ROOT / "examples"
GALKOT = EXAMPLES / "galkot.toml"
FLAGS = ["--head", "22 m", "--flow", "421 l/s", "--power", "50 kW", "--turbine", "crossflow"]


def run(command, *arguments, typed=None):
    result = CliRunner().invoke(
        command.app, list(map(str, arguments)), input=typed, catch_exceptions=False
    )
    assert result.exit_code == 0, result.output
    return result.stdout


def figures(*arguments):
    return json.loads(run(design, *arguments, "--json"))


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "power"), [("galkot", 50), ("jhankre", 500), ("cha-khola", 16), ("la-marea", 1100)]
)
def test_each_example_makes_its_rating_without_a_warning(name, power):
    path = EXAMPLES / f"{name}.toml"
    found = figures(path)
    assert (found["expected_power_kw"], found["warnings"]) == (pytest.approx(power, 1e-4), [])
    assert sum(found["monthly_energy_kwh"]) == pytest.approx(found["annual_energy_kwh"])
    assert f"should make {power:,} kW" in run(design, path)


def test_the_keys_that_scripts_rely_on():  # Practical Action, Galkot
    found = json.loads(run_headrace("design", GALKOT, "--json").stdout)
    losses = found["head_loss_m"]
    assert losses["friction"] + losses["fittings"] == pytest.approx(1.168, rel=0.002)
    assert losses["total"] == pytest.approx(losses["rack"] + 1.168, rel=0.002)
    assert found["net_head_m"] == pytest.approx(22 - losses["total"])
    assert found["wave_speed_m_s"] == pytest.approx(948.7, rel=0.001)


def test_the_spanish_plants_figures_draw_a_warning():  # Layman's Guidebook
    run(init, "--head", "5 m", "--flow", "104 m3/s", "--power", "5000 kW", "--turbine", "kaplan")
    found = figures("plant.toml")
    (warning,) = found["warnings"]
    assert all(figure in warning for figure in ["5,000 kW", "104 m3/s", "5 m", "98 %"])
    assert found["wave_speed_m_s"] is None
    assert warning in run(design, "plant.toml")


@pytest.mark.parametrize(
    ("flow", "power", "warning"),
    [
        ("0 l/s", 0, ""),
        ("20 l/s", 0, "under the minimum flow"),
        ("210.5L/s", 23.6, ""),
        ("500 l/s", 53.7, "take only 463 l/s"),
        ("100 m3/s", 0, "cannot pass"),
    ],
)
def test_working_points(flow, power, warning):
    found = figures(GALKOT, "--flow", flow, "--out", "page.html")
    assert found["expected_power_kw"] == pytest.approx(power, abs=0.05)
    assert len(found["warnings"]) == bool(warning)
    assert warning in "".join(found["warnings"])


def test_river_flows_give_duration_and_energy(records):
    found = figures(GALKOT, "--river-flows", records / "river" / "gkd_abfluss_15325004.csv")
    assert [found["flow_duration_m3_s"][key] for key in ("5", "50", "95")] == [0.82, 0.34, 0.18]
    assert 8760 * found["firm_power_kw"] < found["annual_energy_kwh"] < 8760 * 50
    assert "Mittelwert" in found["notes"][0]


def test_the_page_stands_alone_fits_a_phone_and_keeps_text_as_text(browser, tmp_path):
    name = "<script>alert(1)</script> [red]"
    text = (EXAMPLES / "jhankre.toml").read_text().replace('"Jhankre"', f'"{name}"')
    (tmp_path / "odd.toml").write_text(text)
    assert name in run(design, "odd.toml", "--out", "page.html")
    page, requests = browser.new_page(viewport={"width": 360, "height": 640}), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "page.html").as_uri())
    assert len(requests) == 1
    assert page.inner_text("h1") == f"{name}: design"
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    titles = {plot.get_attribute("aria-label") for plot in page.query_selector_all("svg")}
    assert titles > {
        "Power against flow",
        "Head loss against flow",
        "Flow duration",
        "Energy by month",
    }


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--flow", "421"], "--flow: '421' has no unit"),
        (["--flow", "-1 l/s"], "--flow: should be from 0"),
        (["--unit", "l/s"], "need --river-flows"),
        (["--river-flows", "none.csv"], "none.csv"),
        (["--out", "galkot.toml"], "end its name in .html"),
    ],
)
def test_bad_flags_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        run(design, GALKOT, *arguments)


def test_a_bad_file_exits_2_with_every_error(tmp_path):
    (tmp_path / "bad.toml").write_text(GALKOT.read_text().replace(' m"', ' kW"'))
    result = run_headrace("design", "bad.toml")
    assert (result.returncode, result.stdout) == (2, "")
    assert len(re.findall(r"bad.toml, line \d+: .*unit of power", result.stderr)) == 5


def test_init_asks_four_questions_and_again_after_a_slip():
    run(init, "My Mill.toml", typed="22\n22 m\n421 l/s\n50 kW\nCross-flow\n")
    assert load_plant("My Mill.toml").id == "my-mill"
    assert figures("My Mill.toml")["expected_power_kw"] == 50


def test_init_takes_flags_and_keeps_odd_names():
    name = 'Río "Frío" \\ $id'
    run(
        init,
        *FLAGS,
        "--name",
        name,
        "--timezone",
        "America/La_Paz",
        "--units",
        2,
        "--governor",
        "elc",
    )
    plant = load_plant("rio-frio-id.toml")
    assert (plant.name, plant.timezone, plant.rated_power) == (name, "America/La_Paz", 100)
    assert plant.units[1].governor == "elc"


def test_every_line_that_init_leaves_as_a_comment_works(tmp_path):
    run(init, *FLAGS)
    text = re.sub(r"(?m)^# (?=\w+ = |\[)", "", (tmp_path / "plant.toml").read_text())
    plant = parse_plant(text)
    assert all([plant.penstock, plant.rack, plant.devices, plant.tariff, plant.supply_hours])


def test_init_replaces_nothing_unless_forced(tmp_path):
    (tmp_path / "plant.toml").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        run(init, *FLAGS)
    assert (tmp_path / "plant.toml").read_text() == "mine"
    run(init, *FLAGS, "--force")
    assert load_plant("plant.toml").gross_head == 22


def test_init_names_every_flag_that_is_wrong_or_missing(tmp_path):
    with pytest.raises(InputError, match=r"--head: '22' has no unit.*\n--turbine: .*'pelton'"):
        run(init, "--head", "22", "--turbine", "pelten")
    with pytest.raises(InputError, match="give --power, --turbine"):
        run(init, *FLAGS[:4])
    assert not list(tmp_path.iterdir())

import subprocess
import sys
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from docs.plant_file import PAGE, refreshed
from headrace.assessment.derived import PLANT_DERIVED
from headrace.errors import InputError
from headrace.plant import load_plant, parse_plant
from tests.rig import ROOT

SMALLEST = """\
id = "mill"
name = "Río"
timezone = "Asia/Kathmandu"
gross_head = "22 m"

[[units]]
id = "u1"
turbine = "crossflow"
rated_power = "50 kW"
design_flow = "0.421 m³/s"
"""
PIPE = '[[penstock]]\nlength = "35 m"\ndiameter = "400 mm"\n'
EXAMPLES = [path.read_text() for path in sorted((ROOT / "examples").glob("*.toml"))]


def errors(text):
    with pytest.raises(InputError) as refusal:
        parse_plant(text, "mill.toml")
    return str(refusal.value).splitlines()


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252"])
def test_a_file_saved_by_notepad_reads_the_same(tmp_path, encoding, newline):
    path = tmp_path / "mill.toml"
    path.write_text(SMALLEST, encoding=encoding, newline=newline)
    assert load_plant(path) == parse_plant(SMALLEST)


def test_an_unknown_code_page_is_refused_rather_than_garbled(tmp_path):
    path = tmp_path / "mill.toml"
    path.write_text(SMALLEST.replace("Río", "Мельница").replace("³", "3"), encoding="cp1251")
    with pytest.raises(InputError, match="line 2: not UTF-8"):
        load_plant(path)


def test_choices_in_any_spelling_and_a_head_as_a_pressure():
    plant = parse_plant(SMALLEST.replace("crossflow", "Cross-Flow").replace("22 m", "2.1 bar"))
    assert (plant.units[0].turbine, plant.gross_head) == ("crossflow", pytest.approx(21.407, 1e-4))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"22 m"', "22", "line 4: gross_head: '22' has no unit"),
        ('"22 m"', "22 m", 'line 4: gross_head: needs quotes: write gross_head = "22 m"'),
        ('"22 m"', "“22 m”", "line 4: gross_head: has curly quotes"),
        (' "22 m"', '\u00a0"22 m"', "line 4: gross_head: has a no-break"),
        ('"22 m"', '"1,250 m"', "line 4: gross_head: the comma in '1,250 m' is ambiguous"),
        ('"22 m"', '"-22 m"', "line 4: gross_head: should be more than 0"),
        ('"22 m"', '"22 m', "line 4: not valid TOML"),
        ("gross_head", "head", "line 4: head: unknown key: did you mean 'gross_head'?"),
        ("name", "id", "line 2: not valid TOML: this is given twice"),
        ("Asia/Kathmandu", "kathmandu", "did you mean 'Asia/Kathmandu'?"),
        ("[[units]]", "[units]", "line 6: units: is a list of tables: head each one [[units]]"),
        ("50 kW", "50 l/s", "line 9: units[1].rated_power: 'l/s' is a unit of flow"),
        ("50 kW", "62 kVA", "apparent power"),
        ("crossflow", "pelten", "line 8: units[1].turbine: 'pelten' is not known: did you mean"),
        ('turbine = "crossflow"', "", "line 6: units[1].turbine: is missing"),
        ('id = "mill"', 'id = "mill"\nformat = 99', "from a newer Headrace"),
        ('id = "mill"', 'id = "mill"\nformat = "2"', "format 2 is from a newer Headrace"),
        ('id = "mill"', 'id = "mill"\nformat = 2.0', "format 2 is from a newer Headrace"),
        ('id = "mill"', 'id = "mill"\nformat = "toml"', "write format = 1"),
    ],
)
def test_one_slip_gives_one_error_with_its_place_and_cause(old, new, message):
    (error,) = errors(SMALLEST.replace(old, new))
    assert error.startswith("mill.toml")
    assert message in error


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("jets = true", "units[1].jets: true and false are not values"),
        ("efficiency = [[1, true]]", "true and false are not values"),
        ("efficiency = [[1, 58]]", 'looks like a percentage: write 0.58 or "58 %"'),
        ("efficiency = [[1, 0.5], [0.5, 0.4]]", "larger than the one before"),
        ("efficiency = [[1]]", "should be a pair"),
        ("opening_flow = [[0, 0], [1, 1]]", "opening in %"),
        ('minimum_flow = "1 m3/s"', "more than design_flow"),
        ('supply = "grid"', "belongs at the top of the file"),
        ('wall = "3 mm"', "belongs under penstock"),
        (PIPE + "fittings_k = 0,8", "write a number with a point"),
        (PIPE + "fittings_k = nan", "penstock[1].fittings_k"),
        (PIPE + 'wall = "3 m"', "check the units"),
        ('[river]\nmonthly_flows = ["1 m3/s"]', "has 1 items, but needs 12"),
        ('[[gauges]]\nsignal = "river_flow"\ntype = "orifice"', "needs area"),
        ('[surge_tank]\narea = "9 m2"', "the penstock has 0 sections"),
        ('[[signals]]\nid = "time"', "signals[1].id: 'time' is a column of Headrace's own"),
        *((f'[[signals]]\nid = "{name}"', "choose another") for name in PLANT_DERIVED),
        ('[[signals]]\nid = "x"\nmin = 5\nmax = 0', "signals[1]: min (5) should be below max (0)"),
        ('[reporting]\nbatch = "1 h"\nkeep = "30 min"', "reporting: keep is shorter than batch"),
        ("[finance]\ninvestment = 5", "needs a tariff"),
        ("deep = " + "[" * 5000, "nested too deeply"),
        ("#" * 300_000, "at most 256 KiB"),
    ],
    ids=lambda text: text[:30],
)
def test_a_doubtful_addition_gives_one_error(more, message):
    (error,) = errors(SMALLEST + more)
    assert message in error


def test_errors_of_syntax_of_keys_and_between_keys_are_listed_at_once():
    text = SMALLEST.replace('"22 m"', "22 m").replace("50 kW", "50") + SMALLEST.split("\n\n")[1]
    text += PIPE.replace("35 m", "35 kW") + 'roughness = "1 mm"\nmanning_n = 0.012\n'
    assert [error.split(": ")[1] for error in errors(text)] == [
        "gross_head",
        "units[1].rated_power",
        "units[2].id",
        "penstock[1]",
        "penstock[1].length",
    ]


@given(
    st.sampled_from(EXAMPLES),
    st.integers(0, 1000),
    st.sampled_from(
        [
            "true",
            "[]",
            "{}",
            "[{}]",
            "[[1]]",
            "-1",
            "1e400",
            '""',
            "1979-05-27",
            "{ a = 1 }",
            '"\\n"',
        ]
    ),
)
def test_any_value_under_any_key_is_read_or_refused_without_a_crash(text, place, value):
    lines = [line for line in text.splitlines() if not line.startswith("#")]
    at = [n for n, line in enumerate(lines) if " = " in line and line[0] != " " and line[-1] != "["]
    number = at[place % len(at)]
    key = lines[number].split()[0]
    lines[number] = f"{key} = {value}"
    changed = "\n".join(lines)
    try:
        assert parse_plant(changed).id == tomllib.loads(changed)["id"]
    except InputError as error:
        refusal = str(error)
    else:
        refusal = key
    assert key in refusal


def test_the_plant_file_needs_no_numpy():
    code = (
        "import sys, headrace.plant as p; p.load_plant(sys.argv[1]); exit('numpy' in sys.modules)"
    )
    assert (
        subprocess.run([sys.executable, "-c", code, ROOT / "examples/galkot.toml"]).returncode == 0
    )


def test_the_reference_is_current():
    text = PAGE.read_text(encoding="utf-8")
    assert text == refreshed(text), "run: python docs/plant_file.py"

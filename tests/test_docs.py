"""Holds the README and the manual against the product."""

import re
import shutil
import tomllib

import pytest
import typer.main

from headrace.plant import parse_plant
from headrace.plant.file import parse_table
from headrace.plant.plant import FORMAT as PLANT_FORMAT
from headrace.plant.wiring import Profile
from headrace.wire import batch, carried, health, link, plant_file, receipt
from headrace_cli.main import gather_commands
from headrace_edge import received, spool
from headrace_server import backup
from tests.edge.powerhouse import DESIGN
from tests.rig import ROOT

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.M | re.S)
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")
HEADRACE = typer.main.get_command(gather_commands())

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return [code for name, code in FENCED.findall(page.read_text()) if name == language]


def prose(page):
    return FENCED.sub("", page.read_text())


def code_lines(page):
    """What a reader might type: lines of code blocks, and spans in backticks."""
    shell = "".join(blocks(page, "sh") + blocks(page, "")).replace("\\\n", " ")
    indented = re.findall(r"^    (\S.*)", prose(page), re.M)
    spans = [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", prose(page))]
    return [*shell.splitlines(), *indented, *spans]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def commands(group=HEADRACE):
    yield group
    for command in getattr(group, "commands", {}).values():
        yield from commands(command)


def flags_of(command):
    named = (flag for option in command.params for flag in (*option.opts, *option.secondary_opts))
    return {"--help", *named}


def mistakes_in(line):
    """The commands and flags in a line that `headrace` does not have."""
    # After -u or -g, the word is the name of a user or a group.
    found = re.search(r"(?<![\w/@.-])(?<!-[ug] )headrace(?::local)? +([a-z].*)", line)
    if not found:
        return []
    words, command = found[1].partition(" #")[0].removesuffix(")").split(), HEADRACE
    while hasattr(command, "commands") and words and words[0] != "...":
        if words[0] in command.commands:
            command = command.commands[words.pop(0)]
        elif command.name == "edge" and words[0].endswith(("PLANT", ".toml")):
            command = command.commands["run"]
        else:
            return [words[0]]
    return sorted(set(FLAG.findall(" ".join(words))) - flags_of(command))


def test_a_wrong_command_or_flag_is_noticed():
    assert mistakes_in("sudo -u headrace headrace edge stats") == ["stats"]
    assert mistakes_in("KEY=$(headrace token add maya --lable x)") == ["--lable"]
    assert mistakes_in("headrace edge galkot.toml --link a --out b") == ["--out"]


@each_page
def test_its_commands_and_flags_exist(page):
    lines = code_lines(page)
    assert {line: mistakes for line in lines if (mistakes := mistakes_in(line))} == {}
    alone = {flag for line in lines if line.startswith("--") for flag in FLAG.findall(line)}
    ours = {flag for command in commands() for flag in flags_of(command)}
    scripts = "".join(path.read_text() for path in (ROOT / "benchmarks").glob("*.py"))
    assert alone - ours - set(FLAG.findall(scripts)) == set()


def test_each_command_has_a_working_example_in_its_help():
    for command in commands():
        examples = re.findall(r"Example: (.*)", " ".join(command.help.split()))
        assert examples, command.name
        assert mistakes_in(examples[0]) == [], command.name


def test_the_variables_exist():
    named = {name for page in PAGES for name in re.findall(r"HEADRACE_\w+", page.read_text())}
    folders = ("cli", "server", "dashboards", "tests")
    sources = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    code = "".join(path.read_text() for path in [*sources, ROOT / "docker-compose.yml"])
    assert named - set(re.findall(r"HEADRACE_\w+", code)) == set()


@each_page
def test_its_links_lead_somewhere(page):
    for address in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        name, _, anchor = address.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), address
        assert not anchor or anchor in anchors(target), address


def test_the_stored_formats_have_the_versions_that_are_stated():
    table = (ROOT / "docs" / "stability.md").read_text()
    migrations = (ROOT / "server" / "headrace_server" / "store" / "migrations").glob("*.sql")
    stated = re.findall(r"^\| [^|]+ \| (?:Migration )?(\d+) \|", table, re.M)
    assert [{int(version)} for version in stated] == [
        {PLANT_FORMAT, link.FORMAT},
        {len(list(migrations))},
        {backup.FORMAT},
        {spool.FORMAT},
        {received.FORMAT},
        {batch.VERSION, receipt.VERSION, health.VERSION, plant_file.VERSION, carried.FORMAT},
    ]


def test_the_readme_lists_every_page():
    manual = README.read_text().partition("## The manual")[2]
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in manual] == []


@pytest.mark.parametrize("snippet", [code for page in PAGES for code in blocks(page, "toml")])
def test_a_toml_snippet_loads(snippet):
    table = tomllib.loads(snippet)
    if "points" in table:
        assert parse_table(Profile, snippet, "the snippet").points
    else:
        plant = parse_plant(snippet if "id" in table else DESIGN + snippet)
        assert plant.model_fields_set >= table.keys()


@pytest.mark.parametrize(
    "example", [code for page in PAGES for code in blocks(page, "python") if "import " in code]
)
def test_a_python_example_runs(example, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "galkot.toml").write_text(DESIGN)
    (tmp_path / "log.csv").write_text("Time,Gen kW\n01/03/2024 10:00,48\n01/03/2024 11:00,49\n")
    monkeypatch.chdir(tmp_path)
    exec(example, {})

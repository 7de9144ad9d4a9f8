"""What `headrace grafana export` writes."""

import json
import re
from itertools import combinations

import pytest
import yaml

from headrace.rules import RULES
from headrace_dashboards import alerts
from headrace_dashboards.boards import dashboards
from headrace_dashboards.provisioning import files
from headrace_dashboards.source import Source
from tests.rig import ROOT, run_headrace

BOARDS = dashboards()


def provisioned(text, **environment):
    """A value as Grafana's `interpolateValue` reads it."""
    expanded = (
        re.sub(r"\$(\w+)", lambda found: environment.get(found[1], ""), part)
        for part in text.split("$$")
    )
    return "$".join(expanded)


def written(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_text() for path in paths}


def test_export_needs_no_database_and_leaves_other_files_alone(tmp_path):
    (tmp_path / "mine.yaml").write_text("mine")
    done = run_headrace(
        "grafana", "export", tmp_path, env={"HEADRACE_GRAFANA_DATABASE_PASSWORD": "hush"}
    )
    assert done.returncode == 0, done.stderr
    assert written(tmp_path) == files(Source()) | {"mine.yaml": "mine"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["a-file"], "Not a directory"), (["new", "--database-address", "me:hush@db"], "db:5432")],
)
def test_export_refuses_what_cannot_work(tmp_path, arguments, cause):
    (tmp_path / "a-file").touch()
    done = run_headrace("grafana", "export", *arguments, cwd=tmp_path)
    assert (done.returncode, cause in done.stderr, "hush" in done.stderr) == (2, True, False)


def test_the_files_that_compose_mounts_are_the_codes():
    current = written(ROOT / "deploy" / "grafana") == files(Source(address="database:5432"))
    assert current, "run: headrace grafana export deploy/grafana --database-address database:5432"


def test_the_data_source_has_its_database_in_json_data_and_a_fixed_uid():
    text = files(Source(database="hydro$1"))["datasources/headrace.yaml"]
    [source] = yaml.safe_load(text)["datasources"]
    assert provisioned(source["jsonData"]["database"]) == "hydro$1"
    password = source["secureJsonData"]["password"]
    assert provisioned(password, HEADRACE_GRAFANA_DATABASE_PASSWORD="a$b") == "a$b"
    everything = json.dumps([BOARDS, alerts.rules()])
    references = {*re.findall(r'"datasource": (\{.*?\}|".*?")', everything)}
    assert [*map(json.loads, references)] == [{"type": source["type"], "uid": source["uid"]}]
    assert not re.search(r"\$\{?DS_|__inputs|__requires", everything)


def test_provisioning_leaves_the_rules_as_the_api_would_get_them():
    [group] = yaml.safe_load(files(Source())["alerting/headrace.yaml"])["groups"]
    for filed, rule in zip(group["rules"], alerts.rules(), strict=True):
        labels = {name: provisioned(value) for name, value in filed["labels"].items()}
        assert (filed | {"labels": labels}).items() <= rule.items()
    assert "$$labels.priority" in group["rules"][0]["labels"]["severity"]


def test_an_alerts_summary_knows_every_code():
    summary = alerts.rules()[0]["annotations"]["summary"]
    cases = dict(re.findall(r'if eq \$labels.code "(\w+)" \}\}([^{]*)', summary))
    assert cases == {code: rule.title for code, rule in RULES.items()}


@pytest.mark.parametrize("name", BOARDS)
def test_a_dashboard_is_linked_and_laid_out(name):
    board = BOARDS[name]
    [link] = board["links"]
    assert (link["tags"], link["includeVars"]) == (board["tags"], True)
    text = json.dumps(board)
    assert set(re.findall(r"/d/([\w-]+)", text)) <= {each["uid"] for each in BOARDS.values()}
    declared = {variable["name"] for variable in board["templating"]["list"]}
    assert set(re.findall(r"\$\{([a-z]\w*)", text)) <= declared
    assert len({panel["id"] for panel in board["panels"]}) == len(board["panels"])
    cells = [
        {(place["x"] + x, place["y"] + y) for x in range(place["w"]) for y in range(place["h"])}
        for place in (panel["gridPos"] for panel in board["panels"])
    ]
    assert all(one.isdisjoint(other) for one, other in combinations(cells, 2))
    assert max(x for each in cells for x, _ in each) == 23


def test_units_follow_from_the_catalogue():
    [panel] = [panel for panel in BOARDS["plant"]["panels"] if panel["title"] == "Governor"]
    units = {
        override["matcher"]["options"]: override["properties"][0]
        for override in panel["fieldConfig"]["overrides"]
    }
    assert units["Opening"] == {"id": "unit", "value": "percent"}
    assert units["Ballast"] == {"id": "unit", "value": "kwatt"}

"""A log that is imported into a server gives the figures that the command gives."""

import json

import pytest
from fastapi.testclient import TestClient

from headrace_server.store import Database
from headrace_server.web import create_app
from tests.rig import ROOT, run_headrace

PLANT, LOG = ROOT / "examples" / "galkot.toml", ROOT / "examples" / "galkot-log.csv"


def printed(*arguments, **options):
    done = run_headrace(*arguments, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_server_gives_the_same_figures_for_a_period(database_url, tmp_path):
    places = ("--database-url", database_url, "--data-dir", tmp_path)
    printed("plant", "add", PLANT, *places, cwd=tmp_path)
    printed("import", "galkot", LOG, *places)
    local = json.loads(printed("audit", PLANT, LOG, "--period", "2025-02..2025-03", "--json"))
    with Database(database_url) as database:
        client = TestClient(create_app(database, sign_in=False), base_url="http://127.0.0.1")
        period = {"from": local["from"], "to": local["to"]}
        served = client.get("/api/v1/plants/galkot/audit", params=period).json()
    assert (served["from"], served["to"]) == (local["from"], local["to"])
    for key in ("rows", "energy_kwh", "performance_ratio", "availability"):
        assert served[key] == pytest.approx(local[key], rel=1e-5)
    assert served["losses_kwh"] == pytest.approx(local["losses_kwh"], abs=0.1)
    assert [each["code"] for each in served["findings"]] == ["rack_blocked", "stopped"]

"""The commands for users, tokens and routes, as a person reads them and as a script does."""

import json

import pytest

from headrace_cli.main import gather_commands
from tests.rig import free_port


@pytest.fixture
def headrace(database_url, capsys, monkeypatch):
    monkeypatch.setenv("HEADRACE_DATABASE_URL", database_url)
    monkeypatch.setenv("HEADRACE_PASSWORD", "a password for tests")

    def run(*arguments, code=None):
        assert gather_commands()(list(arguments), standalone_mode=False) == code
        output = capsys.readouterr().out
        return json.loads(output) if "--json" in arguments else output

    return run


def test_routes_are_listed_in_words(headrace):
    options = ["--priority", "high", "--escalate-after", "30 min", "--digest", "07:00"]
    options += ["--timezone", "Asia/Kathmandu"]
    added = headrace("notify", "add", "chief", f"json://127.0.0.1:{free_port()}", *options)
    assert added.endswith("headrace notify test chief\n")
    assert headrace("notify", "list").splitlines()[1:] == [
        "  Plants: all",
        "  Alarms: from high priority, if unacknowledged for 30 min",
        "  Digest: at 07:00, Asia/Kathmandu time",
    ]


def test_a_script_is_told_in_json_what_became_of_a_route(headrace):
    nobody = f"json://127.0.0.1:{free_port()}"
    assert headrace("notify", "add", "crew", nobody, "--json") == {"name": "crew"}
    trial = headrace("notify", "test", "crew", "--json", code=1)
    assert (trial["sent"], bool(trial["error"])) == (False, True)
    assert headrace("notify", "remove", "crew", "--json") == {"name": "crew", "removed": True}


def test_a_script_is_told_in_json_what_became_of_a_user(headrace):
    headrace("user", "add", "ram", "--role", "viewer")
    token = headrace("token", "add", "ram", "--json")["id"]
    assert headrace("token", "revoke", str(token), "--json") == {"id": token, "revoked": True}
    assert headrace("user", "password", "ram", "--json") == {"name": "ram", "changed": True}
    assert headrace("user", "remove", "ram", "--json") == {"name": "ram", "removed": True}

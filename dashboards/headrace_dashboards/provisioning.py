"""The files that Grafana reads from its provisioning folder as it starts."""

import json
from pathlib import Path, PurePosixPath
from typing import Any

import yaml

from headrace_dashboards import alerts
from headrace_dashboards.boards import dashboards
from headrace_dashboards.source import FOLDER, Json, Source

USUAL_PLACE = "/etc/grafana/provisioning"
PASSWORD_VARIABLE = "HEADRACE_GRAFANA_DATABASE_PASSWORD"

_BOARDS = "dashboards/headrace"
_NOTICE = "# Written by `headrace grafana export`, which replaces any change made here.\n"
_ONLY_FOR_THE_API = {"folderUID", "orgID", "ruleGroup"}


def files(source: Source, place: str = USUAL_PLACE) -> dict[str, str]:
    """Each text by its path. `place` is their folder as Grafana sees it. They hold no secret."""
    password = {"secureJsonData": {"password": f"${PASSWORD_VARIABLE}"}}
    # The provider names no folderUid: the rules make the folder first, and can give only its title.
    provider = {
        "name": "Headrace",
        "type": "file",
        "folder": FOLDER,
        "options": {"path": _literal(str(PurePosixPath(place, _BOARDS)))},
    }
    group = {
        "name": alerts.GROUP,
        "folder": FOLDER,
        "interval": f"{alerts.EVERY}s",
        "rules": [_provisioned(rule) for rule in alerts.rules()],
    }
    boards = {
        f"{_BOARDS}/{name}.json": json.dumps(board, indent=1) + "\n"
        for name, board in dashboards().items()
    }
    return {
        "datasources/headrace.yaml": _yaml(datasources=[_literal(source.settings()) | password]),
        "dashboards/headrace.yaml": _yaml(providers=[provider]),
        "alerting/headrace.yaml": _yaml(groups=[group]),
        **boards,
    }


def export(folder: Path, source: Source, place: str = USUAL_PLACE) -> list[Path]:
    """Writes the files, and leaves any others that are there alone."""
    texts = {folder / name: text for name, text in files(source, place).items()}
    for path, text in texts.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8", newline="\n")
    return list(texts)


def _provisioned(rule: Json) -> Json:
    """Grafana expands variables in a rule's labels, but not in its annotations or queries."""
    kept = {key: value for key, value in rule.items() if key not in _ONLY_FOR_THE_API}
    return kept | {"labels": _literal(rule["labels"])}


def _literal(value: Any) -> Any:
    """With `$$` for each `$`, which provisioning would take for an environment variable."""
    if isinstance(value, dict):
        return {key: _literal(each) for key, each in value.items()}
    return value.replace("$", "$$") if isinstance(value, str) else value


def _yaml(**content: object) -> str:
    return _NOTICE + yaml.safe_dump({"apiVersion": 1, **content}, sort_keys=False, width=100)

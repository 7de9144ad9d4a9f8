"""Installs the data source, the dashboards and the alert rules through Grafana's HTTP API."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias
from urllib.parse import unquote, urlsplit

from grafana_client.api import GrafanaApi
from grafana_client.client import GrafanaException

from headrace.errors import InputError
from headrace_dashboards import alerts
from headrace_dashboards.boards import dashboards
from headrace_dashboards.provisioning import PASSWORD_VARIABLE
from headrace_dashboards.source import FOLDER, UID, Json, Source

_Api: TypeAlias = Any  # a GrafanaApi, whose methods have no annotations

_PATIENCE = 30.0
_REMEDIES = {
    401: "give --token, of a service account with the Admin role",
    403: "the account needs the Admin role",
    404: "check that --url is Grafana's own address",
}


class Pushed(NamedTuple):
    dashboards: list[str]  # their URLs
    rules: list[str]  # their titles


def push(url: str, source: Source, token: str | None = None, ca: Path | None = None) -> Pushed:
    """Makes Grafana's copies equal the code's, however often it is run.

    A data source that is there keeps its password, unless `source` has one.
    """
    grafana, address = _client(url, token, ca)
    with grafana.client.s:
        with _step(address, "install the data source"):
            _put_source(grafana, source)
        with _step(address, "make the folder"):
            folder = _folder(grafana)
        with _step(address, "install the dashboards"):
            uids = [_put_dashboard(grafana, board, folder) for board in dashboards().values()]
        # Before the rules: without the database, the watchdog would call somebody out at once.
        with _step(address, f"read the database at {source.address} as {source.role}"):
            grafana.datasource.health(UID)
        with _step(address, "install the alert rules"):
            titles = _put_rules(grafana, folder)
    return Pushed([f"{address}/d/{uid}" for uid in uids], titles)


def _client(url: str, token: str | None, ca: Path | None) -> tuple[_Api, str]:
    """With Grafana's address, less any login."""
    try:
        parts = urlsplit(url)
        if parts.scheme not in {"http", "https"} or not parts.hostname or parts.port == 0:
            raise ValueError
    except ValueError:
        raise InputError("--url: write it like https://grafana.example.org:3000") from None
    if token and not (token.isascii() and token.isprintable()):
        raise InputError("--token: holds characters that no token has: copy it again")
    login = (unquote(parts.username), unquote(parts.password or "")) if parts.username else None
    host, path = parts.netloc.rpartition("@")[2], parts.path.rstrip("/")
    grafana = GrafanaApi(
        token or login,
        protocol=parts.scheme,
        host=host,
        url_path_prefix=f"{path}/".lstrip("/"),
        verify=str(ca) if ca else True,
        timeout=_PATIENCE,
    )
    return grafana, f"{parts.scheme}://{host}{path}"


@contextmanager
def _step(address: str, work: str) -> Iterator[None]:
    try:
        yield
    except GrafanaException as error:
        answer = error.response
        said = answer.get("message") if isinstance(answer, dict) else None
        cause = f"{error.status_code} {said or ''}".strip() if error.status_code else "no answer"
        remedy = _REMEDIES.get(error.status_code, "put that right, and push again")
        raise InputError(f"{address}: Grafana cannot {work} ({cause}): {remedy}") from None
    except OSError as error:  # the client's errors of connection are of this kind
        if "certificate" in str(error).lower():
            raise InputError(f"{address}: is not trusted: name its authority with --ca") from None
        raise InputError(
            f"{address}: no answer from Grafana: check --url, and that it runs"
        ) from None


def _listed(answer: Any) -> list[Json]:
    if answer is not None and not isinstance(answer, list):
        raise InputError("--url: what answers there is not Grafana's API")
    return answer or []


def _put_source(grafana: _Api, source: Source) -> None:
    known = {each["uid"]: each for each in _listed(grafana.datasource.list_datasources())}
    if UID not in known:
        if not source.password:
            raise InputError(
                f"a first push needs the password of the role {source.role}: "
                f"set {PASSWORD_VARIABLE}. `headrace grafana role` makes that role"
            )
        grafana.datasource.create_datasource(source.settings())
    elif known[UID].get("readOnly"):
        raise InputError(
            "this Grafana reads Headrace's dashboards from provisioning files: "
            "update those with `headrace grafana export`"
        )
    else:
        grafana.datasource.update_datasource_by_uid(UID, source.settings())


def _folder(grafana: _Api) -> str:
    for folder in _listed(grafana.folder.get_all_folders()):
        if folder["uid"] == UID or folder["title"] == FOLDER:
            return str(folder["uid"])
    grafana.folder.create_folder(FOLDER, UID)
    return UID


def _put_dashboard(grafana: _Api, board: Json, folder: str) -> str:
    grafana.dashboard.update_dashboard({"dashboard": board, "folderUid": folder, "overwrite": True})
    return str(board["uid"])


def _put_rules(grafana: _Api, folder: str) -> list[str]:
    api = grafana.alertingprovisioning
    rules = [rule | {"folderUID": folder} for rule in alerts.rules()]
    known = {rule["uid"] for rule in _listed(api.get_alertrules_all())}
    for rule in rules:
        if rule["uid"] not in known:  # some releases refuse a group that holds a new uid
            api.create_alertrule(rule)
    group = {"title": alerts.GROUP, "folderUid": folder, "interval": alerts.EVERY, "rules": rules}
    api.update_rule_group(folder, alerts.GROUP, group)
    return [rule["title"] for rule in rules]

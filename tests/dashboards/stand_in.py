"""A stand-in for the parts of Grafana's HTTP API that `push` uses, as strict as its docs."""

import base64
import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

TOKEN = "glsa_test"
LOGIN = "admin:p@ss"
_RULE_KEYS = {
    "condition", "data", "execErrState", "folderUID", "for", "noDataState", "orgID", "ruleGroup",
    "title",
}  # fmt: skip


class StandIn:
    """It is served under /grafana, as behind a proxy."""

    def __init__(self):
        self.sources, self.passwords, self.folders, self.boards = {}, {}, {}, {}
        self.rules, self.intervals = {}, {}
        self.database_password = "right"

    def __enter__(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.grafana = self
        threading.Thread(target=self._server.serve_forever, args=[0.01]).start()
        self.url = f"http://127.0.0.1:{self._server.server_port}/grafana"
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def answer(self, method, path, body):
        match method, path.partition("?")[0].split("/"):
            case "GET", ["datasources"]:
                return 200, list(self.sources.values())
            case "POST", ["datasources"]:
                if any(body["name"] == each["name"] for each in self.sources.values()):
                    return 409, "data source with the same name already exists"
                return self._save_source(body)
            case "PUT", ["datasources", "uid", uid] if uid in self.sources:
                return self._save_source(body)
            case "GET", ["datasources", "uid", uid, "health"]:
                if self.passwords[uid] != self.database_password:
                    return 400, "password authentication failed"
                return 200, {"status": "OK", "message": "Database Connection OK"}
            case "GET", ["folders"]:
                return 200, list(self.folders.values())
            case "POST", ["folders"]:
                return _add(self.folders, body, 200)
            case "POST", ["dashboards", "db"]:
                return self._save_board(body)
            case _, ["v1", "provisioning", *rest]:
                return self._provision(method, rest, body)
        return 404, "Not found"

    def _save_source(self, body):
        if not {"name", "type", "access"} <= body.keys():
            return 400, "bad request data"
        if secrets := body.pop("secureJsonData", None):
            self.passwords[body["uid"]] = secrets["password"]
        self.sources[body["uid"]] = body | {"readOnly": False}
        return 200, {"datasource": body}

    def _save_board(self, body):
        uid = body["dashboard"]["uid"]
        if body["folderUid"] not in self.folders or body["dashboard"].get("id"):
            return 400, "folder or dashboard not found"
        if uid in self.boards and not body.get("overwrite"):
            return 412, "The dashboard has been changed by someone else"
        self.boards[uid] = body["dashboard"]
        return 200, {"uid": uid, "status": "success"}

    def _provision(self, method, path, body):
        match method, path:
            case "GET", ["alert-rules"]:
                return 200, list(self.rules.values())
            case "POST", ["alert-rules"]:
                return (
                    _add(self.rules, body, 201) if self._is_valid(body) else (400, "invalid rule")
                )
            case "PUT", ["folder", folder, "rule-groups", group]:
                if body["interval"] % 10 or not all(map(self._is_valid, body["rules"])):
                    return 400, "invalid alert rule"
                if any(rule["uid"] not in self.rules for rule in body["rules"]):
                    return 500, "failed to update rule with UID because could not find alert rule"
                self.rules |= {rule["uid"]: rule for rule in body["rules"]}
                self.intervals[folder, group] = body["interval"]
                return 200, body
        return 404, "Not found"

    def _is_valid(self, rule):
        return (
            rule.keys() >= _RULE_KEYS
            and rule["folderUID"] in self.folders
            and re.fullmatch(r"\d+[smh]", rule["for"])
            and rule["condition"] in {step["refId"] for step in rule["data"]}
            and {step["datasourceUid"] for step in rule["data"]} <= {*self.sources, "__expr__"}
        )


def _add(things, thing, status):
    if thing["uid"] in things:
        return 409, "the same uid already exists"
    things[thing["uid"]] = thing
    return status, thing


class _Handler(BaseHTTPRequestHandler):
    def _answer(self):
        body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "null")
        allowed = f"Bearer {TOKEN}", f"Basic {base64.b64encode(LOGIN.encode()).decode()}"
        if not self.path.startswith("/grafana/api/"):
            return self._send(200, "text/html", "<p>Some other site")
        status, answer = (
            self.server.grafana.answer(self.command, self.path.removeprefix("/grafana/api/"), body)
            if self.headers.get("Authorization") in allowed
            else (401, "Unauthorized")
        )
        content = {"message": answer} if isinstance(answer, str) else answer
        return self._send(status, "application/json", json.dumps(content))

    def _send(self, status, kind, text):
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(text)))
        self.end_headers()
        self.wfile.write(text.encode())

    do_GET = do_POST = do_PUT = _answer  # noqa: N815

    def log_message(self, *_):
        pass

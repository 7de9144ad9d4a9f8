"""Walks every route as each kind of user. A new route fails here until its role is written down."""

import re

import pytest
from fastapi.routing import iter_route_contexts

from headrace_server.store import Database, users
from tests.server.web.room import MARKUP, PASSWORD, Played, Switches, serving

ROLES = {
    "nobody": """
        GET /openapi.json, GET /static/{name}, GET /language, GET /sign-in, POST /sign-in""",
    "viewer": """
        GET /, GET /alarms, GET /alarms/{alarm_id}, GET /account, POST /account/password,
        POST /account/tokens, POST /account/tokens/{token_id}/revoke, POST /sign-out,
        GET /plants/{plant_id}, GET /plants/{plant_id}/readings, GET /plants/{plant_id}/trends,
        GET /plants/{plant_id}/load-curve, GET /plants/{plant_id}/alarms,
        GET /plants/{plant_id}/logbook, GET /plants/{plant_id}/reports,
        GET /plants/{plant_id}/reports/audit,
        GET /api/v1/plants, GET /api/v1/plants/{plant_id}, GET /api/v1/plants/{plant_id}/edge,
        GET /api/v1/plants/{plant_id}/audit, GET /api/v1/plants/{plant_id}/readings,
        GET /api/v1/plants/{plant_id}/readings.csv, GET /api/v1/plants/{plant_id}/logbook,
        GET /api/v1/alarms, GET /api/v1/alarms/journal, GET /api/v1/alarms/figures,
        GET /api/v1/alarms/{alarm_id}, GET /api/v1/demo/faults/{plant_id}""",
    "operator": """
        POST /alarms/{alarm_id}/acknowledge, POST /alarms/{alarm_id}/shelve,
        POST /alarms/{alarm_id}/unshelve, POST /plants/{plant_id}/maintenance,
        POST /plants/{plant_id}/maintenance/end, POST /plants/{plant_id}/logbook,
        POST /plants/{plant_id}/reports/upload, POST /plants/{plant_id}/faults/start,
        POST /plants/{plant_id}/faults/clear,
        POST /api/v1/alarms/{alarm_id}/acknowledge, POST /api/v1/alarms/{alarm_id}/shelve,
        POST /api/v1/alarms/{alarm_id}/unshelve, POST /api/v1/plants/{plant_id}/logbook,
        PUT /api/v1/plants/{plant_id}/maintenance, DELETE /api/v1/plants/{plant_id}/maintenance,
        PUT /api/v1/demo/faults/{plant_id}/{code}, DELETE /api/v1/demo/faults/{plant_id}/{code}""",
    "plant-admin": """
        GET /admin, GET /admin/plants/{plant_id}, POST /admin/plants/{plant_id},
        POST /admin/plants/{plant_id}/link, POST /admin/plants/{plant_id}/rotate-key,
        POST /admin/plants/{plant_id}/revoke-key""",
    "admin": """
        GET /admin/new-plant, POST /admin/new-plant, GET /admin/users, GET /admin/new-user,
        POST /admin/new-user, GET /admin/users/{name}, POST /admin/users/{name},
        POST /admin/users/{name}/remove, POST /admin/users/{name}/tokens/{token_id}/revoke""",
}
RANKS = list(ROLES)
NEEDED = {route.strip(): role for role, routes in ROLES.items() for route in routes.split(",")}
FIELDS = {
    "reason": MARKUP,
    "comment": MARKUP,
    "text": MARKUP,
    "label": MARKUP,
    "hours": 2,
    "code": "rack_blocked",
    "revision": 1,
    "role": "viewer",
    "plants": "galkot",
    "name": "spare",
    "password": PASSWORD,
}


@pytest.fixture(scope="module")
def room(new_database):
    with Database(new_database()) as database, serving(database, faults=Switches()) as room:
        room.galkot = Played(database, name=MARKUP).play().play(200, "rack_blocked")
        Played(database, "by-hand")
        Played(database, "spare")
        room.add_user("viewer", "viewer", ["galkot", "spare"])
        room.add_user("operator", "operator", ["galkot"])
        room.add_user("plant-admin", "admin", ["galkot"])
        room.add_user("admin", "admin")
        room.add_user("neighbour", "admin", ["by-hand", "spare"])
        yield room


def ask(room, client, route, changes=None):
    method, path = route.split()
    if not room.galkot.do(users.named, "spare"):
        room.add_user("spare", "viewer")
    name = "page.css" if path.startswith("/static") else "spare"
    address = path.format(
        plant_id="galkot", alarm_id=room.galkot.alarm().id, token_id=0, name=name, code="low_water"
    )
    if method in {"GET", "DELETE"}:
        return client.request(method, address, params=changes)
    if path.startswith("/api"):
        return client.request(method, address, json=FIELDS | {"end": "2000-01-01T00:00:00Z"})
    return client.request(method, address, data=FIELDS | (changes or {}))


def test_every_route_has_its_role_written_down(room):
    routes = iter_route_contexts(room.app.routes)
    served = {f"{method} {route.path}" for route in routes for method in route.methods - {"HEAD"}}
    assert served == set(NEEDED)


def test_nobody_gets_only_what_is_listed_as_open(room):
    for route, role in (NEEDED | {"GET /metrics": "viewer", "GET /no/such": "viewer"}).items():
        answer = ask(room, room.client(), route)
        sent_to_sign_in = answer.headers.get("location", "").startswith("/sign-in")
        assert (answer.status_code == 401 or sent_to_sign_in) == (role != "nobody"), route
        assert "default-src 'none'" in answer.headers["content-security-policy"], route


@pytest.mark.parametrize("user", RANKS[1:])
def test_each_role_may_do_just_its_share(room, user):
    client = room.client(user)
    for route, role in NEEDED.items():
        answer = ask(room, client, route)
        allowed = RANKS.index(user) >= RANKS.index(role)
        assert answer.status_code in ({200, 201, 204, 303, 422} if allowed else {403}), route


def test_another_plants_admin_finds_nothing_of_this_one(room):
    client = room.client("neighbour")
    before = room.galkot.journal()
    for route, role in NEEDED.items():
        answer = ask(room, client, route)
        if re.search("plant_id|alarm_id", route):
            assert answer.status_code == 404, route
        elif role == "admin":
            assert answer.status_code == 403, route
        elif role != "nobody":
            assert not re.search("galkot|Brien|rack_blocked|rash rack", answer.text), route
    for address in ("/api/v1/alarms", "/api/v1/alarms/journal"):
        assert client.get(address, params={"plant": "galkot", "state": "all"}).json()["total"] == 0
    assert client.get("/api/v1/alarms/figures").json()["raised"] == 0
    assert client.get("/api/v1/plants?search=galkot").json()["total"] == 0
    assert room.galkot.journal() == before


@pytest.mark.parametrize(
    "junk", ["", "\0", "-1", "1e999", "0001-01-01T00:00", "9" * 3000, "{x} %s"]
)
def test_junk_in_a_pages_fields_is_never_a_server_error(room, junk):
    client = room.client("admin")
    for route in iter_route_contexts(room.app.routes):
        if route.include_in_schema or route.path in {"/static/{name}", "/openapi.json"}:
            continue
        (method,) = route.methods
        for field in (*route.dependant.query_params, *route.dependant.body_params):
            answer = ask(room, client, f"{method} {route.path}", {field.alias: junk})
            assert answer.status_code < 500, (route.path, field.alias)


def test_markup_in_names_and_notes_stays_text(room):
    client = room.client("admin")
    for action in ("acknowledge", "shelve"):
        ask(room, client, f"POST /alarms/{{alarm_id}}/{action}")
    ask(room, client, "POST /plants/{plant_id}/logbook")
    ask(room, client, "POST /plants/{plant_id}/maintenance")
    answers = [ask(room, client, route) for route in NEEDED if route.startswith("GET")]
    answers += [client.get("/", params={"search": MARKUP}), client.get("/alarms?view=journal")]
    pages = [answer.text for answer in answers if "html" in answer.headers.get("content-type", "")]
    assert sum("&lt;script&gt;alert(1)" in page for page in pages) >= 12
    assert not any("<script>alert" in page or "<b>sons" in page for page in pages)

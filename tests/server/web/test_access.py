"""Signing in, sessions, tokens, and what keeps other web pages out."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from headrace_server.store import Database
from tests.rig import run_headrace
from tests.server.web.room import PASSWORD, Switches, serving


def sign_in(client, name="maya", password=PASSWORD, **more):
    return client.post("/sign-in", data={"name": name, "password": password, **more})


def form_token(client):
    return re.search(r'name="csrf" value="(\w+)"', client.get("/account").text)[1]


def test_a_first_start_says_how_to_make_the_admin(database):
    with serving(database) as room:
        assert "headrace user add" in room.client().get("/", follow_redirects=True).text
        assert sign_in(room.client(), "admin", "admin").status_code == 422
        room.add_user("admin", "admin")
        assert "headrace user add" not in room.client().get("/sign-in").text


def test_signing_in_leads_back_and_signing_out_ends_the_session(room):
    phone = room.client()
    assert phone.get("/alarms?view=history").headers["location"] == (
        "/sign-in?back=/alarms%3Fview%3Dhistory"
    )
    answer = sign_in(phone, " Maya ", back="/alarms?view=history")
    assert answer.headers["location"] == "/alarms?view=history"
    assert re.search(r"HttpOnly.*SameSite=lax", answer.headers["set-cookie"])
    copy = room.client(cookies=dict(phone.cookies))
    assert copy.get("/api/v1/plants").status_code == 200
    phone.post("/sign-out", data={"csrf": form_token(phone)})
    assert copy.get("/api/v1/plants").status_code == 401


@pytest.mark.parametrize("back", ["//example.org", "/\\example.org", "/\t/example.org", "x:y"])
def test_a_link_cannot_send_the_user_to_another_site(room, back):
    assert room.client().get("/language", params={"back": back}).headers["location"] == "/"


def test_behind_tls_the_cookie_is_secure(room):
    answer = sign_in(room.client(headers={"X-Forwarded-Proto": "https"}))
    assert re.match(r"__Host-headrace_session=.*; Secure", answer.headers["set-cookie"])
    assert "max-age" in answer.headers["strict-transport-security"]


def test_no_secret_is_stored(room, galkot):
    secrets = [PASSWORD, room.token("maya"), *room.session("maya").values()]
    kept = str([galkot.sql(f"TABLE {table}") for table in ("users", "sessions", "tokens")])
    assert "$argon2id$" in kept
    assert not any(secret in kept for secret in secrets)


def test_a_session_runs_out(room, galkot):
    phone = room.client(cookies=room.session("maya"))
    galkot.sql("UPDATE sessions SET expires_at = now()")
    assert phone.get("/api/v1/plants").status_code == 401


def test_guesses_are_limited_even_when_sent_at_once(room, galkot):
    client = room.client()
    with ThreadPoolExecutor(8) as crowd:
        answers = crowd.map(lambda n: sign_in(client, password=f"guess {n}").status_code, range(8))
    assert sorted(answers) == [422] * 5 + [429] * 3
    assert sign_in(client).status_code == 429
    assert sign_in(room.client(), "admin").status_code == 303
    assert sign_in(room.client(headers={"X-Forwarded-For": "127.0.0.9"})).status_code == 303
    galkot.sql("UPDATE sign_in_attempts SET time = time - interval '15 minutes'")
    assert sign_in(client).status_code == 303


def test_an_unknown_name_gets_the_same_answer_as_a_wrong_password(room):
    for name in ("maya", "nobody", "nul\0"):
        answer = sign_in(room.client(), name, "not the password")
        assert answer.status_code == 422
        assert "The name or the password is wrong." in answer.text


def test_a_change_by_cookie_needs_the_form_token_and_our_origin(room, galkot):
    phone = room.client(cookies=room.session("maya"))
    others = form_token(room.client(cookies=room.session("admin")))
    note = {"text": "Raked", "csrf": form_token(phone)}
    write = "/plants/galkot/logbook"
    refused = [
        phone.post(write, data={"text": "Raked"}),
        phone.post(write, data=note | {"csrf": others}),
        phone.post(write, data=note, headers={"Origin": "http://localhost:1"}),
        phone.post(write, data=note, headers={"Sec-Fetch-Site": "same-site"}),
        phone.post(f"/api/v1{write}", json={"text": "Raked"}),
    ]
    assert [answer.status_code for answer in refused] == [403] * 5
    assert phone.post(write, data=note, headers={"Origin": room.url}).status_code == 303
    assert galkot.sql("SELECT text FROM logbook") == [("Raked",)]


def test_changing_a_password_signs_other_browsers_out(room):
    phone, lost = (room.client() for _ in range(2))
    sign_in(phone), sign_in(lost)
    change = {"csrf": form_token(phone), "password": "नयाँ पासवर्ड १२"}
    assert phone.post("/account/password", data=change | {"present": "x"}).status_code == 422
    assert phone.post("/account/password", data=change | {"present": PASSWORD}).status_code == 303
    assert (phone.get("/account").status_code, lost.get("/account").status_code) == (200, 303)
    assert sign_in(lost, password=change["password"]).status_code == 303


def test_a_token_is_shown_once_and_only_its_user_revokes_it(room):
    phone = room.client(cookies=room.session("maya"))
    csrf = {"csrf": form_token(phone)}
    page = phone.post("/account/tokens", data={"label": "spreadsheet", **csrf}).text
    secret = re.search(r'id="token">(.+?)<', page)[1]
    script = room.client(headers={"Authorization": f"Bearer {secret}"})
    revoke = re.search(r"/account/tokens/\d+/revoke", page)[0]
    assert secret not in phone.get("/account").text
    assert script.post("/account/tokens", data={"label": "another"}).status_code == 422
    room.client("admin").post(revoke)
    assert script.get("/api/v1/plants").status_code == 200
    phone.post(revoke, data=csrf)
    assert script.get("/api/v1/plants").status_code == 401


def test_the_demo_answers_only_its_own_pages_and_scripts(database, galkot):
    switches = Switches()
    fault = "/api/v1/demo/faults/galkot/rack_blocked"
    with serving(database, sign_in=False, faults=switches) as demo:
        script = demo.client()
        for host in ("localhost:8000", "127.0.0.1", "[::1]:8000"):
            assert script.get("/api/v1/plants", headers={"Host": host}).status_code == 200
        for host in ("example.org", "localhost.example.org", "127.0.0.1.example.org"):
            assert script.get("/api/v1/plants", headers={"Host": host}).status_code == 403
        assert script.put(fault, headers={"Origin": "https://example.org"}).status_code == 403
        assert not switches.on
        assert script.put(fault).json()["active"] == ["rack_blocked"]
        assert "Clear fault" in script.get("/plants/galkot").text
        script.post("/plants/galkot/faults/clear", data={"code": "rack_blocked"})
        assert not switches.on
        assert script.put("/api/v1/demo/faults/galkot/earthquake").status_code == 404


def test_a_body_past_the_limit_is_refused(room, galkot):
    answer = room.client("maya").post("/api/v1/plants/galkot/logbook", json={"text": "x" * 2**20})
    assert answer.status_code == 413


def test_a_database_that_is_away_is_said_so(database_url):
    with Database(database_url) as database, serving(database) as room:
        room.add_user("maya", "viewer")
        script = room.client("maya")
        database.__exit__()
        answer = script.get("/")
        assert answer.status_code == 503
        assert "cannot reach its database" in answer.text


def test_the_commands_make_users_and_tokens(database, galkot):
    def command(*words, password=PASSWORD):
        settings = {"HEADRACE_DATABASE_URL": database.url, "HEADRACE_PASSWORD": password}
        return run_headrace(*words, env=settings)

    assert "sita: admin of all plants" in command("user", "add", "Sita").stdout
    added = command("user", "add", "ram", "--role", "operator", "--plant", "galkot", "--json")
    assert json.loads(added.stdout) == {"name": "ram", "role": "operator", "plants": ["galkot"]}
    short = command("user", "add", "hari", password="short")
    assert (short.returncode, "8 to 256" in short.stderr) == (2, True)
    assert "only admin" in command("user", "remove", "sita").stderr
    token = json.loads(command("token", "add", "ram", "--json").stdout)
    with serving(database) as room:
        assert sign_in(room.client(), "ram").status_code == 303
        script = room.client(headers={"Authorization": f"Bearer {token['token']}"})
        assert script.get("/api/v1/plants").json()["total"] == 1
        command("token", "revoke", str(token["id"]))
        assert script.get("/api/v1/plants").status_code == 401

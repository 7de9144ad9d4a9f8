import json
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from aiosmtpd.controller import Controller

from headrace.errors import InputError
from headrace.rules import RULES
from headrace_server import alarms
from headrace_server.notifications import deliver_due, messages, routes
from headrace_server.store import outbox, plants
from headrace_server.store.outbox import Route
from tests.rig import free_port, run_headrace


class Webhook:
    def __init__(self):
        self.port, self.received = free_port(), []
        self.url = f"json://user:hunter2@127.0.0.1:{self.port}/hook"

    def start(self):
        received = self.received

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                sent = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                received.append((sent["title"], sent["message"]))
                self.send_response(200)
                self.end_headers()

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self._server.serve_forever, args=[0.02]).start()

    def stop(self):
        self._server.shutdown()
        self._server.server_close()


class Mailbox:
    def __init__(self):
        self.port, self.received = free_port(), []
        self.url = f"mailto://127.0.0.1:{self.port}?from=plant@example.org&to=crew@example.org"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        mail = message_from_bytes(envelope.content, policy=policy.default)
        self.received.append((mail["Subject"], mail.get_body(["plain"]).get_content()))
        return "250 OK"

    def start(self):
        self._server = Controller(self, "127.0.0.1", self.port, server_hostname="localhost")
        self._server.start()

    def stop(self):
        self._server.stop()


@pytest.fixture(params=[Webhook, Mailbox])
def service(request):
    service = request.param()
    service.start()
    yield service
    service.stop()


only_webhook = pytest.mark.parametrize("service", [Webhook], indirect=True)


def deliver(room):
    room.sql("UPDATE routes SET busy_until = now()")
    room.tick()
    return deliver_due(room.database)


def openings(service):
    return [title.partition(":")[0] for title, _ in service.received]


def test_one_message_goes_for_each_change_of_state(room, service):
    room.do(routes.add, Route("crew", service.url))
    for _ in range(3):
        room.show(room.finding())
        deliver(room)
    room.do(alarms.acknowledge, room.alarms()[0].id, "operator")
    deliver(room)
    for _ in range(2):
        room.show()
        deliver(room)
    assert openings(service) == ["URGENT", "Over"]
    assert "Galkot" in service.received[0][0]


def test_a_message_waits_while_the_service_is_down(room, service):
    room.do(routes.add, Route("crew", service.url))
    service.stop()
    room.show(room.finding())
    assert deliver(room) + deliver(room) == 0
    [status] = room.do(outbox.routes)
    assert status.waiting == 1
    assert status.last_error
    assert "hunter2" not in status.last_error

    service.start()
    assert deliver(room) + deliver(room) == 1
    assert openings(service) == ["URGENT"]
    assert room.do(outbox.routes)[0][1:] == (0, None)


def test_what_ended_while_the_service_was_down_is_not_urgent(room, service):
    room.do(routes.add, Route("crew", service.url))
    service.stop()
    room.show(room.finding())
    deliver(room)
    room.show()
    service.start()
    deliver(room)
    assert openings(service) == ["Over"]


@only_webhook
def test_routes_choose_by_plant_and_priority_and_a_dead_one_holds_up_no_other(room, service):
    room.add_plant("other", name="Other")
    room.do(routes.add, Route("dead", Webhook().url))
    room.do(routes.add, Route("crew", service.url, plants=["other"], priority="high"))
    room.show(room.finding())
    room.show(room.finding(), room.finding("voltage", priority="medium"), plant="other")
    deliver(room)
    assert [title for title, _ in service.received] == [f"URGENT: Other: {RULES['stopped'].title}"]


@only_webhook
def test_a_silenced_alarm_is_told_when_the_silence_ends(room, service):
    room.do(routes.add, Route("crew", service.url))
    room.show(room.finding())
    alarm = room.alarms()[0].id
    room.do(alarms.shelve, alarm, "operator", "known", datetime.now(UTC) + timedelta(hours=1))
    assert deliver(room) == 0
    room.do(alarms.unshelve, alarm, "operator")
    assert deliver(room) == 1


@only_webhook
def test_only_what_nobody_acknowledges_is_escalated(room, service):
    room.do(routes.add, Route("chief", service.url, escalate_after=timedelta(minutes=30)))
    room.show(room.finding(), room.finding("voltage"))
    room.do(alarms.acknowledge, room.alarms()[0].id, "operator")
    assert deliver(room) == 0
    room.sql("UPDATE alarms SET recorded_at = now() - interval '31 minutes'")
    assert deliver(room) + deliver(room) == 1
    assert room.events().count("escalated") == 1


@only_webhook
def test_of_several_servers_one_sends_each_message(room, service):
    room.do(routes.add, Route("crew", service.url))
    room.show(*(room.finding(unit=f"u{number}") for number in range(12)))

    def serve(_):
        room.tick()
        return deliver_due(room.database)

    with ThreadPoolExecutor(3) as servers:
        assert sum(servers.map(serve, range(6))) == len(service.received) == 12


@only_webhook
def test_the_digest_goes_once_a_day(room, service):
    daily = Route("office", service.url, None, None, digest_at=time(7), timezone="Asia/Kathmandu")
    room.do(routes.add, daily)
    room.show(room.finding())
    room.sql(
        """INSERT INTO rollups (time, plant, part, generated_kwh, compared_kwh, expected_kwh)
           SELECT now() - interval '1 hour', number, 'u1', 9, 9, 12 FROM plants"""
    )
    assert deliver(room) == 0
    room.sql("UPDATE routes SET digested_on = digested_on - 3")
    assert deliver(room) + deliver(room) == 1
    [(title, body)] = service.received
    assert "1 of 1 plants" in title
    assert all(part in body for part in ("9 kWh", "75%", "URGENT: Galkot"))


def test_every_alarm_fits_an_sms_and_says_what_to_do(room):
    room.add_plant("long", name="Upper Galkot Khola Community Micro Hydro <b>")
    room.show(room.finding(), plant="long")
    [stopped], plant = room.alarms(), room.do(plants.get, "long").plant
    for code in RULES:
        alarm = replace(stopped, code=code)
        for language in ("en", "ne"):
            title, body, _ = messages.about(alarm, plant, language)
            assert len(f"{title}\r\n{body}") <= messages.SMS
            assert not body.endswith("..."), (code, language)


@pytest.mark.parametrize(
    ("route", "cause"),
    [
        (Route("crew", "pigeon://loft"), "cannot use this URL"),
        (Route("crew", "json://127.0.0.1", plants=["galkoot"]), "did you mean 'galkot'"),
        (Route("crew", "json://127.0.0.1", priority=None), "told nothing"),
        (Route("crew", "json://127.0.0.1", timezone="Asia/Katmand"), "unknown time zone"),
        (Route("a\nb", "json://127.0.0.1"), "one line"),
    ],
)
def test_a_route_that_cannot_work_is_refused(room, route, cause):
    with pytest.raises(InputError, match=cause):
        room.do(routes.add, route)


@only_webhook
def test_the_command_adds_tries_lists_and_removes_a_route(room, service):
    def notify(*arguments):
        return run_headrace("notify", *arguments, "--database-url", room.database.url)

    assert notify("add", "crew", service.url, "--escalate-after", "30 min").returncode == 0
    assert notify("test", "crew").returncode == 0
    assert openings(service) == ["Test from Headrace"]
    listing = notify("list", "--json").stdout
    assert json.loads(listing)["items"][0]["escalate_after_s"] == 1800
    assert "hunter2" not in listing

    service.stop()
    assert notify("test", "crew").returncode == 1
    service.start()
    assert notify("remove", "crew").returncode == 0
    assert room.do(outbox.routes) == []

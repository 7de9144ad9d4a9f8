"""Sets up who is told what."""

from collections import Counter
from collections.abc import Sequence

from headrace.errors import InputError, suggestion
from headrace_server.language import LANGUAGES
from headrace_server.notifications import messages
from headrace_server.notifications.services import send, without_secrets
from headrace_server.store import Connection, outbox, plants
from headrace_server.store.outbox import Route

_LONGEST_NAME = 60


def add(connection: Connection, route: Route) -> None:
    if not route.name.isprintable() or not 0 < len(route.name) <= _LONGEST_NAME:
        raise InputError(f"a route's name is one line of at most {_LONGEST_NAME} characters")
    if route.language and route.language not in LANGUAGES:
        raise InputError(f"unknown language {route.language!r}: use {' or '.join(LANGUAGES)}")
    if route.priority is None and route.digest_at is None:
        raise InputError("this route would be told nothing: give it a priority or a digest time")
    if route.timezone not in (zones := outbox.time_zones(connection)):
        raise InputError(
            f"unknown time zone {route.timezone!r}: {suggestion(route.timezone, zones)}"
        )
    without_secrets(route.url)
    for plant in route.plants or ():
        plants.get(connection, plant)
    if not outbox.add_route(connection, route):
        raise InputError(f"there is a route {route.name!r} already: remove it, or use another name")


def usual_zone(connection: Connection, ids: Sequence[str] | None) -> str:
    """The time zone that most of those plants are in."""
    zones = Counter(plant.timezone for plant in plants.summaries(connection, ids or None))
    if not zones:
        raise InputError("there is no plant to take the digest's time zone from: give --timezone")
    return zones.most_common(1)[0][0]


def remove(connection: Connection, name: str) -> None:
    outbox.remove_route(connection, _named(connection, name).name)


def send_trial(connection: Connection, name: str) -> str | None:
    """Sends a test message at once. Gives None if the service took it, else why not."""
    route = _named(connection, name)
    return send(route.url, messages.trial(route))


def _named(connection: Connection, name: str) -> Route:
    known = {status.route.name: status.route for status in outbox.routes(connection)}
    if name not in known:
        raise InputError(f"there is no route {name!r}: {suggestion(name, known)}")
    return known[name]

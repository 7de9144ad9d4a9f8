"""`headrace notify`."""

import shlex
import sys
from datetime import time, timedelta
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from headrace.errors import InputError
from headrace_cli.database import opened
from headrace_cli.options import AsJson, DatabaseUrl, DataDir, print_json, tell

if TYPE_CHECKING:
    from headrace_server.store.outbox import Route

app = typer.Typer()
notify = typer.Typer(no_args_is_help=True)
app.add_typer(
    notify,
    name="notify",
    help="Choose who is told of alarms.\n\nExample: headrace notify add crew tgram://TOKEN/CHAT",
)

Name = Annotated[str, typer.Argument(metavar="NAME", help="The route's name.")]


@notify.command()
def add(
    name: Name,
    url: Annotated[
        str, typer.Argument(metavar="URL", help="An Apprise URL, or - to read it from the input.")
    ],
    plant: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this plant. May be repeated.")
    ] = None,
    priority: Annotated[
        Literal["low", "medium", "high", "none"],
        typer.Option(help="The lowest that is sent; none for the digest alone."),
    ] = "medium",
    escalate_after: Annotated[
        str, typer.Option(metavar="TIME", help="Send only what is unacknowledged for that long.")
    ] = "0 min",
    language: Annotated[
        str | None, typer.Option(metavar="en|ne", show_default="each plant's own")
    ] = None,
    digest: Annotated[
        str | None, typer.Option(metavar="HH:MM", help="Send a digest at this time each day.")
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The digest's.", show_default="its plants'")
    ] = None,
    database_url: DatabaseUrl = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Add a route: who is told what.

    Example: headrace notify add chief tgram://TOKEN/CHAT --priority high --escalate-after '30 min'
    """
    from headrace_server.notifications import routes
    from headrace_server.store.outbox import Route

    wait, digest_at = _wait(escalate_after), _time_of_day(digest) if digest else None
    with opened(database_url, data_dir) as database, database.connection() as connection:
        route = Route(
            name=name,
            url=sys.stdin.readline().strip() if url == "-" else url,
            plants=plant or None,
            priority=None if priority == "none" else priority,
            escalate_after=wait,
            language=language,
            digest_at=digest_at,
            timezone=timezone or (routes.usual_zone(connection, plant) if digest else "UTC"),
        )
        routes.add(connection, route)
    tell(as_json, f"Added {name}. Try it with: headrace notify test {shlex.quote(name)}", name=name)


@notify.command("list")
def show(
    database_url: DatabaseUrl = None, data_dir: DataDir = None, as_json: AsJson = False
) -> None:
    """List the routes, and the messages that wait for each.

    Example: headrace notify list
    """
    from headrace_server.notifications.services import without_secrets
    from headrace_server.store import outbox

    with opened(database_url, data_dir) as database, database.connection() as connection:
        found = outbox.routes(connection)
    items = [
        {
            "name": route.name,
            "service": without_secrets(route.url),
            "plants": route.plants,
            "priority": route.priority,
            "escalate_after_s": route.escalate_after.total_seconds(),
            "language": route.language,
            "digest": f"{route.digest_at:%H:%M} {route.timezone}" if route.digest_at else None,
            "waiting": waiting,
            "last_error": error,
        }
        for route, waiting, error in found
    ]
    if as_json:
        print_json({"items": items})
        return
    for route, waiting, error in found:
        lines = [f"{route.name}: {without_secrets(route.url)}", *_what_is_sent(route)]
        lines += [f"Messages waiting: {waiting}"] if waiting else []
        lines += [f"Last error: {error}"] if error else []
        typer.echo("\n  ".join(lines))
    if not items:
        typer.echo("Nobody is told of alarms. Add a route with `headrace notify add`.")


@notify.command("test")
def trial(
    name: Name, database_url: DatabaseUrl = None, data_dir: DataDir = None, as_json: AsJson = False
) -> None:
    """Send a test message now. Exits with 1 if the service does not take it.

    Example: headrace notify test crew
    """
    from headrace_server.notifications import routes

    with opened(database_url, data_dir) as database, database.connection() as connection:
        error = routes.send_trial(connection, name)
    if error and not as_json:
        typer.echo(f"The message was not sent: {error}", err=True)
    else:
        tell(as_json, "The service took the message.", name=name, sent=not error, error=error)
    if error:
        raise typer.Exit(1)


@notify.command()
def remove(
    name: Name, database_url: DatabaseUrl = None, data_dir: DataDir = None, as_json: AsJson = False
) -> None:
    """Remove a route, with the messages that wait for it.

    Example: headrace notify remove crew
    """
    from headrace_server.notifications import routes

    with opened(database_url, data_dir) as database, database.connection() as connection:
        routes.remove(connection, name)
    tell(as_json, f"Removed {name}.", name=name, removed=True)


def _what_is_sent(route: "Route") -> list[str]:
    lines = [f"Plants: {', '.join(route.plants or ['all'])}"]
    if route.priority:
        minutes = route.escalate_after.total_seconds() / 60
        when = f"if unacknowledged for {minutes:g} min" if minutes else "at once"
        lines.append(f"Alarms: from {route.priority} priority, {when}")
    if route.digest_at:
        lines.append(f"Digest: at {route.digest_at:%H:%M}, {route.timezone} time")
    return [*lines, f"Language: {route.language}"] if route.language else lines


def _wait(text: str) -> timedelta:
    from headrace.quantities import Kind, parse_quantity

    try:
        seconds = parse_quantity(text, Kind.DURATION)
    except InputError as error:
        raise InputError(f"--escalate-after: {error}") from None
    if not 0 <= seconds <= 30 * 86400:
        raise InputError("--escalate-after: must be from 0 to 30 days")
    return timedelta(seconds=seconds)


def _time_of_day(text: str) -> time:
    try:
        hour, minute = text.split(":")
        return time(int(hour), int(minute))
    except (ValueError, OverflowError):
        raise InputError(f"--digest: {text!r} is not a time of day: write it like 07:00") from None

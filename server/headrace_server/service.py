"""One server process: it receives, settles, watches, notifies and serves the control room."""

import asyncio
import logging
import socket
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial

import uvicorn
from fastapi import FastAPI

from headrace.errors import InputError
from headrace_server import alarms, links
from headrace_server.access.accounts import first_admin_hint
from headrace_server.health import MOST_LAG, health_router
from headrace_server.ingest.groups import Ingest
from headrace_server.ingest.receiver import Receiver
from headrace_server.ingest.settling import settle_next
from headrace_server.metrics import Metrics
from headrace_server.notifications import deliver_due
from headrace_server.settings import Settings
from headrace_server.store import Database, edges, retention, timescale
from headrace_server.store.database import is_outage
from headrace_server.web import FaultControls, create_app

log = logging.getLogger(__name__)


async def serve(
    settings: Settings,
    *,
    sign_in: bool = True,
    faults: FaultControls | None = None,
    ready: Callable[[str], object] | None = None,
) -> None:
    """Runs until it is cancelled. `ready` gets the control room's URL once the broker is heard."""
    broker = links.broker_host(settings.broker)
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(settings.host, settings.port))
        database = stack.enter_context(Database(settings.database_url))
        _prepare(database, settings, sign_in)
        metrics = Metrics()
        receiver = Receiver(Ingest(database), metrics, _own_thread(stack, "ingest"))
        app = create_app(
            database,
            sign_in=sign_in,
            faults=faults,
            routers=[health_router(database, receiver, metrics)],
        )
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        url = f"http://{host}:{listener.getsockname()[1]}"
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(_serve_http(app, listener, settings))
            tasks.create_task(receiver.listen(broker, settings.broker_ca))
            tasks.create_task(receiver.work())
            for name, (period, chore) in _chores(database, settings, receiver).items():
                tasks.create_task(_repeat(name, period, chore, _own_thread(stack, name)))
            log.info("the control room is open", extra={"url": url})
            await receiver.listening.wait()
            if ready:
                ready(url)


def _own_thread(stack: ExitStack, name: str) -> Executor:
    """The allocator keeps each thread's peak, so work that moved among threads would swell."""
    thread = ThreadPoolExecutor(1, thread_name_prefix=name)
    stack.callback(thread.shutdown, wait=False, cancel_futures=True)
    return thread


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (")[0].lower()
        raise InputError(
            f"cannot listen on port {port} of {host}: {cause}. Choose another --port or --host"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _prepare(database: Database, settings: Settings, sign_in: bool) -> None:
    """Notes where edges find the broker, so that link files can say it."""
    host = links.broker_host(settings.edge_broker or settings.broker, "--edge-broker")
    authority = links.read_authority(settings.broker_ca) if settings.broker_ca else None
    with database.connection() as connection:
        edges.set_meeting(connection, edges.Meeting(links.without_login(host), authority))
        kind = (
            f"TimescaleDB {number}" if (number := timescale.version(connection)) else "PostgreSQL"
        )
        log.info("the database is ready", extra={"kind": kind})
        if sign_in and (hint := first_admin_hint(connection)):
            log.warning(hint)
    _write_broker_files(database, settings)


def _chores(
    database: Database, settings: Settings, receiver: Receiver
) -> dict[str, tuple[float, Callable[[], object]]]:
    """Each with the seconds between its runs. One that gives True has more to do at once."""

    def watch() -> None:
        # A server that cannot hear or keep up must not call the plants silent.
        if receiver.keeps_up(MOST_LAG):
            with database.connection() as connection:
                alarms.tick(connection)

    def tidy() -> None:
        with database.connection() as connection:
            timescale.fit_chunks(connection)
        retention.prune(database)

    return {
        "settling": (1, partial(settle_next, database)),
        "watching": (2, watch),
        "notifying": (2, partial(deliver_due, database)),
        "broker files": (2, partial(_write_broker_files, database, settings)),
        "retention": (3600, tidy),
    }


async def _repeat(name: str, period: float, chore: Callable[[], object], thread: Executor) -> None:
    problem = None
    while True:
        more = False
        try:
            more = await asyncio.get_running_loop().run_in_executor(thread, chore) is True
            problem = None
        except Exception as error:
            if problem != (problem := type(error)):  # said once, not at every try
                expected = is_outage(error) or isinstance(error, InputError)
                details = {"chore": name, "cause": str(error).strip()}
                log.error("a chore failed", extra=details, exc_info=not expected)
        if not more:
            await asyncio.sleep(period)


def _write_broker_files(database: Database, settings: Settings) -> None:
    if settings.broker_files:
        with database.connection() as connection:
            server = links.broker_host(settings.broker)
            if links.write_broker_files(connection, settings.broker_files, server):
                log.info("the broker's logins changed", extra={"folder": settings.broker_files})


class _Uvicorn(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """They belong to whoever runs the event loop."""
        yield


async def _serve_http(app: FastAPI, listener: socket.socket, settings: Settings) -> None:
    server = _Uvicorn(
        uvicorn.Config(
            app,
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            forwarded_allow_ips=settings.proxies,
            timeout_graceful_shutdown=2,
        )
    )
    serving = asyncio.create_task(server.serve([listener]))
    try:
        await asyncio.shield(serving)
    finally:
        server.should_exit = True
        await serving

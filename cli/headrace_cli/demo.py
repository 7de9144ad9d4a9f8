"""Wires simulated plants to real edges, a broker, a database and a server, in one process."""

import asyncio
import time
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from headrace.errors import InputError, suggestion
from headrace.plant import load_plant, parse_plant, read_plant_text
from headrace.wire.link import Link, parse_link
from headrace_edge import agent
from headrace_edge.tasks import first_of
from headrace_server.embedded.broker import embedded_broker
from headrace_server.embedded.ports import LOOPBACK, free_port
from headrace_server.ingest.history import import_columns
from headrace_server.links import link_text
from headrace_server.service import serve
from headrace_server.settings import Settings
from headrace_server.store import Connection, Database, plants, readings
from headrace_server.store.plants import StoredPlant
from headrace_sim import Fault, LivePlant, Simulation
from headrace_sim import serve as serve_plant

_HISTORY = 7 * 86400.0
_HISTORY_ROW = 300.0


def plant_files() -> dict[str, Path]:
    """The demo's plants, by id: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    examples = (
        package / "examples" if (package / "examples").is_dir() else package.parents[1] / "examples"
    )
    return {path.stem: path for path in sorted((examples / "demo").glob("*.toml"))}


def parse_faults(texts: Sequence[str]) -> list[tuple[str, str]]:
    """Each `PLANT:CODE` as a pair, refused if that plant cannot have that fault."""
    files, faults = plant_files(), []
    for text in texts:
        plant, _, code = text.partition(":")
        if not code:
            raise InputError(f"--fault {text}: write it like galkot:rack_blocked")
        if plant not in files:
            raise InputError(f"--fault {text}: no such plant: {suggestion(plant, files)}")
        try:
            Simulation(load_plant(files[plant])).complete(Fault(code))
        except InputError as error:
            raise InputError(f"--fault {text}: {error}") from None
        faults.append((plant, code))
    return faults


class Faults:
    """The control room's buttons."""

    def __init__(self, live: dict[str, LivePlant]) -> None:
        self._live = live

    def offered(self, plant: str) -> Sequence[str]:
        return self._live[plant].simulation.possible_faults() if plant in self._live else ()

    def active(self, plant: str) -> Sequence[str]:
        faults = self._live[plant].active_faults if plant in self._live else ()
        return [fault.code for fault in faults]

    def start(self, plant: str, code: str) -> None:
        self._live[plant].start_fault(code)

    def clear(self, plant: str, code: str) -> None:
        self._live[plant].clear_fault(code)


@dataclass(frozen=True, slots=True)
class _Site:
    """A simulated plant, and what its edge needs."""

    live: LivePlant
    file: Path
    link: Link


async def run(
    database_url: str,
    folder: Path,
    port: int,
    faults: Sequence[tuple[str, str]],
    ready: Callable[[str], object],
) -> None:
    """Runs until it is cancelled. `ready` gets the control room's URL."""
    async with AsyncExitStack() as stack:
        broker = await stack.enter_async_context(embedded_broker())
        sites = {}
        with Database(database_url) as database:
            for name, example in plant_files().items():
                sites[name] = _set_up(database, example, folder / "edges" / name, broker)
                live = sites[name].live
                served = serve_plant(live.simulation.plant, live.read, silent=live.silent_devices)
                await stack.enter_async_context(served)
        controls = Faults({name: site.live for name, site in sites.items()})
        for plant, code in faults:
            controls.start(plant, code)
        tasks = await stack.enter_async_context(asyncio.TaskGroup())

        def start_edges(url: str) -> None:
            for site in sites.values():
                tasks.create_task(_run_edge(site))
            ready(url)

        settings = Settings(database_url=database_url, broker=broker, host=LOOPBACK, port=port)
        await serve(settings, sign_in=False, faults=controls, ready=start_edges)


async def _run_edge(site: _Site) -> None:
    """The fault `plant_silent` is a powerhouse that has gone dark, edge and all."""

    async def until_dark(dark: bool) -> None:
        while any(fault.code == "plant_silent" for fault in site.live.active_faults) != dark:  # noqa: ASYNC110
            await asyncio.sleep(0.25)

    while True:
        await until_dark(False)
        await first_of(agent.run(site.file, site.link, site.file.parent), until_dark(True))


def _set_up(database: Database, example: Path, folder: Path, broker: str) -> _Site:
    with database.connection() as connection:
        stored = _register(connection, example)
        link = parse_link(link_text(connection, stored.plant.id, broker))
    folder.mkdir(parents=True, exist_ok=True)
    file = folder / example.name
    file.write_text(stored.text, encoding="utf-8")
    return _Site(_catch_up(database, stored), file, link)


def _register(connection: Connection, example: Path) -> StoredPlant:
    """Adds the plant, or keeps it as it was left. Its devices move to a port that is free."""
    known = plants.find(connection, example.stem)
    text = known.text if known else read_plant_text(example)
    for url in {device.url for device in parse_plant(text).devices}:
        port = free_port((urlsplit(url).port or 0) if known else 0)
        text = text.replace(f'"{url}"', f'"tcp://{LOOPBACK}:{port}"')
    if known:
        return plants.change(connection, example.stem, text, "demo")
    return plants.add(connection, text, "demo")


def _catch_up(database: Database, stored: StoredPlant) -> LivePlant:
    """Fills in what is missing of the last week, and gives the plant as it is now."""
    simulation, now = Simulation(stored.plant), time.time()
    with database.connection() as connection:
        extent = readings.extent(connection, stored)
        newest = extent[1] if extent else 0.0
        last_rows = readings.read(connection, stored, newest - 2 * _HISTORY_ROW)
    rows = int(min(now - newest, _HISTORY) / _HISTORY_ROW) - 1
    if rows > 0:
        last_rows = simulation.history(now - rows * _HISTORY_ROW, now, _HISTORY_ROW)
        import_columns(database, stored.plant.id, last_rows)
    return LivePlant(simulation, after=last_rows)

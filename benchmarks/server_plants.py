"""The plants of the server's benchmarks: eight designs, each with 30 simulated, noisy signals."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from headrace.channels import channels
from headrace.columns import Columns
from headrace.errors import InputError
from headrace.plant import parse_plant
from headrace.wire.batch import Row, encode_batch
from headrace.wire.layout import Layout, layout_of
from headrace_server.embedded.postgres import embedded_database
from headrace_server.store import Database, keys, plants, tables
from headrace_sim import Fault, Simulation

INTERVAL = 10
SIGNALS = (
    *("load", "load_energy", "residual_flow", "penstock_flow", "forebay_level", "rack_level"),
    *("tailwater_level", "water_temp", "sediment"),
    *(f"u1.{name}_l{phase}" for name in ("voltage", "current") for phase in (1, 2, 3)),
    *(f"u1.{name}" for name in ("power", "ballast_power", "reactive_power", "power_factor")),
    *(f"u1.{name}" for name in ("energy", "frequency", "speed", "flow", "inlet_pressure")),
    *(f"u1.{name}" for name in ("opening", "breaker_closed", "winding_temp", "vibration")),
    *("u1.bearing_temp_de", "u1.bearing_temp_nde"),
)
# Turbine, gross head in m, rated power in kW, design flow in l/s, penstock's diameter in mm.
DESIGNS = (
    ("crossflow", 22, 50, 421, 400),
    ("crossflow", 35, 24, 120, 280),
    ("crossflow", 14, 12, 155, 350),
    ("pelton", 120, 60, 80, 220),
    ("pelton", 85, 18, 35, 150),
    ("pelton", 180, 100, 86, 220),
    ("turgo", 60, 30, 82, 230),
    ("turgo", 45, 8, 30, 150),
)
_FILE = """
id = "{id}"
timezone = "Asia/Kathmandu"
gross_head = "{head} m"
frequency = "50 Hz"
voltage = "230 V"
tariff = {{ currency = "NPR", per_kwh = 8.0 }}
forebay = {{ design_level = "1.60 m", minimum_level = "0.90 m" }}
rack = {{ area = "0.9 m2", bar_thickness = "10 mm", bar_gap = "30 mm", angle = "72 deg" }}

[[penstock]]
length = "{length} m"
diameter = "{diameter} mm"
roughness = "0.06 mm"
fittings_k = 0.8

[[units]]
id = "u1"
turbine = "{turbine}"
rated_power = "{power} kW"
design_flow = "{flow} l/s"
governor = "elc"
opening_flow = [[0, 0.0], [100, 1.0]]
"""


def plant_id(index: int) -> str:
    return f"p{index:05}"


def plant_text(index: int) -> str:
    turbine, head, power, flow, diameter = DESIGNS[index % len(DESIGNS)]
    figures = {"head": head, "power": power, "flow": flow, "diameter": diameter}
    return _FILE.format(id=plant_id(index), turbine=turbine, length=1.6 * head, **figures)


@cache
def layout(design: int) -> Layout:
    known = channels(parse_plant(plant_text(design)))
    return layout_of(known[key] for key in SIGNALS)


def readings(
    design: int, start: float, end: float, faults: Iterable[Fault] = (), interval: float = INTERVAL
) -> Columns:
    """As an edge would send them: in whole steps of each signal's resolution."""
    simulation = Simulation(parse_plant(plant_text(design)), seed=design, sensors=SIGNALS)
    history, sent = simulation.history(start, end, interval, faults), layout(design)
    steps = zip(sent.keys, sent.decimals, strict=True)
    return Columns(history.time, {key: history[key].round(decimals) for key, decimals in steps})


def body(design: int, columns: Columns, rows: range, *, backlog: bool = False) -> bytes:
    """A batch of some of the rows. A row's sequence number is its index."""
    sent, part = layout(design), columns.rows(slice(rows.start, rows.stop))
    scales = 10.0 ** np.array(sent.decimals)
    steps = np.rint(np.array([part[key] for key in sent.keys]).T * scales).tolist()
    encoded = [
        Row(time, INTERVAL, [int(step) if step == step else None for step in row])
        for time, row in zip(part.time.tolist(), steps, strict=True)
    ]
    return encode_batch(sent, encoded, boot=1, sequence=rows.start, backlog=backlog)


def add_plants(database: Database, count: int) -> list[keys.Secrets]:
    with database.connection() as connection:
        added = [plants.add(connection, plant_text(n), "benchmark") for n in range(count)]
        tables.analyze(connection, ["plants", "plant_files", "plant_keys", "present", "settled"])
        return [keys.of(connection, stored.number) for stored in added]


@contextmanager
def empty_database(url: str | None) -> Iterator[Database]:
    """The one named, which must be empty, or else an embedded one that is thrown away."""
    with ExitStack() as stack:
        if not url:
            folder = Path(stack.enter_context(TemporaryDirectory()))
            url = stack.enter_context(embedded_database(folder))
        database = stack.enter_context(Database(url))
        with database.connection() as connection:
            if tables.in_use(connection):
                raise InputError("--database-url must name an empty database")
        yield database

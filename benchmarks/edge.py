"""The edge beside thingsboard-gateway, both polling 30 floats each second from one simulated plant.

    python benchmarks/edge.py                  # five minutes, then a month of backlog
    python benchmarks/edge.py --minutes 2 --no-peer --json

The edge has its default settings and talks to a real server. Everything is on loopback. It exits
with 1 if a target is missed.
"""

import argparse
import json
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import mean

import edge_peer
import psutil

from headrace.channels import channels
from headrace.plant import load_plant
from headrace.wire.decoding import decode_batch
from headrace.wire.layout import layout_of
from headrace.wire.signing import SIGNATURE_BYTES
from headrace.wire.topics import Topic
from headrace_edge.clock import Fix, Stretch
from headrace_edge.spool import NAME, Spool, Spooled
from headrace_sim import Simulation

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT))
from tests.edge.powerhouse import mqtt_client  # noqa: E402
from tests.rig import HEADRACE, Process, free_port, listening, run_headrace  # noqa: E402
from tests.rig.mosquitto import Mosquitto  # noqa: E402

OF_THE_UNIT = (
    "power ballast_power reactive_power power_factor energy voltage_l1 voltage_l2 voltage_l3 "
    "current_l1 current_l2 current_l3 frequency speed flow inlet_pressure opening breaker_closed "
    "bearing_temp_de bearing_temp_nde winding_temp vibration"
)
OF_THE_PLANT = (
    "load load_energy river_flow residual_flow penstock_flow gross_head forebay_level rack_level "
    "water_temp"
)
SIGNALS = [*(f"u1.{name}" for name in OF_THE_UNIT.split()), *OF_THE_PLANT.split()]
MONTH = 30 * 86400
WARM_UP = 30
# Around each message: its MQTT header and topic, a TLS record, and TCP/IP for it and for its ACK.
OVERHEAD = 32 + 29 + 2 * 52


class Tap:
    """Hears every message on the broker."""

    def __init__(self) -> None:
        self.heard: dict[str, list[tuple[float, bytes]]] = defaultdict(list)

    def __call__(self, client, _, message) -> None:
        self.heard[message.topic].append((time.monotonic(), message.payload))
        edge_peer.answer(client, message)

    def since(self, start: float, topic: str) -> list[bytes]:
        return [payload for when, payload in self.heard[topic] if when >= start]


def write_plant(folder: Path, port: int) -> Path:
    design = (ROOT / "examples/galkot.toml").read_text().split("[[devices]]")[0]
    points = "".join(
        f'{{ signal = "{key}", register = {2 * n}, type = "f32" }},\n'
        for n, key in enumerate(SIGNALS)
    )
    device = f'[[devices]]\nid = "plc"\nurl = "tcp://127.0.0.1:{port}"\npoints = [\n{points}]\n'
    (folder / "galkot.toml").write_text(f"{design}\n{device}")
    return folder / "galkot.toml"


def watch(processes: dict[str, Process], seconds: float) -> dict[str, dict[str, float]]:
    """Each one's share of a core, by process time, and its highest resident memory."""
    handles = {name: psutil.Process(process.pid) for name, process in processes.items()}
    before = {name: (sum(h.cpu_times()[:2]), h.io_counters()) for name, h in handles.items()}
    peaks, start = dict.fromkeys(handles, 0), time.monotonic()
    while (elapsed := time.monotonic() - start) < seconds:
        peaks = {name: max(peaks[name], handles[name].memory_info().rss) for name in handles}
        time.sleep(1)
    return {
        name: {
            "resident_mb": peaks[name] / 1e6,
            "cpu_percent": 100 * (sum(handle.cpu_times()[:2]) - before[name][0]) / elapsed,
            "written_mb_a_day": (handle.io_counters().write_bytes - before[name][1].write_bytes)
            * (86400 / elapsed / 1e6),
        }
        for name, handle in handles.items()
    }


def traffic(tap: Tap, start: float, plant_file: Path) -> dict[str, float]:
    """Bytes for each of the 30 signals' values. A row's extremes are paid for but not counted."""
    reporting = load_plant(plant_file).reporting
    messages = tap.since(start, Topic.BATCH.of("galkot"))
    batches = [decode_batch(message[:-SIGNATURE_BYTES]) for message in messages]
    assert all(batch.columns[key][0] >= -1e9 for batch in batches for key in SIGNALS), "a gap"
    receipt = mean(map(len, tap.since(0, Topic.RECEIPT.of("galkot"))))
    health = max(map(len, tap.since(0, Topic.HEALTH.of("galkot"))))
    seconds = sum(batch.span.sum() for batch in batches)
    reports = max(seconds / reporting.health, len(tap.since(start, Topic.HEALTH.of("galkot"))))
    payload = sum(map(len, messages)) + reports * health + (len(messages) + reports) * receipt
    on_air = payload + 2 * (len(messages) + reports) * OVERHEAD
    return {
        "bytes_per_value": payload / (len(SIGNALS) * sum(map(len, batches))),
        "payload_mb_a_month": payload * MONTH / seconds / 1e6,
        "sim_mb_a_month": on_air * MONTH / seconds / 1e6,
    }


def spool_a_month(plant_file: Path, folder: Path) -> int:
    plant, start = load_plant(plant_file), (time.time() - 3600 - MONTH) // 10 * 10
    layout = layout_of(channels(plant)[key] for key in SIGNALS)
    history = Simulation(plant, seed=1).history(start, start + MONTH, 10)
    folder.mkdir(parents=True)
    with closing(Spool(folder / NAME)) as spool:
        run = spool.begin_run(layout, Stretch("earlier", 0.0, 0.0, start))
        spool.note(Fix("earlier", 0.0, 0.0, start))
        for first in range(0, len(history), 8640):
            day = zip(*(history[key][first:][:8640].tolist() for key in layout.keys), strict=True)
            steps = (layout.steps(dict(zip(layout.keys, row, strict=True))) for row in day)
            rows = [Spooled(n, 10.0 * n, 10, start, row) for n, row in enumerate(steps, first)]
            spool.append(run, rows)
    return len(history)


def backlog(plant_file: Path, folder: Path, tap: Tap) -> dict[str, float]:
    """Memory while a month of rows is sent."""
    rows = spool_a_month(plant_file, folder / "galkot")
    path, start = folder / "galkot" / NAME, time.monotonic()
    spool_bytes, samples = path.stat().st_size, []
    with (
        Process(*HEADRACE, "edge", plant_file, "--data-dir", folder) as edge,
        closing(Spool(path)) as spool,
    ):
        while (waiting := spool.totals().waiting) > 100:
            assert edge.popen.poll() is None, edge.output
            assert time.monotonic() - start < 1800, "the backlog does not drain"
            if waiting < 0.95 * rows:
                samples.append(psutil.Process(edge.pid).memory_info().rss / 1e6)
            time.sleep(0.2)
    sent = sum(map(len, tap.since(start, Topic.BATCH.of("galkot"))))
    return {
        "resident_mb_at_first": samples[0],
        "resident_mb_at_most": max(samples),
        "spool_mb_a_year": spool_bytes * 365.25 / 30 / 1e6,
        "bytes_per_value": sent / rows / len(SIGNALS),
    }


def measure(folder: Path, minutes: float, peer: Path | None) -> dict[str, dict[str, float]]:
    modbus, web, tap = free_port(), free_port(), Tap()
    plant_file = write_plant(folder, modbus)
    with ExitStack() as stack:
        enter = stack.enter_context
        broker = enter(Mosquitto(folder))
        enter(mqtt_client(broker, "#", tap))
        simulator = enter(Process(*HEADRACE, "simulate", plant_file))
        data = ("--data-dir", folder / "server")
        server = enter(Process(*HEADRACE, "server", *data, "--broker", broker.url, "--port", web))
        server.wait_for(lambda: listening(web), timeout=180)
        simulator.wait_for(lambda: listening(modbus))
        added = run_headrace("plant", "add", plant_file, *data, "--out", folder)
        assert added.returncode == 0, added.stderr
        with ExitStack() as rivals:
            edge = Process(*HEADRACE, "edge", plant_file, "--data-dir", folder / "edge")
            processes = {"edge": edge}
            for name in edge_peer.SETTINGS if peer else ():
                command = edge_peer.prepare(peer, folder / name, name, SIGNALS, modbus, broker.port)
                processes[name] = Process(*command, cwd=folder / name)
            for process in processes.values():
                rivals.enter_context(process)
            time.sleep(WARM_UP)
            start = time.monotonic()
            results = watch(processes, 60 * minutes)
        results["edge"] |= traffic(tap, start, plant_file)
        for name in results.keys() - {"edge"}:
            payloads = tap.since(start, edge_peer.TELEMETRY)
            results[name] |= edge_peer.traffic(name, payloads, MONTH / (60 * minutes))
        results["backlog"] = backlog(plant_file, folder / "backlog", tap)
    return results


def missed_targets(results: dict[str, dict[str, float]]) -> list[str]:
    edge, month = results["edge"], results["backlog"]
    targets = {
        "55 MB resident": max(edge["resident_mb"], month["resident_mb_at_most"]) <= 55,
        "2.7 bytes a value": edge["bytes_per_value"] <= 2.7,
        "flat memory": month["resident_mb_at_most"] <= month["resident_mb_at_first"] + 2,
        "a tenth of the peer's CPU": edge.get("cpu_ratio_to_peer", 0) <= 0.1,
    }
    return [name for name, met in targets.items() if not met]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=5, help="at least 2")
    parser.add_argument(
        "--peer", type=Path, default=ROOT / "build/edge-peer", help="its environment"
    )
    parser.add_argument("--no-peer", action="store_true")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    peer = None if options.no_peer else edge_peer.install(options.peer.absolute())
    with tempfile.TemporaryDirectory() as folder:
        results = measure(Path(folder), max(options.minutes, 2), peer)
    if peer:
        edge = results["edge"]
        edge["cpu_ratio_to_peer"] = edge["cpu_percent"] / results["peer_default"]["cpu_percent"]
    missed = missed_targets(results)
    if options.json:
        print(json.dumps({**results, "missed": missed}, indent=2))
    else:
        for name, figures in results.items():
            print(name, *(f"  {key:22}{value:9.3f}" for key, value in figures.items()), sep="\n")
        print(
            "Missed: " + ", ".join(missed) if missed else "Every target that was measured is met."
        )
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())

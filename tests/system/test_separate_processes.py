"""`server`, `plant add`, `simulate` and `edge`, each a process of its own."""

import sqlite3
from contextlib import closing

import numpy as np

from headrace_sim import LivePlant, Simulation
from tests.rig import ROOT, free_port, listening


def spooled_rows(folder):
    """The numbers that the edge gave to the rows that it still holds."""
    for path in folder.rglob("spool.sqlite"):
        with closing(sqlite3.connect(path)) as spool:
            return {sequence for (sequence,) in spool.execute("SELECT sequence FROM rows")}
    return set()


def test_readings_taken_while_the_server_was_down_all_arrive_once(installation, tmp_path):
    port = free_port()
    text = (ROOT / "examples/demo/galkot.toml").read_text().replace(":5020", f":{port}")
    server = installation.start_server()
    plant_file = installation.add_plant(text.replace('"2 s"', '"1 s"'))
    installation.start("simulate", plant_file).wait_for(lambda: listening(port))
    edge = installation.start_edge()
    edge.wait_for(lambda: len(installation.readings()) >= 2)

    server.kill()
    edge.wait_for(lambda: len(spooled_rows(tmp_path)) >= 6)
    waiting = spooled_rows(tmp_path)
    installation.start_server()
    edge.wait_for(lambda: not waiting & spooled_rows(tmp_path), timeout=120)
    assert edge.stop() == 0

    rows = installation.readings(["u1.power", "u1.expected_power"])
    np.testing.assert_allclose(rows["u1.power"], rows["u1.expected_power"], rtol=0.05)
    # The edge numbers its rows without a break, so these counts meet only if none is lost or twice.
    [received] = installation.received()
    assert received.lower <= min(waiting) <= max(waiting) < received.upper
    assert len(rows) == received.upper - received.lower


def test_a_stop_and_then_silence_are_raised_and_cleared(installation):
    port = free_port()
    text = (ROOT / "examples/demo/galkot.toml").read_text().replace(":5020", f":{port}")
    text = text.replace('"2 s"', '"1 s"').replace('"6 s"', '"2 s"').replace('"4 s"', '"2 s"')
    server = installation.start_server()
    plant_file = installation.add_plant(text.replace('"30 s"', '"5 s"'))
    simulator = installation.start("simulate", plant_file, "--fault", "stopped")
    simulator.wait_for(lambda: listening(port))
    edge = installation.start_edge()
    server.wait_for(lambda: "stopped" in installation.alarms("active"))

    edge.stop()
    server.wait_for(lambda: "plant_silent" in installation.alarms("active"))

    simulator.stop()
    installation.start("simulate", plant_file).wait_for(lambda: listening(port))
    installation.start_edge()
    server.wait_for(lambda: installation.alarms("active") == [])


def test_a_value_that_the_edge_refuses_raises_an_alarm_and_is_not_stored(installation):
    port, values = free_port(), {"u1.frequency": 5000.0}
    text = (ROOT / "examples/demo/galkot.toml").read_text().replace(":5020", f":{port}")
    text = text.replace('"6 s"', '"2 s"').replace('"4 s"', '"2 s"')
    installation.start_server()
    installation.add_plant(text)

    def watch(edge):
        edge.wait_for(lambda: "sensor_implausible" in installation.alarms("active"))
        assert np.isnan(installation.readings()["u1.frequency"]).all()
        values.clear()
        edge.wait_for(lambda: "sensor_implausible" not in installation.alarms("active"))
        assert installation.alarms().count("sensor_implausible") == 1

    plant = LivePlant(Simulation(installation.stored.plant))
    installation.watch_while_serving(lambda: plant.read() | values, watch)

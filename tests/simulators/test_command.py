import json
import signal

import pytest

from tests.rig import HEADRACE, Process, free_port, run_headrace
from tests.simulators.plants import DEMO, plant_text


@pytest.fixture
def plant_file(tmp_path):
    path = tmp_path / "plant.toml"
    path.write_text(plant_text())
    return path


def announcement(simulator):
    simulator.wait_for(lambda: simulator.output.endswith("}\n"))
    return json.loads(simulator.output)


def test_a_plant_with_no_devices_is_read_through_the_printed_table(plant_file):
    with Process(*HEADRACE, "simulate", plant_file, "--free-ports", "--json") as simulator:
        plant_file.write_text(plant_text() + announcement(simulator)["device_table"])
        probed = json.loads(run_headrace("probe", plant_file, "--json").stdout)
        assert simulator.stop(signal.SIGTERM) == 0
    assert probed["errors"] == []
    assert probed["values"]["u1.power"] == pytest.approx(50, rel=0.05)


def test_mqtt_devices_get_a_broker_where_there_is_none(plant_file):
    device = f'[[devices]]\nid = "meter"\nurl = "mqtt://127.0.0.1:{free_port()}"\n'
    plant_file.write_text(plant_text() + device + 'points = [{ signal = "u1.power", topic = "p" }]')
    with Process(*HEADRACE, "simulate", plant_file, "--json") as simulator:
        announcement(simulator)
        probed = json.loads(run_headrace("probe", plant_file, "--json").stdout)
    assert probed["values"]["u1.power"] == pytest.approx(50, rel=0.05)


def test_a_log_is_seeded_and_an_audit_finds_its_fault_with_no_map(tmp_path):
    plant, logs = DEMO / "galkot.toml", [tmp_path / f"{name}.csv" for name in "ab"]
    for log in logs:
        fault = "rack_blocked,start=1d,end=2d,size=0.4"
        run_headrace("simulate", plant, "--out", log, "--for", "3d", "--fault", fault, check=True)
    assert logs[0].read_bytes() == logs[1].read_bytes()
    audit = json.loads(run_headrace("audit", plant, logs[0], "--json", check=True).stdout)
    assert audit["rows"] == 3 * 1440
    assert [(f["code"], f["start"][:10]) for f in audit["findings"]] == [
        ("rack_blocked", "2025-01-02")
    ]


def test_a_log_is_written_through_a_link_which_stays(plant_file):
    log, link = plant_file.with_name("log.csv"), plant_file.with_name("latest.csv")
    log.touch()
    link.symlink_to(log)
    run_headrace("simulate", plant_file, "--out", link, "--for", "2min", check=True)
    assert link.is_symlink()
    assert len(log.read_text().splitlines()) == 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--fault", "rack_blocked,sise=1"], "did you mean 'size'"),
        (["--fault", "stopped,start=40d"], "outside the log"),
        (["--every", "0.1s"], "from 0.5 s"),
        (["--start", "March"], "not a time"),
        (["--sensors", "u1.flwo"], "did you mean 'u1.flow'"),
    ],
)
def test_bad_options_are_refused_and_an_older_log_is_kept(plant_file, options, words):
    log = plant_file.with_name("log.csv")
    log.write_text("older")
    result = run_headrace("simulate", plant_file, "--out", log, *options)
    assert result.returncode == 2
    assert words in result.stderr
    assert log.read_text() == "older"

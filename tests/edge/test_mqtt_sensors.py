import json
import math
import threading
import time
from contextlib import contextmanager
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from headrace.errors import InputError
from headrace_edge.payloads import number_of, parse_payload, value_at
from tests.edge.powerhouse import (
    QUICK,
    StandIn,
    device,
    link_to,
    make_certificate,
    mqtt_client,
    plant_file,
    probed,
    running_agent,
)
from tests.rig import free_port, wait_for
from tests.rig.mosquitto import Mosquitto

LEVEL = '{ signal = "forebay_level", topic = "esp/level", unit = "cm" }'
TASMOTA = (
    '{ signal = "load", topic = "tele/pow/SENSOR", path = "ENERGY.Power", time_path = "Time",'
    ' unit = "W" }'
)
SHELLY = (
    '{ signal = "u1.power", topic = "shelly/events/rpc", path = "params.em:0.total_act_power",'
    ' time_path = "params.ts", unit = "W" }'
)


def tasmota(age=0):
    moment = datetime.fromtimestamp(time.time() - age, ZoneInfo("Asia/Kathmandu"))
    return json.dumps({"Time": f"{moment:%Y-%m-%dT%H:%M:%S}", "ENERGY": {"Power": 2500}})


@contextmanager
def publishing(broker, messages):
    stop = threading.Event()

    def repeat(client):
        while not stop.wait(0.05):
            for topic, payload in messages.items():
                client.publish(topic, payload)

    with mqtt_client(broker) as client:
        thread = threading.Thread(target=repeat, args=(client,))
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()


def test_reads_a_plain_number_tasmota_and_shelly(mosquitto, tmp_path):
    shelly = {"params": {"ts": time.time(), "em:0": {"total_act_power": 41000.5}}}
    messages = {"esp/level": " 160\r\n", "tele/pow/SENSOR": tasmota()}
    with publishing(mosquitto, messages | {"shelly/events/rpc": json.dumps(shelly)}):
        found = probed(plant_file(tmp_path, device(mosquitto.url, LEVEL, TASMOTA, SHELLY)), wait=30)
    assert [point.value for point in found.values()] == [1.6, 2.5, 41.0005]


def test_a_retained_or_old_value_is_not_fresh(mosquitto, tmp_path):
    with mqtt_client(mosquitto) as client:
        client.publish("esp/level", "160", qos=1, retain=True).wait_for_publish()
    with publishing(mosquitto, {"tele/pow/SENSOR": tasmota(age=3600)}):
        found = probed(plant_file(tmp_path, device(mosquitto.url, LEVEL, TASMOTA)), wait=2)
    assert [point.value for point in found.values()] == [None, None]
    assert "retained" in found["forebay_level"].remark
    assert "own time is not now" in found["load"].remark


def test_a_broker_can_be_vouched_for_by_a_private_authority(tmp_path):
    for name in ("ours", "theirs"):
        make_certificate(tmp_path, name)
    port = free_port()
    tls = f"listener {port} 127.0.0.1\ncertfile {tmp_path}/ours.pem\nkeyfile {tmp_path}/ours.key"

    def level(authority):
        more = f'certificate_authority = "{authority}"' if authority else ""
        table = device(f"mqtts://127.0.0.1:{port}", LEVEL, more=more)
        return probed(plant_file(tmp_path, table), wait=30)["forebay_level"]

    with (
        Mosquitto(tmp_path, f"allow_anonymous true\n{tls}") as broker,
        publishing(broker, {"esp/level": "160"}),
    ):
        assert level("ours.pem").value == 1.6
        assert "is not trusted" in level("theirs.pem").remark
        assert "is not trusted" in level(None).remark
        (tmp_path / "empty.pem").touch()
        for name, cause in (("ours.key", "PEM"), ("empty.pem", "PEM"), ("lost.pem", "No such")):
            with pytest.raises(InputError, match=f"plc: certificate_authority: .*{name}.*{cause}"):
                level(name)


def test_a_sensor_that_stops_becomes_unknown_and_is_heard_after_a_restart(mosquitto, tmp_path):
    path = plant_file(tmp_path, device(mosquitto.url, LEVEL, more='stale_after = "500 ms"'), QUICK)
    with running_agent(path, link_to(mosquitto)):
        for level in (160, 150):
            with StandIn().on(mosquitto) as server:
                with publishing(mosquitto, {"esp/level": str(level)}):
                    wait_for(lambda level=level: level / 100 in server.values("forebay_level"))
                wait_for(lambda: math.isnan(server.values("forebay_level")[-1]))
            mosquitto.kill()
            mosquitto.start()


@pytest.mark.parametrize(
    ("payload", "path", "number"),
    [
        (b"ON", None, 1),
        (b'{"closed": false}', "closed", 0),
        (b'{"emeters": [{"power": 1}, {"power": "2.5"}]}', "emeters[1].power", 2.5),
        (b'{"SDS": {"PM2.5": 7}}', "$.SDS.PM2.5", 7),
        (b'{"t":nan,"level":3}', "level", 3),
        (b'{"t":nan,"level":3}', "t", math.nan),
        (b"unavailable", None, math.nan),
        (b"1" * 5000, None, math.inf),
    ],
)
def test_payloads(payload, path, number):
    assert number_of(value_at(parse_payload(payload), path)) == pytest.approx(number, nan_ok=True)


@pytest.mark.parametrize("payload", [b"\xff\xfe", b"[" * 60_000, b'{"a": 1}', b"0" * 70_000])
def test_a_payload_that_is_no_number_is_refused(payload):
    with pytest.raises(ValueError, match=r"not a number|give the path|over 64 KiB"):
        number_of(parse_payload(payload))

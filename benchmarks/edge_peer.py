"""thingsboard-gateway, in its own environment, for benchmarks/edge.py."""

import json
import subprocess
import sys
from pathlib import Path

# The last three it would otherwise install by itself, while it is being measured.
PACKAGES = ["thingsboard-gateway==3.8.5", "pymodbus==3.9.2", "pyserial", "pyserial-asyncio"]
SETTINGS = ("peer_default", "peer_least_cpu", "peer_least_data")
TELEMETRY = "v1/gateway/telemetry"

# Its update check has no switch, so it is taken out, as is its way of installing packages.
_LAUNCHER = """
import os
for name in list(os.environ):  # several would send it to another host
    if name not in {"PATH", "HOME"}:
        del os.environ[name]
from thingsboard_gateway.tb_utility.tb_utility import TBUtility
TBUtility.install_package = None
from thingsboard_gateway.tb_utility.tb_updater import TBUpdater
TBUpdater.check_for_new_version = lambda self: None
from thingsboard_gateway.gateway.tb_gateway_service import TBGatewayService
TBGatewayService(os.path.abspath("tb_gateway.json"))
"""


def install(environment: Path) -> Path:
    if not list(environment.glob("lib/*/site-packages/serial_asyncio")):
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run([environment / "bin/pip", "install", "--quiet", *PACKAGES], check=True)
    return environment


def prepare(
    environment: Path, folder: Path, name: str, signals: list[str], modbus: int, broker: int
) -> list[str]:
    """Writes its shipped settings, pointed at loopback, and gives the command to run there."""
    (shipped,) = environment.glob("lib/*/site-packages/thingsboard_gateway/config")
    gateway = json.loads((shipped / "tb_gateway.json").read_text())
    gateway["thingsboard"] |= {"host": "127.0.0.1", "port": broker}
    gateway["connectors"] = [{"name": "plc", "type": "modbus", "configuration": "modbus.json"}]
    float32 = {"type": "32float", "functionCode": 3, "objectsCount": 2}
    points = [{"tag": key, "address": 2 * n} | float32 for n, key in enumerate(signals)]
    if name != "peer_default":
        # One request, the shortest names, no chatter, and for least data one sample in ten seconds.
        sampled = {"type": "ON_REPORT_PERIOD", "reportPeriod": 10_000}
        whole = {"address": f"0-{2 * len(signals) - 1}", "maxRegistersPerRequest": 125}
        points = [{"tag": "${address}"} | whole | float32]
        gateway["thingsboard"] |= {
            "reportStrategy": sampled if name == "peer_least_data" else {"type": "DISABLED"},
            "statistics": {"enable": False, "statsSendPeriodInSeconds": 3600},
            "remoteConfiguration": False,
            "minPackSendDelayMS": 1000,
        }
    device = json.loads((shipped / "modbus.json").read_text())["master"]["slaves"][0]
    device |= {"host": "127.0.0.1", "port": modbus, "deviceName": name, "wordOrder": "BIG"}
    device |= {"timeseries": points, "attributes": [], "attributeUpdates": [], "rpc": []}
    (folder / "logs").mkdir(parents=True)
    (folder / "logs.json").write_text((shipped / "logs.json").read_text())
    (folder / "tb_gateway.json").write_text(json.dumps(gateway))
    (folder / "modbus.json").write_text(json.dumps({"master": {"slaves": [device]}}))
    return [str(environment / "bin/python"), "-c", _LAUNCHER]


def answer(client, message) -> None:
    """Tells it, as its server would, that there are no rate limits. It sends nothing until then."""
    if "/rpc/request/" in message.topic and b"getSessionLimits" in message.payload:
        limits = {"rateLimits": {}, "gatewayRateLimits": {}, "maxPayloadSize": 65536}
        client.publish(message.topic.replace("request", "response"), json.dumps(limits), qos=1)


def traffic(name: str, payloads: list[bytes], times_a_month: float) -> dict[str, float]:
    """Of its telemetry alone."""
    own = [payload for payload in payloads if name in json.loads(payload)]
    values = sum(len(entry["values"]) for payload in own for entry in json.loads(payload)[name])
    assert values, f"{name} sent nothing"
    size = sum(map(len, own))
    return {"bytes_per_value": size / values, "payload_mb_a_month": size * times_a_month / 1e6}

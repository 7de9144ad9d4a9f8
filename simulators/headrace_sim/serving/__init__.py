"""Puts readings where the plant file's devices would have them."""

from collections.abc import AsyncIterator, Callable, Collection, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from ipaddress import ip_address
from pathlib import Path

from headrace.errors import InputError
from headrace.plant import Plant
from headrace.plant.addresses import Host, SerialPort
from headrace.plant.devices import Device
from headrace_sim.serving import modbus, mqtt, serial_line
from headrace_sim.serving.source import Source

LOOPBACK = "127.0.0.1"


@asynccontextmanager
async def serve(
    plant: Plant,
    read: Callable[[], Mapping[str, float]],
    *,
    silent: Callable[[], Collection[str]] = frozenset,
    free_ports: bool = False,
    host: str | None = None,
    folder: Path = Path(),
) -> AsyncIterator[Plant]:
    """Serves what `read` gives, by channel key. Yields the plant with the URLs that are served.

    A key that is missing or NaN is unknown. `silent` names the devices that do not answer. A
    device at another machine's address is served on a free loopback port, unless `host` says where
    to listen. MQTT devices publish to a broker on loopback, which must be running.
    """
    if not plant.devices:
        raise InputError(f"plant {plant.id} has no devices to serve")
    source = Source(plant, read, silent, folder)
    lines: dict[SerialPort | Host, list[Device]] = {}
    for device in plant.devices:
        lines.setdefault(device.address, []).append(device)
    urls = {}
    async with AsyncExitStack() as stack:
        for address, devices in lines.items():
            if isinstance(address, SerialPort):
                line = serial_line.serve(source, devices, address, keep_path=not free_ports)
            elif address.is_mqtt:
                line = mqtt.publish(source, devices, _local_broker(address))
            else:
                line = modbus.serve(source, devices, _listener(address, free_ports, host))
            urls[address] = await stack.enter_async_context(line)
        served = (d.model_copy(update={"url": urls[d.address]}) for d in plant.devices)
        yield plant.model_copy(update={"devices": tuple(served)})


def brokers(plant: Plant) -> set[Host]:
    """Those that the plant's MQTT devices will publish to."""
    addresses = (device.address for device in plant.devices)
    return {_local_broker(at) for at in addresses if isinstance(at, Host) and at.is_mqtt}


def _local_broker(address: Host) -> Host:
    """Made-up readings must never reach a real plant's broker."""
    if address.scheme == "mqtt" and _is_loopback(address.name):
        return address
    return Host("mqtt", LOOPBACK, address.port)


def _listener(address: Host, free_port: bool, host: str | None) -> Host:
    if host is None and not _is_loopback(address.name):
        return Host(address.scheme, LOOPBACK, 0)
    name = host or address.name.replace("localhost", LOOPBACK)
    return Host(address.scheme, name, 0 if free_port else address.port)


def _is_loopback(name: str) -> bool:
    try:
        return ip_address(name).is_loopback
    except ValueError:
        return name == "localhost"

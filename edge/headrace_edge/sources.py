"""A plant's devices, ready to be read."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from headrace.channels import channels
from headrace.errors import InputError
from headrace.plant import Plant, read_plant_text
from headrace.plant.addresses import Host, SerialPort
from headrace.plant.devices import Device
from headrace.plant.wiring import Feed, feeds, load_profile
from headrace_edge.broker import check_authority
from headrace_edge.modbus.device import ModbusDevice
from headrace_edge.modbus.line import Line
from headrace_edge.mqtt_device import MqttDevice

Source = ModbusDevice | MqttDevice


def feeds_by_device(plant: Plant, plant_file: Path) -> dict[str, list[Feed]]:
    """What each device gives. Raises InputError where the file is of no use to an edge."""
    try:
        found = {device.id: feeds(plant, device, plant_file.parent) for device in plant.devices}
        for device in plant.devices:
            _authority_of(device, plant_file.parent)
    except InputError as error:
        raise InputError(f"{plant_file}: {error}") from None
    if not any(found.values()):
        raise InputError(f"{plant_file}: there is nothing to read: add a [[devices]] table")
    return found


@contextmanager
def open_sources(
    plant: Plant, plant_file: Path, now: Callable[[], float]
) -> Iterator[list[Source]]:
    """A source for each device. Devices at one address share one line."""
    known, wired = channels(plant), feeds_by_device(plant, plant_file)
    lines: dict[object, Line] = {}
    sources: list[Source] = []
    for device in (device for device in plant.devices if wired[device.id]):
        address = device.address
        if isinstance(address, Host) and address.is_mqtt:
            trusted = _authority_of(device, plant_file.parent)
            sources.append(
                MqttDevice(device, address, wired[device.id], known, plant.zone, now, trusted)
            )
            continue
        place = os.path.realpath(address.path) if isinstance(address, SerialPort) else address
        line = lines.setdefault(place, Line(address))
        profile = load_profile(device.profile, plant_file.parent) if device.profile else None
        sources.append(ModbusDevice(device, wired[device.id], known, line, profile))
    try:
        yield sources
    finally:
        for line in lines.values():
            line.close()


def _authority_of(device: Device, folder: Path) -> str | None:
    if device.certificate_authority is None:
        return None
    path = folder / device.certificate_authority
    try:
        # A bundle may name its certificates in any script, and `ssl` takes only ASCII.
        text = read_plant_text(path).encode("ascii", errors="ignore").decode()
        check_authority(text, str(path))
    except InputError as error:
        raise InputError(f"{device.id}: certificate_authority: {error}") from None
    return text

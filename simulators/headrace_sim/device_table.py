"""Devices for a plant file that has none."""

import tomllib
from collections.abc import Iterable

from headrace.channels import channels
from headrace.plant import Plant
from headrace.plant.devices import Device
from headrace.signals import Averaging

URL = "tcp://127.0.0.1:5020"


def with_devices(plant: Plant, keys: Iterable[str]) -> Plant:
    """The plant as it would be with that table in its file."""
    tables = tomllib.loads(device_table(plant, keys))["devices"]
    return plant.model_copy(update={"devices": tuple(map(Device.model_validate, tables))})


def device_table(plant: Plant, keys: Iterable[str], url: str = URL) -> str:
    """TOML to append to the plant file: a device for each unit and feeder, and one for the rest."""
    known = channels(plant)
    owners: dict[str | None, list[str]] = {}
    for key in keys:
        owners.setdefault(known[key].owner, []).append(key)
    lines = []
    for number, (owner, owned) in enumerate(owners.items(), start=1):
        name = f"{owner[:40]}-{number}" if owner else "plant"
        lines += ["", "[[devices]]", f'id = "{name}"', f'url = "{url}"', f"device_id = {number}"]
        lines.append("points = [")
        register = 0
        for key in owned:
            bits = 64 if known[key].averaging is Averaging.COUNTER else 32
            lines.append(f'  {{ signal = "{key}", register = {register}, type = "f{bits}" }},')
            register += bits // 16
        lines.append("]")
    return "\n".join(lines) + "\n"

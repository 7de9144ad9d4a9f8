"""Which channel each device's points feed, with profiles and transformer ratios applied."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from headrace.errors import InputError, suggestion
from headrace.plant.addresses import SerialPort
from headrace.plant.devices import Device, Point, Register
from headrace.plant.fields import Section, Text, refuse
from headrace.quantities import Kind, conversion
from headrace.signals import FEEDER_SIGNALS, PLANT_SIGNALS, UNIT_SIGNALS, Signal

if TYPE_CHECKING:
    from headrace.plant.plant import Plant

_PROFILES = Path(__file__).parent / "profiles"
THROUGH_CURRENT = {Kind.CURRENT, Kind.POWER, Kind.REACTIVE_POWER, Kind.ENERGY}
_THROUGH_VOLTAGE = {Kind.VOLTAGE, Kind.POWER, Kind.REACTIVE_POWER, Kind.ENERGY}
_DIRECTED = {"power", "ballast_power", "load", "reactive_power", "power_factor"}


class Profile(Section):
    format: Annotated[int, Field(ge=1, le=1)] = 1
    """The version of the profile's format."""
    name: Text | None = None
    """The maker and the model."""
    max_registers: Annotated[int, Field(ge=4, le=125)] = 100
    """The most that the device gives in one reply."""
    block: tuple[Register, Annotated[int, Field(ge=1, le=125)]] | None = None
    """The first register and the count, for a device that must be read whole."""
    fault_codes: Annotated[int, Field(ge=0, le=32)] = 0
    """How many of the highest numbers of each integer type mean a fault."""
    points: Annotated[tuple[Point, ...], Field(min_length=1, max_length=512)]
    """Each names a signal without its unit's id, such as `power`."""


@dataclass(frozen=True, slots=True)
class Feed:
    """A point and the channel that it feeds, which gets `raw * factor + offset`."""

    key: str
    point: Point
    factor: float
    offset: float
    fallback: "Feed | None" = None  # for a model of the meter that lacks this point


def built_in_profiles() -> list[str]:
    return sorted(path.stem for path in _PROFILES.glob("*.toml"))


def load_profile(name: str, folder: Path = Path()) -> Profile:
    """A built-in profile, or a user's own, whose path counts from `folder`."""
    return _read_profile(folder / name) if _is_path(name) else _built_in(name)


def feeds(plant: "Plant", device: Device, folder: Path = Path()) -> list[Feed]:
    """All that is read from a device. `folder` is the plant file's."""
    found = {}
    if device.profile:
        found = _profile_feeds(plant, device, load_profile(device.profile, folder))
    signals = _signals(plant)
    found |= {one.signal: _own_feed(one, signals[one.signal], device) for one in device.points}
    return list(found.values())


def fed_channels(plant: "Plant") -> dict[str, tuple[str, ...]]:
    """The keys of the channels that each device feeds, by device id.

    It opens no user's file: a user's profile, which may exist only on the edge, is taken to give
    whatever a meter can that no other device does.
    """
    found, guessed = {}, {}
    for device in plant.devices:
        keys = [point.signal for point in device.points]
        if device.profile and _is_path(device.profile):
            names = _measured(plant, device)
            guessed[device.id] = [names[name] for name in FEEDER_SIGNALS if name in names]
        elif device.profile:
            keys += _profile_feeds(plant, device, _built_in(device.profile))
        found[device.id] = tuple(dict.fromkeys(keys))
    known = {key for keys in found.values() for key in keys}
    for name, keys in guessed.items():
        found[name] += tuple(key for key in keys if key not in known)
    return found


def check_devices(plant: "Plant") -> None:
    """Refuses devices that do not fit the plant or each other. It opens no user's file."""
    signals = _signals(plant) if plant.devices else {}
    problems = []
    for number, device in enumerate(plant.devices):
        try:
            _check_neighbours(device, plant.devices[:number])
            if device.profile and _is_path(device.profile):
                _measured(plant, device)
            elif device.profile:
                _profile_feeds(plant, device, _built_in(device.profile))
        except InputError as error:
            problems.append(f"devices[{number + 1}]: {error}")
        for index, point in enumerate(device.points):
            try:
                _check_point(point, device, device.points[:index], signals)
            except InputError as error:
                problems.append(f"devices[{number + 1}].points[{index + 1}]: {error}")
    refuse(problems)


def _check_neighbours(device: Device, earlier: tuple[Device, ...]) -> None:
    port = device.address
    for other in earlier:
        if other.id == device.id:
            raise InputError(f"the id {device.id!r} is taken by another device")
        shared = isinstance(port, SerialPort) and str(other.address) == port.path
        if shared and other.address != port:
            raise InputError(f"it shares {port} with {other.id}: give both the same settings")


def _check_point(
    point: Point, device: Device, earlier: tuple[Point, ...], signals: dict[str, Signal | None]
) -> None:
    if point.signal not in signals:
        raise InputError(f"unknown signal {point.signal!r}: {suggestion(point.signal, signals)}")
    if any(other.signal == point.signal for other in earlier):
        raise InputError(f"{point.signal} is listed twice")
    _own_feed(point, signals[point.signal], device)


def _is_path(name: str) -> bool:
    return "/" in name or "\\" in name or "." in name


@cache
def _built_in(name: str) -> Profile:
    if name not in built_in_profiles():
        hint = suggestion(name, built_in_profiles())
        raise InputError(f"unknown profile {name!r}: {hint} (your own is a path, as in my.toml)")
    return _read_profile(_PROFILES / f"{name}.toml")


def _read_profile(path: Path) -> Profile:
    # That module imports the plant, which imports this one.
    from headrace.plant.file import parse_table, read_plant_text

    profile = parse_table(Profile, read_plant_text(path), str(path))
    known = [*UNIT_SIGNALS, *PLANT_SIGNALS]
    for number, point in enumerate(profile.points, 1):
        if point.signal not in known:
            cause = f"unknown signal {point.signal!r}: {suggestion(point.signal, known)}"
            raise InputError(f"{path}: points[{number}]: {cause}")
        earlier = sum(other.signal == point.signal for other in profile.points[: number - 1])
        if earlier > (0 if point.topic else 1):
            cause = f"{point.signal} is listed too often: only a register may have one fallback"
            raise InputError(f"{path}: points[{number}]: {cause}")
    return profile


def _signals(plant: "Plant") -> dict[str, Signal | None]:
    found: dict[str, Signal | None] = {**PLANT_SIGNALS, **{own.id: None for own in plant.signals}}
    for unit in plant.units:
        found |= {f"{unit.id}.{name}": signal for name, signal in UNIT_SIGNALS.items()}
    for feeder in plant.feeders:
        found |= {f"{feeder.id}.{name}": signal for name, signal in FEEDER_SIGNALS.items()}
    return found


def _measured(plant: "Plant", device: Device) -> dict[str, str]:
    """The channel that each of a profile's signals feeds, for what the device `measures`."""
    places = {unit.id: {n: f"{unit.id}.{n}" for n in UNIT_SIGNALS} for unit in plant.units}
    places |= {f"{unit.id}.ballast": {"power": f"{unit.id}.ballast_power"} for unit in plant.units}
    places |= {part.id: {n: f"{part.id}.{n}" for n in FEEDER_SIGNALS} for part in plant.feeders}
    places["load"] = {"power": "load", "energy": "load_energy"}
    if device.measures is None and len(plant.units) > 1:
        raise InputError(f"say what it measures: one of {', '.join(places)}")
    place = device.measures or plant.units[0].id
    if place not in places:
        raise InputError(f"measures: the plant has no {place!r}: {suggestion(place, places)}")
    return {name: name for name in PLANT_SIGNALS} | places[place]


def _profile_feeds(plant: "Plant", device: Device, profile: Profile) -> dict[str, Feed]:
    keys, signals = _measured(plant, device), _signals(plant)
    found: dict[str, Feed] = {}
    names = [point.signal for point in profile.points]
    for name in device.skip:
        if name not in names:
            raise InputError(f"skip: the profile has no {name!r}: {suggestion(name, names)}")
    for point in profile.points:
        if (point.topic is not None) != device.is_mqtt:
            raise InputError(f"the profile {device.profile} does not go with this kind of url")
        if point.signal not in keys or point.signal in device.skip:
            continue
        changes: dict[str, Any] = {"missing": point.missing + _fault_codes(point, profile)}
        if device.order and point.width > 1:
            changes["order"] = device.order
        key = keys[point.signal]
        feed = _feed(key, point.model_copy(update=changes), signals[key], device)
        found[key] = replace(found[key], fallback=feed) if key in found else feed
    return found


def _own_feed(point: Point, signal: Signal | None, device: Device) -> Feed:
    if device.order and point.width > 1 and "order" not in point.model_fields_set:
        point = point.model_copy(update={"order": device.order})
    return _feed(point.signal, point, signal, device)


def _fault_codes(point: Point, profile: Profile) -> tuple[int, ...]:
    if point.type[0] not in "ui" or point.in_bits or point.bit is not None:
        return ()
    end = 1 << 16 * point.width - (point.type[0] == "i")
    return tuple(range(end - profile.fault_codes, end))


def _feed(key: str, point: Point, signal: Signal | None, device: Device) -> Feed:
    if len(point.byte_order) != 2 * point.width:
        raise InputError(
            f"the order {point.order} does not fit {key}: use ABCD, CDAB, BADC or DCBA"
        )
    if signal is None:
        return Feed(key, point, point.scale, point.offset)
    factor, offset = conversion(signal.unit if point.unit is None else point.unit, signal.kind)
    ratio = device.ct_ratio if signal.kind in THROUGH_CURRENT else 1.0
    ratio *= device.vt_ratio if signal.kind in _THROUGH_VOLTAGE else 1.0
    if device.ct_reversed and signal.name in _DIRECTED and (point.topic or point.type[0] != "u"):
        ratio = -ratio
    if device.ct_reversed and point.reversed_register is not None:
        point = point.model_copy(update={"address": point.reversed_register})
    return Feed(key, point, point.scale * factor * ratio, (point.offset * factor + offset) * ratio)

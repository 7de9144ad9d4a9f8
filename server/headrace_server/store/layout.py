"""Which row and column hold each of a plant's channels. It all follows from the catalogues.

A row belongs to a *part* of a plant: a unit, a feeder, one of the plant's own signals (whose
column is `value`), or the plant as a whole (the part `''`).
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from headrace.assessment.derived import LOSSES, PLANT_DERIVED, UNIT_DERIVED
from headrace.channels import channels
from headrace.plant import Plant
from headrace.signals import PLANT_SIGNALS, UNIT_SIGNALS, Averaging, Signal

_ALL_DECIMALS = 15

WHOLE = ""
QUARTER = 900
"""The seconds in a rollup. Every time zone's midnight falls between two of them."""


class Column(NamedTuple):
    name: str
    type: Literal["real", "float8", "smallint"] = "real"


class Table(NamedTuple):
    name: str
    columns: tuple[Column, ...]  # beside `time`, `plant` and `part`


def _measured(signals: Iterable[Signal]) -> Iterator[Column]:
    for signal in signals:
        yield Column(signal.name, "float8" if signal.averaging is Averaging.COUNTER else "real")
        if signal.extremes:
            yield from (Column(f"{signal.name}_min"), Column(f"{signal.name}_max"))


MEASURED = (
    *_measured(UNIT_SIGNALS.values()),
    *_measured(PLANT_SIGNALS.values()),
    Column("value", "float8"),
)
COUNTERS = {
    name
    for name, signal in (UNIT_SIGNALS | PLANT_SIGNALS).items()
    if signal.averaging is Averaging.COUNTER
}

# The ledger is wanted as energy over hours and months, so rollups alone keep it.
_LEDGER = {"running", "outside_baseline", *(f"lost_{cause}" for cause in LOSSES)}
DERIVED = tuple(Column(name) for name in UNIT_DERIVED | PLANT_DERIVED if name not in _LEDGER)

UNIT_TOTALS = (
    "power_min",
    "power_max",
    "known_seconds",  # for which the output is known
    "running_seconds",
    "generated_kwh",
    "expected_kwh",  # where the output is known too
    "compared_kwh",  # generated where the expected output is known too
    "ballast_kwh",
    *(f"lost_{cause}_kwh" for cause in LOSSES),
)
FEEDER_TOTALS = ("power_min", "power_max", "known_seconds", "generated_kwh")
PLANT_TOTALS = ("load_min", "load_max", "known_seconds", "load_kwh")

READINGS = Table("readings", (Column("span"), Column("clock", "smallint"), *MEASURED, *DERIVED))
ROLLUPS = Table(
    "rollups", (*MEASURED, *DERIVED, *map(Column, dict.fromkeys(UNIT_TOTALS + PLANT_TOTALS)))
)


class Place(NamedTuple):
    part: str
    column: str
    decimals: int | None = None  # of a measured value's resolution


@dataclass(frozen=True, eq=False, slots=True)
class Layout:
    """Places by key, such as `u1.power`. Plants that are laid out alike share one instance."""

    measured: dict[str, Place]
    derived: dict[str, Place]  # those that are kept with each reading
    places: dict[str, Place]  # both, and the totals that only rollups have
    parts: tuple[str, ...]

    def place(self, key: str) -> Place:
        """Also for what an edge sends that the plant file lacks: it shows once the file has it."""
        if key in self.measured:
            return self.measured[key]
        part, _, column = key.rpartition(".")
        if part or key in PLANT_SIGNALS:
            return Place(part, column, _ALL_DECIMALS)
        return Place(key, "value", _ALL_DECIMALS)


def layout_of(plant: Plant) -> Layout:
    measured = []
    for key, channel in channels(plant).items():
        if channel.signal is None:
            measured.append((key, Place(key, "value", channel.decimals)))
            continue
        for name in (key, *channel.extreme_keys):
            column = name.rpartition(".")[2]
            measured.append((name, Place(channel.owner or WHOLE, column, channel.decimals)))
    units = tuple(unit.id for unit in plant.units)
    return _shared(tuple(measured), units, tuple(feeder.id for feeder in plant.feeders))


@lru_cache(maxsize=4096)
def _shared(
    measured: tuple[tuple[str, Place], ...], units: tuple[str, ...], feeders: tuple[str, ...]
) -> Layout:
    derived = _places(units, UNIT_DERIVED) | _places([WHOLE], PLANT_DERIVED)
    derived = {key: place for key, place in derived.items() if place.column not in _LEDGER}
    totals = (
        _places(units, UNIT_TOTALS)
        | _places(feeders, FEEDER_TOTALS)
        | _places([WHOLE], PLANT_TOTALS)
    )
    parts = tuple(dict.fromkeys(place.part for _, place in measured))
    return Layout(dict(measured), derived, totals | derived | dict(measured), parts)


def _places(parts: Iterable[str], columns: Iterable[str]) -> dict[str, Place]:
    return {
        f"{part}.{column}" if part else column: Place(part, column)
        for part in parts
        for column in columns
    }

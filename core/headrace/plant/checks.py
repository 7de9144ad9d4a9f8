"""Where a plant file's tables must agree with each other.

Each check yields lines of `place: cause`. To run beside other errors, a check may be given a plant
that lacks its faulty keys; it then ends at the first that it touches.
"""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from headrace.errors import InputError, suggestion
from headrace.plant.watching import check_limits
from headrace.plant.wiring import check_devices
from headrace.quantities import Kind
from headrace.signals import PLANT_SIGNALS

if TYPE_CHECKING:
    from headrace.plant.plant import Plant

OTHER_COLUMNS = {"time", "head", "rack_loss", "expected_rack_loss"}
"""They stand beside a plant's own signals in the API and in CSV, and would hide one so named."""


def _distinct_ids(plant: "Plant") -> Iterator[str]:
    taken = dict.fromkeys(PLANT_SIGNALS, "one of the plant's signals")
    for table in ("units", "feeders", "signals"):
        for number, part in enumerate(getattr(plant, table), 1):
            place = f"{table}[{number}]"
            if part.id in taken:
                yield f"{place}.id: {part.id!r} is taken by {taken[part.id]}: choose another"
            taken.setdefault(part.id, place)
    for number, own in enumerate(plant.signals, 1):
        if own.id in OTHER_COLUMNS:
            yield f"signals[{number}].id: {own.id!r} is a column of Headrace's own: choose another"


def _gauges(plant: "Plant") -> Iterator[str]:
    levels = [name for name, signal in PLANT_SIGNALS.items() if signal.kind is Kind.LENGTH]
    levels += [own.id for own in plant.signals if own.unit == Kind.LENGTH.value]
    for number, gauge in enumerate(plant.gauges, 1):
        if gauge.level not in levels:
            hint = suggestion(gauge.level, levels)
            yield f"gauges[{number}].level: no signal {gauge.level!r} is a level in m: {hint}"
        if any(other.signal == gauge.signal for other in plant.gauges[: number - 1]):
            yield f"gauges[{number}].signal: another gauge gives {gauge.signal} already"


def _surge_tank(plant: "Plant") -> Iterator[str]:
    if plant.surge_tank and plant.surge_tank.after_section > len(plant.penstock):
        yield f"surge_tank.after_section: the penstock has {len(plant.penstock)} sections"


def _outlet(plant: "Plant") -> Iterator[str]:
    if plant.forebay.outlet_level is not None and not plant.penstock:
        yield "forebay.outlet_level: needs a [[penstock]], whose diameter sets the depth over it"


def _money(plant: "Plant") -> Iterator[str]:
    if not plant.tariff and (plant.finance.investment or plant.finance.repairs):
        yield "finance: needs a tariff, to tell what the energy earns"


def _raised_by(check: Callable[["Plant"], None]) -> Callable[["Plant"], Iterator[str]]:
    def lines(plant: "Plant") -> Iterator[str]:
        try:
            check(plant)
        except InputError as error:
            yield from str(error).splitlines()

    return lines


CHECKS = (
    _distinct_ids,
    _gauges,
    _surge_tank,
    _outlet,
    _money,
    _raised_by(check_devices),
    _raised_by(check_limits),
)

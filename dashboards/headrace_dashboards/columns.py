"""A column of a query, with how it is shown. Those of signals follow from the catalogues."""

from dataclasses import dataclass, replace
from enum import Enum, auto

from headrace.assessment.derived import PLANT_DERIVED, UNIT_DERIVED
from headrace.rules import RULES
from headrace.signals import PLANT_SIGNALS, UNIT_SIGNALS

RATIO = "percentunit"
MOMENT = "dateTimeAsIso"
AGE = "dateTimeFromNow"
SECONDS = "s"
BYTES = "decbytes"

# Grafana's own units scale themselves, from 0.4 kW to 400 W. Any other is written as it is.
_UNITS = {
    "": "none",
    "%": "percent",
    "A": "amp",
    "Hz": "suffix: Hz",
    "V": "volt",
    "degC": "celsius",
    "kW": "kwatt",
    "kWh": "kwatth",
    "kvar": "kvoltampreact",
    "m3/s": "suffix: m³/s",
    "kg/m3": "suffix: kg/m³",
}
_SIGNALS = UNIT_SIGNALS | PLANT_SIGNALS
_DERIVED = UNIT_DERIVED | PLANT_DERIVED


class Look(Enum):
    PLAIN = auto()
    EXPECTED = auto()  # what should be
    EXTREME = auto()
    UPPER = auto()  # the two edges of a band
    LOWER = auto()
    STATE = auto()  # a word, coloured where it is abnormal
    PLANT = auto()  # a link to the plant, whose id is in the column `Id`
    CODE = auto()  # shown as its rule's title
    SENTENCE = auto()


@dataclass(frozen=True, slots=True)
class Column:
    label: str
    sql: str
    unit: str | None = None  # as Grafana names it
    look: Look = Look.PLAIN
    reads: tuple[str, ...] = ()  # the stored columns that a trend must fetch for it

    def named(self, label: str) -> "Column":
        return replace(self, label=label)


def grafana_unit(unit: str) -> str:
    return _UNITS.get(unit, f"suffix: {unit}")


KW, KWH = grafana_unit("kW"), grafana_unit("kWh")
CODE_TITLES = {code: rule.title for code, rule in RULES.items()}


def signal(name: str) -> Column:
    """The mean of a measured or derived signal."""
    entry = _SIGNALS[name] if name in _SIGNALS else _DERIVED[name]
    unit = RATIO if name == "efficiency" else grafana_unit(entry.unit)
    look = Look.EXPECTED if name.startswith("expected_") else Look.PLAIN
    return Column(entry.label, f"avg({name})", unit, look, (name,))


def signals(*names: str) -> list[Column]:
    """Each with its lowest and highest reading, where rows keep those."""
    columns = []
    for name in names:
        columns.append(mean := signal(name))
        if name in _SIGNALS and _SIGNALS[name].extremes:
            for word, pick in (("lowest", "min"), ("highest", "max")):
                label, stored = f"{mean.label}, {word}", f"{name}_{pick}"
                columns.append(
                    Column(label, f"{pick}({stored})", mean.unit, Look.EXTREME, (stored,))
                )
    return columns

"""Quantities as people type them, such as `421 l/s` or `340 ft`.

Inside Headrace a quantity is a plain float in its kind's base unit, which is the kind's value.
"""

import math
import re
import unicodedata
from enum import Enum
from typing import NamedTuple

from headrace.errors import InputError

GRAVITY = 9.81
"""m/s2. With water at 1000 kg/m3, it is also the kPa in a metre of head."""


class Kind(Enum):
    """What a quantity measures. The value is the base unit."""

    ANGLE = "deg"
    AREA = "m2"
    CONCENTRATION = "kg/m3"
    CURRENT = "A"
    DATA_SIZE = "B"
    DURATION = "s"
    ENERGY = "kWh"
    FLOW = "m3/s"
    FREQUENCY = "Hz"
    INERTIA = "kg m2"
    LENGTH = "m"
    NUMBER = ""
    PERCENTAGE = "%"
    POWER = "kW"
    PRESSURE = "kPa"
    REACTIVE_POWER = "kvar"
    ROTATION = "rpm"
    TEMPERATURE = "degC"
    VIBRATION = "mm/s"
    VOLTAGE = "V"
    VOLUME = "m3"

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


class Conversion(NamedTuple):
    """From some unit to the base unit: `value * factor + offset`."""

    factor: float
    offset: float = 0.0


_FOOT = 0.3048
_GALLON = 3.785411784e-3

# Spellings are in the form that `_normalise` gives: lower case, with no spaces.
_FACTORS: dict[Kind, dict[str, float]] = {
    Kind.ANGLE: {"deg ° degree degrees": 1, "rad": 180 / math.pi},
    Kind.AREA: {"m2 sqm": 1, "cm2": 1e-4, "mm2": 1e-6, "ha": 1e4, "km2": 1e6, "ft2 sqft": _FOOT**2},
    Kind.CONCENTRATION: {"kg/m3 g/l": 1, "mg/l ppm g/m3": 1e-3},
    Kind.CURRENT: {"a amp amps ampere amperes": 1, "ma": 1e-3, "ka": 1e3},
    Kind.DATA_SIZE: {"b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "mib": 2**20, "gib": 2**30},
    Kind.DURATION: {
        "ms": 1e-3,
        "s sec secs second seconds": 1,
        "min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "d day days": 86400,
        "week weeks": 7 * 86400,
        "y yr year years": 365.25 * 86400,
    },
    Kind.ENERGY: {"kwh": 1, "wh": 1e-3, "mwh": 1e3, "gwh": 1e6, "mj": 1 / 3.6},
    Kind.FLOW: {
        "m3/s m3/sec m3s m3s-1 m3.s-1 cms cumec cumecs": 1,
        "cubicmetrespersecond cubicmeterspersecond": 1,
        "litrespersecond literspersecond": 1e-3,
        "l/s l/sec ls-1 lps litre/s litres/s liter/s liters/s": 1e-3,
        "l/min lpm": 1e-3 / 60,
        "m3/min": 1 / 60,
        "m3/h m3/hr": 1 / 3600,
        "m3/d m3/day": 1 / 86400,
        "ml/d ml/day": 1e3 / 86400,  # megalitres, as Australian agencies give them
        "cfs ft3/s ft3/sec ft3s-1 cusec cusecs cubicfeetpersecond": _FOOT**3,
        "gpm gal/min": _GALLON / 60,
    },
    Kind.FREQUENCY: {"hz hertz": 1},
    Kind.INERTIA: {"kgm2 kg.m2 kg·m2": 1},
    Kind.LENGTH: {
        "m metre metres meter meters masl": 1,
        "mm": 1e-3,
        "cm": 1e-2,
        "km": 1e3,
        "ft feet foot '": _FOOT,
        'in inch inches "': 0.0254,
    },
    Kind.NUMBER: {"- 1 pu": 1, "%": 0.01},
    Kind.PERCENTAGE: {"% percent pct": 1, "pu": 100},
    Kind.POWER: {
        "kw kilowatt kilowatts": 1,
        "w watt watts": 1e-3,
        "mw megawatt megawatts": 1e3,
        "hp": 0.7457,
    },
    Kind.PRESSURE: {
        "kpa kpag": 1,
        "pa": 1e-3,
        "hpa mbar": 0.1,
        "mpa n/mm2": 1e3,
        "gpa": 1e6,
        "bar barg": 100,
        "psi psig": 6.894757,
        "kg/cm2 kgf/cm2": 98.0665,
        "m mh2o mwc": GRAVITY,
        "ft fth2o": GRAVITY * _FOOT,
    },
    Kind.REACTIVE_POWER: {"kvar": 1, "var": 1e-3, "mvar": 1e3},
    Kind.ROTATION: {"rpm r/min 1/min rev/min min-1": 1, "rad/s": 30 / math.pi},
    Kind.TEMPERATURE: {"degc °c c celsius": 1},
    Kind.VIBRATION: {"mm/s": 1, "m/s": 1e3, "in/s ips": 25.4},
    Kind.VOLTAGE: {"v volt volts vac": 1, "kv": 1e3},
    Kind.VOLUME: {"m3": 1, "l litre litres liter liters": 1e-3, "ft3": _FOOT**3},
}

_UNITS = {
    kind: {
        spelling: Conversion(factor)
        for spellings, factor in factors.items()
        for spelling in spellings.split()
    }
    for kind, factors in _FACTORS.items()
}
_UNITS[Kind.NUMBER][""] = Conversion(1)
_UNITS[Kind.TEMPERATURE] |= {
    "k": Conversion(1, -273.15),
    **dict.fromkeys(("degf", "°f", "f"), Conversion(5 / 9, -160 / 9)),
}

_QUANTITY = re.compile(r"([-+]?[.,]?\d(?:[\d.,]|\s(?=\d{3}\b))*(?:[eE][-+]?\d+)?)\s*(.*)", re.S)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?")
_GROUPED_BY_POINTS = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+|\.\d{3})")
_LONGEST = 100
_LOOKALIKES = str.maketrans("º″′−⁄", "°\"'-/")


def _normalise(unit: str) -> str:
    plain = unicodedata.normalize("NFKC", unit.translate(_LOOKALIKES)).translate(_LOOKALIKES)
    return re.sub(r"[\s^]|\*\*", "", plain).lower().rstrip(".")


def kinds_of(unit: str) -> list[Kind]:
    """The kinds that a unit can measure: none for an unknown one.

    >>> [kind.label for kind in kinds_of("m³/s")]
    ['flow']
    """
    spelling = _normalise(unit)
    return [kind for kind, units in _UNITS.items() if spelling in units]


def conversion(unit: str, kind: Kind) -> Conversion:
    """How to turn values in `unit` into the base unit of `kind`.

    >>> conversion("bar", Kind.PRESSURE)
    Conversion(factor=100, offset=0.0)
    """
    if found := _UNITS[kind].get(_normalise(unit)):
        return found
    wanted = f"{kind.label}, such as {kind.value!r}" if kind.value else "a plain number"
    if others := kinds_of(unit):
        raise InputError(f"{unit!r} is a unit of {others[0].label}, but this needs {wanted}")
    if kind is Kind.POWER and _normalise(unit) in {"va", "kva", "mva"}:
        raise InputError(f"{unit!r} is apparent power: multiply by the power factor, and give kW")
    raise InputError(f"unknown unit {unit!r}: this needs {wanted}")


def split_quantity(text: str) -> tuple[float, str]:
    """The number and the unit's text. A comma is a decimal mark wherever it can only be one."""
    if len(text) > _LONGEST:
        raise InputError(f"{text[:20]!r}... is too long for a number and its unit")
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    if not match:
        raise InputError(f"{text!r} does not start with a number")
    digits, unit = re.sub(r"\s", "", match[1]), match[2]
    if _GROUPED_BY_POINTS.fullmatch(digits):
        digits = digits.replace(".", "").replace(",", ".")
    elif not _GROUPED.fullmatch(digits):
        digits = digits.replace(",", ".")
    elif digits.count(",") > 1 or "." in digits:
        digits = digits.replace(",", "")
    else:
        whole, fraction = digits.replace(",", ""), digits.replace(",", ".")
        raise InputError(f"the comma in {text!r} is ambiguous: write {whole} or {fraction}")
    try:
        number = float(digits)
    except ValueError:
        raise InputError(f"cannot read the number in {text!r}") from None
    if not math.isfinite(number):
        raise InputError(f"the number in {text!r} is too large")
    return number, unit


def parse_quantity(text: str, kind: Kind) -> float:
    """A number with its unit, in the base unit of `kind`.

    >>> parse_quantity("421L/s", Kind.FLOW)
    0.421
    """
    number, unit = split_quantity(text)
    if not unit and kind is not Kind.NUMBER:
        raise InputError(
            f"{text!r} has no unit: add a unit of {kind.label}, such as {kind.value!r}"
        )
    factor, offset = conversion(unit, kind)
    return number * factor + offset

"""Proposes a map from the words and units in a header. A proposal is shown, never applied."""

import re
from collections.abc import Sequence
from pathlib import PurePath

from headrace.quantities import Kind, kinds_of
from headrace.signals import PLANT_SIGNALS, UNIT_SIGNALS
from headrace_audit.logs.magnitudes import fitting_unit
from headrace_audit.logs.maps import map_flag, spelling
from headrace_audit.logs.targets import Target, Targets
from headrace_audit.tables import Column, Table

# The first that fits is taken, so the narrower come first.
_WORDS = {
    "power_factor": r"power ?factor|\bpf\b|cos ?(phi|φ)",
    "reactive_power": r"reactive|kvar|blind",
    "ballast_power": r"ballast|dump|\belc\b",
    "load_energy": r"(load|demand|consum|export|sold).*(energy|wh\b)",
    "energy": r"energ|wh\b|meter|counter|units|zähler|arbeit|ऊर्जा",
    "load": r"load|demand|consum|carga|\blast\b|भार",
    "power": r"power|output|\bgen|\b[km]?w\b|\bp\b|leistung|potencia|puissance|effekt|daya|उत्पादन",
    "river_flow": r"river|stream|inflow|abfluss|\bqtot",
    "residual_flow": r"residual|environmental|reserved|restwasser",
    "flow": r"flow|discharge|\bq\b|caudal|d[ée]bit|durchfluss|vazão",
    "oil_pressure": r"oil",
    "outlet_pressure": r"pressure.*out|(outlet|draft).*pressure",
    "inlet_pressure": r"press|druck|presi[oó]n",
    "tailwater_level": r"tail|aval|\belav|unterwasser|downstream",
    "rack_level": r"rack",
    "forebay_level": r"forebay|amont|head ?(water|pond)|level|oberwasser|nivel|upstream",
    "gross_head": r"head|fallhöhe|chute|salto",
    "frequency": r"freq|frec|\bhz\b",
    "speed": r"speed|rpm|rotation|drehzahl",
    "opening": r"opening|servo|gate|vane|spear|needle|nozzle|apertura",
    "voltage_l1": r"volt|spannung|tensi[oó]n",
    "current_l1": r"current|\bamp|strom|corriente",
    "winding_temp": r"winding|stator",
    "bearing_temp_nde": r"\bnde\b",
    "bearing_temp_de": r"bearing|lager",
    "water_temp": r"water.*temp",
    "vibration": r"vib",
    "breaker_closed": r"breaker",
}
_BY_KIND = {
    Kind.POWER: "power",
    Kind.ENERGY: "energy",
    Kind.FLOW: "flow",
    Kind.FREQUENCY: "frequency",
    Kind.ROTATION: "speed",
    Kind.VOLTAGE: "voltage_l1",
    Kind.CURRENT: "current_l1",
}


def propose(
    table: Table, columns: Sequence[Column], free: Sequence[Column], targets: Targets
) -> dict[Column, Target]:
    """A likely target for those of the free columns that suggest one."""
    found: dict[Column, Target] = {}
    for column in free:
        words = column.name or (PurePath(table.file).stem if len(columns) == 2 else "")
        target = _likely(words, column.unit, targets) if column.kind == "number" else None
        if target and target not in found.values():
            found[column] = target
    return found


def proposed_flags(
    table: Table, columns: Sequence[Column], proposed: dict[Column, Target], *, read: bool
) -> list[str]:
    """The flags for a proposal. With `read`, a column's size suggests the unit that it lacks."""
    unitless = [column for column in proposed if read and not column.unit]
    numbers = table.read(unitless, []).numbers if unitless else {}
    return [
        map_flag(
            spelling(table, columns, column),
            target.key,
            fitting_unit(target, numbers[column.number]) if column in unitless else None,
        )
        for column, target in proposed.items()
    ]


def _likely(heading: str, unit: str | None, targets: Targets) -> Target | None:
    words = re.sub(r"(?<=[^\W\d])(?=\d)|_", " ", heading).lower() + f" {(unit or '').lower()}"
    kinds = kinds_of(unit) if unit else []
    signals = UNIT_SIGNALS | PLANT_SIGNALS
    names = [name for name, pattern in _WORDS.items() if re.search(pattern, words)]
    names += [_BY_KIND[kind] for kind in kinds if kind in _BY_KIND]
    name = next((name for name in names if not kinds or signals[name].kind in kinds), None)
    if name is None or name in PLANT_SIGNALS:
        return targets.by_key.get(name or "")
    units = targets.plant.units
    digits = [int(text) for text in re.findall(r"(?<![m\d] )\b\d\d?\b", words)]
    if name.endswith("_l1") and digits and digits[-1] in (1, 2, 3):
        name = f"{name[:-1]}{digits.pop()}"
    if len(units) == 1:
        return targets.by_key[f"{units[0].id}.{name}"]
    if digits and 1 <= digits[0] <= len(units):
        return targets.by_key[f"{units[digits[0] - 1].id}.{name}"]
    # With several units, a total is the nearest thing that the plant as a whole has.
    return targets.by_key.get({"power": "load", "energy": "load_energy"}.get(name, ""))

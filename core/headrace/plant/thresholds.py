"""Each rule's settings at one plant: the catalogue's defaults, under the plant file's own."""

import math
from typing import NamedTuple

from headrace.plant.plant import Plant
from headrace.plant.watching import AlarmSetting, Limit, Timing
from headrace.quantities import GRAVITY
from headrace.rules import RULES, Priority

RUNNING = 0.02
"""A unit runs when it makes more than this share of its rating."""

_UNSET = AlarmSetting()
_LEAST_OVERSPEED = 0.2  # the design's own limits for these two need NumPy, and are seldom lower
_LEAST_SURGE = 0.25


class Setting(NamedTuple):
    enabled: bool
    priority: Priority
    priority_is_own: bool  # the plant file gave it, so it holds in every case
    on_delay: float
    off_delay: float
    patience: float
    limit: float | None
    deadband: float


class UrgentLimit(NamedTuple):
    """A reading that leaves `low..high` raises an alarm `delay` seconds later."""

    key: str
    low: float
    high: float
    delay: float


def setting(plant: Plant, code: str) -> Setting:
    """`[alarms.<code>]` decides; else `[alarms.default]`; else the rule.

    The default table's delays only ever shorten a rule's own, and leave those of slow rules.
    """
    rule = RULES[code]
    own, default = plant.alarms.get(code, _UNSET), plant.alarms.get("default", _UNSET)

    def delay(given: float | None, general: float | None, usual: float) -> float:
        if given is not None:
            return given
        return usual if general is None or rule.slow else min(general, usual)

    on_delay = delay(own.on_delay, default.on_delay, rule.on_delay)
    limit, deadband = own.amounts(code)
    return Setting(
        enabled=default.enabled is not False if own.enabled is None else own.enabled,
        priority=own.priority or default.priority or rule.priority,
        priority_is_own=bool(own.priority or default.priority),
        on_delay=on_delay,
        off_delay=delay(own.off_delay, default.off_delay, rule.off_delay),
        patience=rule.patience * (min(on_delay / rule.on_delay, 1) if rule.on_delay else 1),
        limit=limit,
        deadband=deadband,
    )


def limit_setting(plant: Plant, limit: Limit) -> Setting:
    """What a user's limit leaves unsaid comes from `[alarms.limit]`."""
    given = limit.model_dump(include=set(Timing.model_fields), exclude_none=True)
    given["deadband"] = limit.bounds(plant).deadband
    return setting(plant, "limit")._replace(**given)


def silent_after(plant: Plant) -> float:
    """The seconds without a reading after which the plant is silent."""
    reporting = plant.reporting
    given = plant.alarms.get("plant_silent", _UNSET).on_delay
    between = max(reporting.batch, reporting.row)
    if given is not None:
        return max(given, 1.5 * between)  # or it would be raised between any two batches
    return max(RULES["plant_silent"].on_delay, 3 * between)


def urgent_limits(plant: Plant) -> list[UrgentLimit]:
    """The plain limits, whose crossing an edge should send without waiting for its next batch."""
    found = [
        UrgentLimit(limit.signal, *limit.bounds(plant)[:2], limit_setting(plant, limit).on_delay)
        for limit in plant.limits
    ]
    settings = {code: setting(plant, code) for code in RULES}

    def add(code: str, key: str, low: float = -math.inf, high: float = math.inf) -> None:
        if settings[code].enabled:
            found.append(UrgentLimit(key, low, high, settings[code].on_delay))

    def limit_of(code: str, otherwise: float = 0.0) -> float:
        return settings[code].limit or otherwise

    def around(code: str, key: str, nominal: float) -> None:
        add(code, key, nominal * (1 - limit_of(code)), nominal * (1 + limit_of(code)))

    if plant.forebay.minimum_level is not None:
        add("low_water", "forebay_level", low=plant.forebay.minimum_level + limit_of("low_water"))
    surge = GRAVITY * plant.gross_head * (1 + limit_of("pressure_surge", _LEAST_SURGE))
    for unit in plant.units:
        add("stopped", f"{unit.id}.power", low=RUNNING * unit.rated_power)
        add("reverse_power", f"{unit.id}.power", low=-limit_of("reverse_power") * unit.rated_power)
        add("pressure_surge", f"{unit.id}.inlet_pressure", high=surge)
        around("frequency", f"{unit.id}.frequency", plant.frequency or 50)
        for phase in range(1, unit.phases + 1):
            around("voltage", f"{unit.id}.voltage_l{phase}", plant.voltage or 230)
        if unit.rated_speed:
            fastest = unit.rated_speed * (1 + limit_of("overspeed", _LEAST_OVERSPEED))
            add("overspeed", f"{unit.id}.speed", high=fastest)
        for code, name in (
            ("bearing_hot", "bearing_temp_de"),
            ("bearing_hot", "bearing_temp_nde"),
            ("winding_hot", "winding_temp"),
            ("vibration", "vibration"),
        ):
            add(code, f"{unit.id}.{name}", high=limit_of(code))
    return found

"""What perfect sensors would read. Temperatures are those that the parts are heading for."""

from collections.abc import Iterator

import numpy as np

from headrace.columns import Floats
from headrace.quantities import GRAVITY
from headrace_sim import physics
from headrace_sim.gauges import stage
from headrace_sim.noise import wander
from headrace_sim.physics import TINY, State
from headrace_sim.site import Site
from headrace_sim.world import Scene

Signals = dict[str, Floats]


def truth(site: Site, scene: Scene, state: State) -> Signals:
    """By channel. An energy counter's entry is the power that it counts."""
    values = _water(site, scene, state) | {"load": state.load, "load_energy": state.load}
    electrical = _electrical(site, scene, state)
    by_unit = electrical | _hydraulic(site, scene, state) | _wear(site, scene, state, electrical)
    for index, unit in enumerate(site.plant.units):
        values |= {f"{unit.id}.{name}": rows[index] for name, rows in by_unit.items()}
    values |= _feeders(site, scene, state, electrical)
    for own in site.plant.signals:
        low = max(own.min, min(0.0, own.max - 100))
        drift = 0.5 + 0.2 * wander(site.seed, own.id, scene.time, 1800)
        values[own.id] = low + (min(own.max, low + 100) - low) * drift
    for gauge in site.plant.gauges:
        if gauge.level != "forebay_level":  # which its own storage sets
            values[gauge.level] = stage(gauge, values[gauge.signal])
    return values


def _water(site: Site, scene: Scene, state: State) -> Signals:
    way, now = site.waterway, scene.now
    forebay = way.forebay_datum + state.level
    residual = np.maximum(scene.river - now.inflow, 0)
    return {
        "river_flow": scene.river,
        "residual_flow": residual,
        "penstock_flow": state.flow,
        "gross_head": way.gross_head + state.level - now.tailwater * way.uses_tailwater,
        "forebay_level": forebay,
        "rack_level": forebay - now.rack * state.flow**2,
        "tailwater_level": way.tailwater_datum + now.tailwater,
        "weir_stage": 0.1 * np.cbrt(residual / site.plant.design_flow) ** 2,
        "water_temp": np.maximum(site.plant.water_temperature + 4 * scene.summer, 0.5),
        "sediment": scene.sediment,
    }


def _hydraulic(site: Site, scene: Scene, state: State) -> Signals:
    way, now = site.waterway, scene.now
    driving = np.maximum(state.head, 0)  # the trough of a surge can be below zero
    flow = physics.passage(site, now, state.opening) * np.sqrt(driving / way.design_head)
    flow *= site.design_flow
    gauge = np.array([[unit.gauge_height] for unit in site.plant.units])
    behind = now.tailwater * way.uses_tailwater - gauge
    inlet = state.head - way.inlet_velocity_head * flow.sum(0) ** 2 + behind
    pump = wander(site.seed, "oil pump", scene.time, 90)
    return {
        "flow": flow,
        "inlet_pressure": GRAVITY * inlet,
        "outlet_pressure": np.maximum(GRAVITY * behind, -95) * way.uses_tailwater,
        "oil_pressure": np.broadcast_to(4000 + 150 * pump, flow.shape),
        "opening": 100 * state.opening,
        "opening_setpoint": 100 * state.setpoint,
        "speed": site.rated_speed * state.speed,
    }


def _electrical(site: Site, scene: Scene, state: State) -> Signals:
    now, power = scene.now, state.power
    excited = now.connected | (state.speed > 0.5)
    voltage = site.voltage * physics.terminal_voltage(now.voltage, state.speed) * excited
    usual = (0.96 if site.on_grid else 0.91) + 0.02 * wander(site.seed, "motors", scene.time, 700)
    useful = np.abs(power - state.ballast)  # a ballast is a plain resistance
    reactive = useful * _tangent(usual)
    if (fall := scene.damage.of_units("low_power_factor")).any():
        factor = np.abs(power) / (np.hypot(power, reactive) + TINY)
        reactive = np.abs(power) * _tangent(np.maximum(factor - fall, 0.1))
    apparent = np.sqrt(power * power + reactive * reactive)
    phases = np.array([[unit.phases] for unit in site.plant.units])
    current = 1000 * apparent / (phases * np.maximum(voltage, 0.05 * site.voltage))
    signals = {
        "power": power,
        "energy": power,
        "ballast_power": state.ballast,
        "reactive_power": reactive,
        "power_factor": (np.abs(power) + TINY) / (apparent + TINY),
        "frequency": site.frequency * state.speed * excited,
        "breaker_closed": now.connected.astype(float),
    }
    for phase, skew in enumerate(_skews(site, scene), start=1):
        present = phases >= phase
        signals[f"current_l{phase}"] = current * (1 + skew * (phases > 1)) * present
        signals[f"voltage_l{phase}"] = voltage * (1 - 0.03 * skew) * present
    return signals


def _tangent(power_factor: Floats) -> Floats:
    return np.sqrt(1 - power_factor**2) / power_factor


def _skews(site: Site, scene: Scene) -> Iterator[Floats]:
    """How far each phase's current is above the mean."""
    usual = 0.008 if site.on_grid else 0.035
    first = usual * wander(site.seed, "L1", scene.time, 1500)
    second = usual * wander(site.seed, "L2", scene.time, 1900)
    crowding = scene.damage.of_units("phase_imbalance")
    yield first + crowding
    yield np.maximum(second - crowding / 2, -1)
    yield np.maximum(-first - second - crowding / 2, -1)


def _wear(site: Site, scene: Scene, state: State, electrical: Signals) -> Signals:
    """Heat and vibration."""
    damage, speed = scene.damage, state.speed
    room = 21 + 6 * scene.summer + 3 * np.cos((scene.hour - 15) * np.pi / 12)
    load = np.abs(state.power) / site.rated_power
    friction = site.warmth * speed * (17 + 11 * load)
    phases = np.array([[unit.phases] for unit in site.plant.units])
    current = electrical["current_l1"] * phases * site.voltage / (1100 * site.rated_power)
    copper = np.minimum(site.warmth * (12 * speed + 45 * current**2), 130)
    turning = np.minimum(speed, 1)
    shaking = site.warmth * (1.1 + 0.3 * load + 0.08 * wander(site.seed, "eddies", scene.time, 60))
    for fault, _ in damage.each("cavitation_risk"):
        unit = damage.unit(fault)
        shaking[unit] += 0.5 * np.clip(-scene.now.tailwater - site.cavitation_margin(unit), 0, 2)
    return {
        "bearing_temp_de": room + friction + turning * damage.of_units("bearing_hot"),
        "bearing_temp_nde": room + 0.8 * friction,
        "winding_temp": room + copper + turning * damage.of_units("winding_hot"),
        "vibration": speed * (shaking + damage.of_units("vibration")),
    }


def _feeders(site: Site, scene: Scene, state: State, electrical: Signals) -> Signals:
    """The feeders share the load, the first taking most."""
    feeders, connected = site.plant.feeders, scene.now.connected
    if not feeders:
        return {}
    names = ("frequency", "breaker_closed", "voltage_l1", "voltage_l2", "voltage_l3")
    bus = {name: (electrical[name] * connected).max(0) for name in names}
    reactive = (electrical["reactive_power"] * connected).sum(0)
    apparent = np.hypot(state.load, reactive)
    bus["power_factor"] = (np.abs(state.load) + TINY) / (apparent + TINY)
    current = 1000 * apparent / site.plant.units[0].phases / np.maximum(bus["voltage_l1"], 1)
    whole = {"power": state.load, "energy": state.load, "reactive_power": reactive}
    whole |= {f"current_l{n}": current * (bus[f"voltage_l{n}"] > 0) for n in (1, 2, 3)}
    weights = 1 / np.arange(2, len(feeders) + 2)
    values: Signals = {}
    for feeder, share in zip(feeders, weights / weights.sum(), strict=True):
        own = bus | {name: share * total for name, total in whole.items()}
        values |= {f"{feeder.id}.{name}": column for name, column in own.items()}
    return values

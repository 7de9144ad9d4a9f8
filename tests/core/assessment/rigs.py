"""Plants, and readings for them that are worked out by hand, apart from models and simulator."""

import numpy as np

from headrace.assessment import assess
from headrace.columns import Columns
from headrace.plant import parse_plant

START = 1_735_689_600.0  # 1 January 2025, midnight
HOUR, DAY = 3600, 86400

_TOP = 'id = "mill"\ntimezone = "UTC"\ngross_head = "50 m"\n'
_WATERWAY = """
[forebay]
design_level = "2 m"
minimum_level = "1.2 m"
[tailwater]
design_level = "1 m"
[[penstock]]
length = "100 m"
diameter = "300 mm"
manning_n = 0.012
"""
_UNIT = """
[[units]]
id = "{id}"
turbine = "{turbine}"
rated_power = "64 kW"
design_flow = "200 l/s"
governor = "{governor}"
efficiency = [[0.1, 0.7], [1.0, 0.7]]
opening_flow = [[0, 0.0], [100, 1.0]]
"""
_FRICTION = 10.2936 * 0.012**2 * 100 / 0.3 ** (16 / 3)  # m at 1 m3/s
_VELOCITY_HEAD = 1 / (2 * 9.81 * (np.pi * 0.15**2) ** 2)
_NET_HEAD = 50 - _FRICTION * 0.2**2


def mill(top="", tables="", governor="elc", turbine="pelton", units=1):
    own = [_UNIT.format(id=f"u{n + 1}", turbine=turbine, governor=governor) for n in range(units)]
    return parse_plant(f"{_TOP}{top}\n{_WATERWAY}{''.join(own)}\n{tables}")


def times(hours=12, step=60):
    return START + np.arange(0, hours * HOUR, step, dtype=float)


def during(time, first, last=np.inf):
    """1 between those hours, else 0."""
    return ((time >= START + first * HOUR) & (time < START + last * HOUR)) * 1.0


def readings(time, *, opening=100.0, rack=0.0, throttle=0.0, blocked=0.0, worn=0.0, leak=0.0):
    """`rack` is in m; `throttle` is the share of the gross head lost at design flow."""
    passage = 0.2 * opening / 100 * (1 - blocked) / _NET_HEAD**0.5
    resistance = _FRICTION + throttle * 50 / 0.2**2
    head = (50 - rack) / (1 + resistance * (passage * (1 + leak)) ** 2)
    flow = passage * head**0.5
    values = {
        "u1.power": 9.81 * flow * head * 0.7 * (1 - worn),
        "u1.flow": flow,
        "u1.opening": opening,
        "u1.inlet_pressure": 9.81 * (head - _VELOCITY_HEAD * flow**2),
        "penstock_flow": flow * (1 + leak),
        "forebay_level": 2.0,
        "rack_level": 2.0 - rack,
    }
    return {key: value + 0 * time for key, value in values.items()}


def only(values, names):
    return {key: v for key, v in values.items() if key.removeprefix("u1.") in names.split()}


def noisy(values, share=0.005, seed=1):
    chance = np.random.default_rng(seed)
    return {key: v * (1 + share * chance.standard_normal(len(v))) for key, v in values.items()}


def results(plant, time, values):
    return assess(plant, Columns(time, {key: v + 0 * time for key, v in values.items()}))[0]


def found(plant, time, values):
    return [f for f in results(plant, time, values).findings if not f.hidden_by]


def codes(plant, time, values):
    return [finding.code for finding in found(plant, time, values)]


def hours(instant):
    return None if instant is None else (instant - START) / HOUR

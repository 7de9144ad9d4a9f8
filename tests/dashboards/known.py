"""A plant whose readings are known, in a database that is read as Grafana's role."""

import secrets
from contextlib import contextmanager
from functools import cache

import numpy as np
import psycopg

from headrace.assessment import Finding
from headrace.columns import Columns
from headrace.plant import parse_plant
from headrace_server import alarms
from headrace_server.store import plants, reader
from headrace_sim import Fault, Simulation
from tests.server.station import DAY, GALKOT, HOUR, MIDNIGHT

NAME = 'Maya\'s "Mill" <b>'
START = MIDNIGHT - 5.75 * HOUR  # midnight in Nepal
END = START + 3 * DAY
GAP = (START + 30 * HOUR, START + 33 * HOUR)
CURVE = [30 + hour for hour in range(24)]

_UNIT = """
[[units]]
id = "{}"
turbine = "crossflow"
rated_power = "{} kW"
design_flow = "{} l/s"
governor = "elc"
rated_speed = "1500 rpm"
opening_flow = [[0, 0.0], [100, 1.0]]
"""
TEXT = f"""
id = "mill"
name = '''{NAME}'''
timezone = "Asia/Kathmandu"
latitude = 28.2
longitude = 83.4
gross_head = "22 m"
tariff = {{ currency = "NPR", per_kwh = 8.0 }}
forebay = {{ design_level = "1.60 m", minimum_level = "0.90 m" }}
rack = {{ area = "1.5 m2", bar_thickness = "10 mm", bar_gap = "30 mm", angle = "72 deg" }}
penstock = [{{ length = "35 m", diameter = "550 mm", roughness = "0.06 mm" }}]
demand = {{ curve = {[f"{load} kW" for load in CURVE]} }}
feeders = [{{ id = "east", name = "Ram's ward", peak = "35 kW" }}, {{ id = "west" }}]
signals = [{{ id = "battery", unit = "V" }}]
{_UNIT.format("u1", 50, 421)}{_UNIT.format("u2", 30, 260)}
"""
PLANT = parse_plant(TEXT)
_UNSIMULATED = {
    "river_flow": 2.5,
    "residual_flow": 0.4,
    "tailwater_level": 0.7,
    "weir_stage": 0.3,
    "water_temp": 12.0,
    "sediment": 0.2,
    "battery": 12.6,
    "u1.outlet_pressure": 1.5,
    "u1.oil_pressure": 300.0,
    "u1.opening_setpoint": 99.0,
}


@cache
def history():
    """Three days, with a blocked rack on the third and three hours missing on the second."""
    blocked = Fault("rack_blocked", START + 52 * HOUR, START + 60 * HOUR)
    simulated = Simulation(PLANT).history(START, END, 300, [blocked])
    time = simulated.time
    values = {key: np.full(len(time), value) for key, value in _UNSIMULATED.items()}
    values |= {key: column for key, column in simulated.values.items() if "energy" not in key}
    values |= {"east.power": 0.6 * values["load"], "west.power": 0.4 * values["load"]}
    kept = (time < GAP[0]) | (time >= GAP[1])
    return Columns(time[kept], {key: column[kept] for key, column in values.items()})


def add_plant(connection, plant_id):
    """Galkot, under another id."""
    return plants.add(connection, GALKOT.replace('id = "galkot"', f'id = "{plant_id}"'), "test")


def finding(code, priority, start, *, unit=None, lost_kw=None, hidden_by=None):
    return Finding(code, unit, "", priority, start, start, None, hidden_by, lost_kw, lost_kw, {})


def show(connection, stored, now, *findings):
    """Makes these the plant's alarms, and gives their ids by code."""
    alarms.follow(connection, [alarms.Present(stored.number, stored.plant, now, findings)])
    active, _ = alarms.listed(connection, [stored.plant.id], "active")
    return {alarm.code: alarm.id for alarm in active}


@contextmanager
def new_role(url):
    """A name of its own, since roles belong to a cluster that other tests share."""
    name = f"test_{secrets.token_hex(6)}"
    try:
        yield name
    finally:
        with psycopg.connect(url, autocommit=True) as connection:
            if connection.execute("SELECT to_regrole(%s)", [name]).fetchone()[0]:
                connection.execute(f"DROP OWNED BY {name} CASCADE; DROP ROLE {name}")


@contextmanager
def as_reader(database):
    with new_role(database.url) as role:
        with database.connection() as connection:
            password = reader.admit(connection, role).new_password
        with psycopg.connect(database.url, user=role, password=password, autocommit=True) as made:
            yield made

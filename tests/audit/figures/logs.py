"""Small plants and logs whose right figures can be worked out on paper."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from headrace.columns import Columns
from headrace.plant import parse_plant
from headrace_audit.audit import audit

ZONE = "Asia/Kathmandu"


def plant_text(top="", units=1, governor="elc", zone=ZONE, rated="50 kW", unit=""):
    text = f'id = "mill"\ntimezone = "{zone}"\ngross_head = "22 m"\n{top}\n'
    for number in range(1, units + 1):
        text += (
            f'[[units]]\nid = "u{number}"\nturbine = "crossflow"\nrated_power = "{rated}"\n'
            f'design_flow = "400 l/s"\ngovernor = "{governor}"\n{unit}\n'
        )
    return text


def instants(count, step=3600, start="2024-03-01", zone=ZONE):
    first = datetime.fromisoformat(start).replace(tzinfo=ZoneInfo(zone)).timestamp()
    return first + step * np.arange(count, dtype=float)


def columns(time, values):
    return Columns(time, {key: np.zeros(len(time)) + value for key, value in values.items()})


def audited(time, values, max_gap=None, **plant):
    return audit(parse_plant(plant_text(**plant)), columns(time, values), max_gap=max_gap)


def figures(time, values, max_gap=None, **plant):
    return audited(time, values, max_gap, **plant).to_json()


def write_log(path, time, values, zone=ZONE):
    table = columns(time, values)
    lines = [",".join(["time", *values])]
    for row, instant in enumerate(time):
        stamp = datetime.fromtimestamp(instant, ZoneInfo(zone)).isoformat()
        cells = (table[key][row] for key in values)
        lines.append(",".join([stamp, *("" if np.isnan(x) else repr(float(x)) for x in cells)]))
    path.write_text("\n".join(lines) + "\n")
    return path

"""Figures as a person would write them."""

import math


def figure(value: float, unit: str = "", digits: int = 3) -> str:
    """To so many significant digits, but never rounding the whole part, and with its unit.

    >>> figure(0.0046149, "m"), figure(154400.2, "MWh"), figure(50.0), figure(float("nan"), "m")
    ('0.00461 m', '154,400 MWh', '50', 'unknown')
    """
    if not math.isfinite(value):
        return "unknown"
    decimals = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    text = f"{value:,.{min(max(decimals, 0), 7)}f}"
    return f"{text.rstrip('0').rstrip('.') if '.' in text else text} {unit}".strip()


def percent(share: float, digits: int = 3) -> str:
    return figure(100 * share, "%", digits)


def flow_text(flow: float, scale: float | None = None) -> str:
    """In l/s where `scale`, else the flow itself, is under 1 m3/s."""
    return figure(1000 * flow, "l/s") if (scale or flow) < 1 else figure(flow, "m3/s", 4)


def energy_text(kwh: float) -> str:
    return figure(kwh, "kWh") if kwh < 1e6 else figure(kwh / 1000, "MWh")

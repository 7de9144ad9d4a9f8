"""The lines of the plant page's charts, ready to draw and small enough for a slow link."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Literal, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from headrace.columns import Columns, Floats
from headrace.errors import InputError, suggestion
from headrace.ledger.holding import holding_seconds
from headrace.local_time import local_time
from headrace.plant import Plant
from headrace_server.language import N_
from headrace_server.store import Connection, fleet, logbook, readings
from headrace_server.store.layout import QUARTER
from headrace_server.store.plants import StoredPlant
from headrace_server.web.gauges import Gauge, gauges
from headrace_server.web.words import Words, decimals_for

_MOST_MARKS = 40
_LONGEST_NOTE = 80
_USUAL_DAYS = 14


class Line(NamedTuple):
    label: str
    style: Literal["measured", "expected", "bound", "other"]
    values: Floats


class Chart(TypedDict):
    x: list[float]
    unit: str
    decimals: int
    from_zero: bool
    lines: list[dict[str, object]]


class Mark(TypedDict):
    """An alarm, or with no priority an entry of the logbook."""

    start: float
    end: float
    text: str
    priority: str | None


def trends(
    connection: Connection,
    stored: StoredPlant,
    signal: str | None,
    period: tuple[float, float],
    points: int,
    say: Words,
) -> list[Chart]:
    """The plant's output against what it should be, and then the chosen signal."""
    plant, known = stored.plant, gauges(stored.plant)
    if signal is not None and signal not in known:
        raise InputError(f"unknown signal {signal!r}: {suggestion(signal, known)}")
    names = ("power", "expected_power", "expected_band")
    keys = {f"{unit.id}.{name}" for unit in plant.units for name in names} | {"load"}
    if signal:
        keys |= {signal, known[signal].expected_key or signal} & stored.layout.places.keys()
    start, end = period
    lead_in = (end - start) / 10  # for the reading that holds when the period starts
    found = readings.series(connection, stored, keys, start - lead_in, end, round(1.1 * points))
    columns = _with_gaps(found.columns)
    charts = [_output_chart(plant, columns, say)]
    return [*charts, _signal_chart(known[signal], columns, say)] if signal else charts


def marks(
    connection: Connection, stored: StoredPlant, period: tuple[float, float], say: Words
) -> list[Mark]:
    """The newest first."""
    start, end = (datetime.fromtimestamp(time, UTC) for time in period)
    entries, _ = logbook.listed(connection, stored.number, start=start, end=end, limit=_MOST_MARKS)
    found = [
        Mark(start=time, end=time, text=entry.text[:_LONGEST_NOTE], priority=None)
        for entry in entries
        if entry.text and (time := entry.time.timestamp())
    ]
    found += [
        Mark(start=began, end=ended or period[1], text=say.title(code), priority=priority)
        for code, priority, began, ended in fleet.spells(
            connection, stored.number, start, end, _MOST_MARKS
        )
    ]
    return sorted(found, key=lambda mark: -mark["start"])


def load_curve(connection: Connection, stored: StoredPlant, now: float, say: Words) -> Chart:
    """Today's load in each hour, beside that of the days before and the design's."""
    plant = stored.plant
    keys = ["load", *(f"{u.id}.{name}" for u in plant.units for name in ("power", "ballast_power"))]
    span = (_USUAL_DAYS + 1) * 86_400
    columns = readings.series(connection, stored, keys, now - span, now, span // QUARTER).columns
    load = _consumed(plant, columns)
    clock = local_time(np.append(columns.time, now), plant.zone)
    hour, today = clock.hour[:-1].astype(int), clock.day[:-1] == clock.day[-1]
    lines = [
        Line(say(N_("Usual")), "other", _hourly_means(hour[~today], load[~today])),
        Line(say(N_("Design")), "expected", np.array(plant.demand.curve or [np.nan] * 24)),
        Line(say(N_("Today")), "measured", _hourly_means(hour[today], load[today])),
    ]
    return _chart(np.arange(24.0), lines, "kW", decimals_for(plant.rated_power), from_zero=True)


def _output_chart(plant: Plant, columns: Columns, say: Words) -> Chart:
    expected, band = (_total(plant, columns, name) for name in ("expected_power", "expected_band"))
    lines = [
        Line("+", "bound", expected + band),
        Line("-", "bound", expected - band),
        Line(say(N_("Load")), "other", columns["load"]),
        Line(say(N_("Should be")), "expected", expected),
        Line(say(N_("Output")), "measured", _total(plant, columns, "power")),
    ]
    return _chart(columns.time, lines, "kW", decimals_for(plant.rated_power), from_zero=True)


def _signal_chart(gauge: Gauge, columns: Columns, say: Words) -> Chart:
    values = columns[gauge.key] * gauge.factor
    designed = np.nan if gauge.design_value is None else gauge.design_value
    expected = (
        columns[gauge.expected_key]
        if gauge.expected_key
        else np.where(np.isnan(values), np.nan, designed)
    )
    lines = [
        Line(say(N_("Should be")), "expected", expected),
        Line(gauge.title(say), "measured", values),
    ]
    return _chart(columns.time, lines, gauge.unit, gauge.decimals + 1, from_zero=False)


def _chart(x: Floats, lines: Sequence[Line], unit: str, decimals: int, from_zero: bool) -> Chart:
    drawn: list[dict[str, object]] = [
        {"label": line.label, "style": line.style, "values": _rounded(line.values, decimals)}
        for line in lines
        if np.isfinite(line.values).any()
    ]
    times = np.round(x, 1).tolist()
    return Chart(x=times, unit=unit, decimals=decimals, from_zero=from_zero, lines=drawn)


def _rounded(values: Floats, decimals: int) -> list[float | None]:
    return [round(value, decimals) if math.isfinite(value) else None for value in values.tolist()]


def _total(plant: Plant, columns: Columns, name: str) -> Floats:
    """Of the units that have the signal. It is unknown while one of those is."""
    parts = [columns[key] for unit in plant.units if (key := f"{unit.id}.{name}") in columns.values]
    return np.sum(parts, axis=0) if parts else np.full(len(columns), np.nan)


def _consumed(plant: Plant, columns: Columns) -> Floats:
    """With no meter on the load, it is the output less what any ballast takes."""
    if "load" in columns.values:
        return columns["load"]
    ballasts = [columns[f"{u.id}.ballast_power"] for u in plant.units if u.governor == "elc"]
    return _total(plant, columns, "power") - sum(ballasts)


def _with_gaps(columns: Columns) -> Columns:
    """With an unknown row wherever a reading stops holding, so that no line bridges a gap."""
    if len(columns) < 2:
        return columns
    ends = (columns.time + holding_seconds(columns.time))[:-1]
    # A chart may hold only a few rows of a slower pace. Even spacing tells them from gaps.
    spacing = np.diff(columns.time)
    like_next = np.isclose(spacing[:-1], spacing[1:], rtol=0.1)
    even = np.append(like_next, False) | np.insert(like_next, 0, False)
    before_gap = np.flatnonzero((ends < columns.time[1:] - 0.2) & ~even)
    values = {key: np.insert(got, before_gap + 1, np.nan) for key, got in columns.values.items()}
    return Columns(np.insert(columns.time, before_gap + 1, ends[before_gap]), values)


def _hourly_means(hour: NDArray[np.intp], values: Floats) -> Floats:
    known = ~np.isnan(values)
    counts = np.bincount(hour[known], minlength=24)
    return np.bincount(hour[known], values[known], 24) / np.where(counts, counts, np.nan)

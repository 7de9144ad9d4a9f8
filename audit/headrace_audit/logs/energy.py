"""Tells a meter's running total from energy per interval, and turns the latter into power."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from headrace.columns import Floats
from headrace.errors import InputError
from headrace.ledger.holding import holding_seconds, ranked, usual_interval
from headrace_audit.logs.magnitudes import check_not_too_large, check_not_too_small, sample_of
from headrace_audit.logs.merging import Series
from headrace_audit.logs.targets import Targets

_HOUR = 3600
_MANY_FALLS = 0.25  # of a column's changes; a meter that is reset each day falls less often


def told_apart(signals: dict[str, Series], notes: list[str]) -> dict[str, Series]:
    """The same, but a column that is mapped as a meter and is plainly none is per interval."""
    found = dict(signals)
    for key, series in signals.items():
        if not series.target.is_counter:
            continue
        known = ~np.isnan(series.values)
        time, values = series.time, series.values
        if not known.all():
            time, values = time[known], values[known]
        other = series.target.per_interval()
        if len(values) > 2 and _is_no_counter(series, time, values, signals):
            notes.append(
                f"{series.assignment.place} does not rise as a meter does, so it was read as "
                f"energy per interval ({series.assignment.flag(key=other.key)} says so)."
            )
            found.setdefault(other.key, replace(found.pop(key), target=other))
        elif len(values) > 2:
            # A coarse meter stands still and then leaps, so its rate is taken between changes.
            changes = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
            rates = _rates(time, values, changes if len(changes) > 3 else np.arange(len(values)))
            if len(changes) > 3:
                check_not_too_large(series.assignment, rates)
            if series.target.power_key not in signals:
                check_not_too_small(series.assignment, rates)
    return found


def _rates(time: Floats, values: Floats, rows: NDArray[np.intp]) -> Floats:
    """In kW, from each of the rows to the next; of a long log, from some of them."""
    starts, ends = sample_of(rows[:-1]), sample_of(rows[1:])
    return np.asarray(
        np.fmax(values[ends] - values[starts], 0) / (time[ends] - time[starts]) * _HOUR
    )


def _is_no_counter(
    series: Series, time: Floats, values: Floats, signals: dict[str, Series]
) -> bool:
    steps = np.diff(values)
    # A meter's total is far more than the plant can make in one interval.
    most = 2 * series.target.rating * usual_interval(time) / _HOUR
    typical = ranked(sample_of(values), 0.5)
    if not steps.any():
        return bool(0 < typical <= most) and series.target.power_key not in signals
    falls = np.count_nonzero(steps < 0) / np.count_nonzero(steps)
    # A meter that is reset starts again from nothing; these fall only part of the way.
    dips = np.count_nonzero((steps < 0) & (values[1:] > values[:-1] / 2))
    return bool(typical <= most and (falls >= _MANY_FALLS or (dips > 1 and values.max() <= most)))


def as_power(signals: dict[str, Series], targets: Targets, notes: list[str]) -> dict[str, Series]:
    """The same, with each energy per interval as the mean power of its interval."""
    found = {key: series for key, series in signals.items() if not series.target.is_per_interval}
    for series in signals.values():
        if not series.target.is_per_interval:
            continue
        key, place = series.target.power_key, series.assignment.place
        if key in found:
            notes.append(f"{place} was not used, since {key} is logged too.")
            continue
        known = ~np.isnan(series.values)
        if np.count_nonzero(known) < 2:
            raise InputError(f"{place}: energy per interval needs two rows to tell the interval")
        power = series.values.copy()
        power[known] *= _HOUR / holding_seconds(series.time[known])
        check_not_too_large(series.assignment, power)
        check_not_too_small(series.assignment, power)
        found[key] = replace(series, target=targets.by_key[key], values=power)
        notes.append(f"{place} gives {key} as each interval's mean, so shorter peaks are not seen.")
    return found

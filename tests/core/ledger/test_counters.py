import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace.ledger.counters import OVERLOAD, counter_steps

RATED = 50.0


def steps_of(readings, hours=1.0):
    readings = np.array(readings, dtype=float)
    return counter_steps(np.arange(len(readings)) * hours * 3600, readings, RATED)


def kinds(steps):
    return [event.kind for event in steps.events]


@pytest.mark.parametrize("modulus", [1e4, 1e5, 1e6, 2**16, 2**16 / 10, 2**32 / 1000, 2**32])
def test_a_wrap_loses_nothing(modulus):
    steps = steps_of((modulus - 215 + 40 * np.arange(12)) % modulus)
    assert steps.kwh == pytest.approx([40] * 11)
    assert kinds(steps) == ["wrap"]


@pytest.mark.parametrize("before", [54_321, 99_000, 65_000, 120])
def test_a_reset_is_not_taken_for_a_wrap(before):
    steps = steps_of([before - 80, before - 40, before, 10, 50, 90, 130, 170])
    assert np.nansum(steps.kwh) == 240
    assert kinds(steps) == ["reset"]


@pytest.mark.parametrize("false", [[0], [0, 0, 0, 0, 0, 0], [9e8], [12, 7e6]])
@pytest.mark.parametrize("start", [123_456, 99_850, 1000])
def test_false_readings_do_not_book_the_lifetime_total_again(false, start):
    readings = start + 10.0 * np.arange(14)
    readings[4 : 4 + len(false)] = false
    steps = steps_of(readings)
    assert steps.kwh.sum() == 130
    assert set(kinds(steps)) == {"false reading"}


def test_one_zero_is_seen_through_while_the_total_is_small():
    assert steps_of([10, 20, 30, 0, 50, 60]).kwh.sum() == 50


def test_zeros_at_either_end_book_nothing():
    assert np.nansum(steps_of([0, 5000, 5040, 5080, 5120, 0]).kwh) == 120


def test_a_counter_of_the_day_loses_only_the_steps_across_midnight():
    steps = steps_of(np.tile(20.0 * np.arange(1, 25), 3))
    assert np.nansum(steps.kwh) == 3 * 23 * 20
    assert kinds(steps) == ["reset"] * 2


def test_a_counter_that_updates_seldom_is_believed():
    steps = steps_of(1000 + 40.0 * (np.arange(181) // 60), hours=1 / 60)
    assert steps.kwh.sum() == 120
    assert not steps.events


def test_a_net_meter_may_run_backward_at_standstill():
    assert steps_of([100, 140, 139.8, 139.6, 180]).kwh.sum() == pytest.approx(80)


@given(st.lists(st.sampled_from([0, 5, 40, 90, 9990, 65_530, 1e9, -3, np.nan]), max_size=25))
def test_no_step_is_more_than_the_plant_can_make(readings):
    steps = steps_of(readings)
    hours, known = np.diff(steps.rows), ~np.isnan(steps.kwh)
    assert (steps.kwh <= OVERLOAD * RATED * hours + 1)[known].all()
    assert (steps.kwh >= -0.02 * RATED * hours)[known].all()

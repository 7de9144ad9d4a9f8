import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace.ledger.holding import Pace, hold, holding_seconds, usual_interval
from headrace.ledger.periods import Periods


def times(*steps):
    return np.concatenate(([0.0], np.cumsum(np.concatenate(steps, dtype=float))))


def test_a_step_of_one_and_a_half_intervals_is_not_yet_a_gap():
    held = holding_seconds(times([60, 60, 90, 60, 91, 60]))
    assert held.tolist() == [60, 60, 90, 60, 60, 60, 60]


def test_one_reading_holds_for_no_time():
    assert holding_seconds(np.array([5.0])).tolist() == [0]
    assert usual_interval(np.array([5.0])) == 0


def test_a_logbook_leaves_its_nights_partly_unknown():
    held = holding_seconds(times([6, 6, 12] * 10) * 3600)
    assert set(held / 3600) == {6}


@pytest.mark.parametrize("paces", [(60, 600), (600, 60), (1, 3600), (900, 300)])
@pytest.mark.parametrize("counts", [(500, 20), (20, 500)])
def test_a_change_of_pace_is_no_gap(paces, counts):
    time = times([paces[0]] * counts[0], [paces[1]] * counts[1])
    assert holding_seconds(time).tolist() == [*np.diff(time), paces[1]]


def test_a_gap_is_judged_by_the_pace_around_it():
    time = times([60] * 30, [600], [60] * 30, [600] * 200, [6000], [600] * 30)
    held = holding_seconds(time)
    assert (held[30], held[261]) == (60, 600)


def test_a_logbook_before_a_logger_keeps_its_own_pace():
    time = times([5 * 3600, 7 * 3600, 6 * 3600, 6.5 * 3600] * 8, [60] * 1000)
    assert holding_seconds(time)[:-1].tolist() == np.diff(time).tolist()


def test_rows_lost_at_random_do_not_make_a_slower_pace():
    kept = np.flatnonzero(np.random.default_rng(1).random(20_000) > 0.3)
    assert holding_seconds(kept * 60.0).mean() == pytest.approx(60, rel=0.002)


def test_max_gap_bridges_short_gaps_only():
    held = holding_seconds(times([60, 60, 600, 60, 6000, 60]), max_gap=900)
    assert held.tolist() == [60, 60, 600, 60, 60, 60, 60]


def test_a_blank_cell_is_unknown():
    held = hold(np.arange(6) * 60.0, np.array([1, 2, np.nan, 4, 5, 6]))
    assert held.seconds.tolist() == [60, 60, 0, 60, 60, 60]
    assert np.isnan(held.values[2])


def test_a_slow_column_holds_across_a_fast_one():
    time = np.arange(180) * 60.0
    held = hold(time, np.where(time % 3600 == 0, time / 3600, np.nan))
    assert held.values.tolist() == (time // 3600).tolist()
    assert held.seconds.sum() == 3 * 3600


def test_no_reading_holds_past_an_end():
    time = np.array([0.0, 31, 62, 90])
    held = hold(time, np.array([1, 1, 1, np.nan]), ends=time[-1:])
    assert held.seconds.tolist() == [31, 31, 28, 0]


@given(
    st.lists(st.tuples(st.integers(1, 50), st.integers(-5, 90)), min_size=2, max_size=30),
    st.lists(st.integers(-20, 1600), min_size=2, max_size=12, unique=True),
)
def test_sums_over_periods_equal_a_count_second_by_second(rows, edges):
    steps, values = np.array(rows, dtype=float).T
    time, edges = np.cumsum(steps), np.array(sorted(edges), dtype=float)
    values[values < 0] = np.nan
    held = hold(time, values)
    each_second = np.zeros(3300)
    for start, seconds, value in zip(time, held.seconds, held.values, strict=True):
        each_second[20 + int(start) : 20 + round(start + seconds)] = value
    wanted = np.diff(np.cumsum([0, *each_second])[edges.astype(int) + 20]) / 3600
    found = Periods(time, edges).integrate(held.values, held.seconds)
    assert found == pytest.approx(wanted, abs=0.03)


@pytest.mark.parametrize("seed", range(40))
def test_a_tables_pace_holds_each_column_as_it_would_be_held_alone(seed):
    chance = np.random.default_rng(seed)
    odd_step = chance.choice([60, 60, 600, 80, 20])
    time = np.cumsum(np.where(chance.random(400) < 0.02, odd_step, 60.0))
    blank = chance.random(400) < chance.choice([0, 0.01, 0.1, 0.5])
    blank[100 : 100 + chance.choice([0, 14, 16, 40]) : 2] = True  # half the pace, for a while
    values, ends = np.where(blank, np.nan, time), time[blank][::5]
    alone, shared = hold(time, values, ends=ends), Pace(time, ends=ends).hold(values)
    np.testing.assert_array_equal(shared.values, alone.values)
    np.testing.assert_array_equal(shared.seconds, alone.seconds)
    np.testing.assert_array_equal(Pace(time, ends=ends).repeat(values), alone.values)


@given(
    st.lists(st.integers(1, 50), min_size=2, max_size=30),
    st.lists(st.integers(-20, 1600), min_size=2, max_size=12, unique=True),
    st.integers(1, 7),
)
def test_sums_over_some_rows_at_a_time_add_up_to_the_whole(steps, edges, size):
    time = np.cumsum(steps, dtype=float)
    periods, seconds = Periods(time, np.array(sorted(edges), dtype=float)), holding_seconds(time)
    found = np.zeros(len(edges) - 1)
    for start in range(0, len(time), size):
        which, part = periods.around(rows := slice(start, start + size))
        found[which] += part.integrate(time[rows], seconds[rows])
    assert found == pytest.approx(periods.integrate(time, seconds), abs=1e-9)

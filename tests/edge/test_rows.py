import numpy as np
import pytest

from headrace.channels import channels
from headrace.ledger.counters import counter_steps
from headrace_edge.averaging import Average
from headrace_edge.counters import CounterGuard
from headrace_edge.events import Events
from tests.edge.spools import PLANT

CHANNELS = channels(PLANT)


def row(key, values, hold=3):
    average = Average(CHANNELS[key])
    for second, value in enumerate(values):
        average.add(value, second, hold)
    return average.close(len(values))


def test_each_kind_is_averaged_as_it_needs():
    assert row("u1.power", [10, None, 30]) == {"u1.power": 20}
    assert row("u1.energy", [5, 6, 7]) == {"u1.energy": 7}
    assert row("u1.breaker_closed", [1, 1, 0]) == {"u1.breaker_closed": 0}
    assert row("u1.power_factor", [0.99, -0.99, 0.99]) == pytest.approx({"u1.power_factor": 0.99})
    assert row("u1.power", [None, None]) == {}


@pytest.mark.parametrize("key", ["u1.frequency", "u1.speed", "u1.inlet_pressure"])
def test_extremes_are_kept(key):
    assert row(key, [50, 62, 47, 49]) == {key: 52, f"{key}_min": 47, f"{key}_max": 62}


def test_a_reading_counts_for_as_long_as_it_held_and_no_longer():
    average = Average(CHANNELS["load"])
    average.add(10, 0, hold=60)
    average.add(20, 9, hold=6)
    assert [average.close(end) for end in (10, 20, 30)] == [{"load": 11}, {"load": 20}, {}]


@pytest.mark.parametrize(
    ("readings", "made"),
    [
        ([9000, 9005, 0, 9015, 9020], 20),
        ([9000, 9005, 0, 0, 0, 0, 9030], 30),
        ([9000, 9005, 4_000_000, 9015], 15),
        ([65_525, 65_530, 65_535, 4, 9, 14], 25),
        ([9000, 9005, 0, 5, 10, 15], 10),
    ],
    ids=["one zero", "zeros while starting", "a wild reading", "a wrap", "a reset"],
)
def test_a_counter_books_only_what_the_plant_made(readings, made):
    guard = CounterGuard(most_power=100, resolution=0.01)
    kept = [(600.0 * n, kwh) for n, kwh in enumerate(readings) if guard.believes(kwh, 600 * n)]
    time, energy = np.array(kept).T
    assert not {0, 4_000_000} & set(energy)
    assert np.nansum(counter_steps(time, energy, rated_kw=50).kwh) == made


def test_a_reading_that_flutters_around_a_limit_does_not_run_up_the_bill():
    events = Events(PLANT, CHANNELS)
    sent = [bool(events.delays("u1.power", 5 * (second % 2), second)) for second in range(3600)]
    assert all(sent[1:10])
    assert sum(sent) < 50
    assert events.delays("u1.breaker_closed", 1, 3600) + events.delays("u1.breaker_closed", 0, 3601)


def test_a_sixty_hertz_plant_has_limits_too():
    events = Events(PLANT, CHANNELS)
    crossed = [bool(events.delays("u1.frequency", hertz, 0)) for hertz in (60, 60.2, 70, 60)]
    assert crossed == [False, False, True, True]

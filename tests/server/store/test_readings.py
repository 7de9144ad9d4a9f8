import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace.columns import Columns
from headrace.errors import InputError
from headrace_server.ingest.history import import_columns
from headrace_server.store import plants, precision, readings, timescale
from tests.server.station import DAY, HOUR, MIDNIGHT, Station, assert_same, lately, table

pytestmark = pytest.mark.timescale

MORE = """
[[units]]
id = "u2"
turbine = "pelton"
rated_power = "20 kW"
design_flow = "150 l/s"

[[feeders]]
id = "ward1"

[[signals]]
id = "battery"
unit = "V"
"""


@given(st.integers(-(10**6), 10**6), st.integers(-3, 7))
def test_a_whole_number_of_steps_comes_back_exactly(steps, decimals):
    value = np.array([steps / 10.0**decimals]).round(decimals)
    stored = precision.pack(value, decimals).astype(np.float32)
    assert precision.unpack(stored, decimals) == value
    assert abs(stored - value) <= 0.5001 * 10.0**-decimals


def test_every_kind_of_part_comes_back_with_its_gaps(database):
    station = Station(database, more=MORE)
    values = {
        "u1.power": [49.98, None, 47.1234, None, 0],
        "u1.frequency_max": [50.13, None, None, None, 50.2],
        "u1.energy": [123_456_789.01, None, None, None, 123_456_789.02],
        "u2.power": [None, 19.5, None, None, -0.25],
        "ward1.voltage_l1": [229.9, 230.1, None, None, None],
        "forebay_level": [1234.567, None, 0.9, None, None],
        "battery": [12.61, None, None, None, 12.6],
    }
    columns = table(MIDNIGHT + 0.123456, 10, **values)
    import_columns(database, "galkot", columns)
    assert_same(station.read(), columns)
    assert_same(station.read(columns.time[1], columns.time[4]), columns.rows(slice(1, 4)))
    assert list(station.read(keys=["battery"]).values) == ["battery"]


def test_sources_merge_by_column_and_a_value_given_again_replaces(galkot, database):
    import_columns(database, "galkot", table(MIDNIGHT, 60, u1_power=[40, 41, 42], load=[1, 2, 3]))
    galkot.do(timescale.compress)
    second = table(MIDNIGHT + 60, 60, u1_power=[None, 45, 46], u1_flow=[0.4, 0.41, None])
    assert import_columns(database, "galkot", second).changed
    assert not import_columns(database, "galkot", second).changed
    merged = {"u1_flow": [None, 0.4, 0.41, None], "load": [1, 2, 3, None]}
    assert_same(galkot.read(), table(MIDNIGHT, 60, u1_power=[40, 41, 45, 46], **merged))


def test_what_cannot_be_stored_is_refused_before_anything_is(galkot, database):
    with pytest.raises(InputError, match=r"did you mean 'u1\.power'"):
        import_columns(database, "galkot", table(MIDNIGHT, 60, u1_powr=[1]))
    with pytest.raises(InputError, match="not all in the past"):
        import_columns(database, "galkot", table(lately(HOUR), HOUR, u1_power=[1, 2, 3]))
    with pytest.raises(InputError, match="did you mean 'galkot'"):
        import_columns(database, "galkto", table(MIDNIGHT, 60, u1_power=[1]))
    assert len(galkot.read()) == 0


def test_wild_values_and_times_decades_apart_do_no_harm(galkot, database):
    time = np.array([-1e9, 0, 60, MIDNIGHT])
    import_columns(
        database, "galkot", Columns(time, {"u1.power": np.array([1, 1e300, -np.inf, 2])})
    )
    np.testing.assert_array_equal(galkot.read()["u1.power"], [1, np.nan, np.nan, 2])


def test_the_latest_values_each_have_their_time(galkot, database):
    columns = table(MIDNIGHT, 60, u1_power=[40, 41, 42], u1_energy=[7, 8, None])
    import_columns(database, "galkot", columns)
    latest = galkot.do(readings.latest, galkot.stored)
    assert (latest.values["u1.power"], latest.times["u1.power"]) == (42, MIDNIGHT + 120)
    assert (latest.values["u1.energy"], latest.times["u1.energy"]) == (8, MIDNIGHT + 60)
    (summary,) = galkot.do(plants.summaries)
    assert (summary.power, summary.last_heard) == (42, None)
    assert summary.expected_power == latest.values["u1.expected_power"] == pytest.approx(50, abs=2)
    assert galkot.do(readings.extent, galkot.stored) == (MIDNIGHT, MIDNIGHT + 120)


def test_a_series_is_raw_or_averaged_to_suit_its_range(galkot, database):
    power = np.tile([30.0, 50.0], 2 * 720)
    columns = table(MIDNIGHT, 60, u1_power=power, u1_speed_max=600 + power)
    import_columns(database, "galkot", columns.rows(slice(-60)))
    galkot.send(galkot.batch(table(columns.time[-60], 60, u1_power=power[-60:])))  # not rolled up

    def series(span, points):
        keys = ["u1.power", "u1.speed_max"]
        return galkot.do(readings.series, galkot.stored, keys, MIDNIGHT, MIDNIGHT + span, points)

    assert_same(series(HOUR, 100).columns, columns.rows(slice(60)))
    for span, points, step in [(4 * HOUR, 60, 240), (2 * DAY, 96, 1800)]:
        found = series(span, points)
        assert (found.step, len(found.columns)) == (step, points)
        np.testing.assert_allclose(found.columns["u1.power"], 40)
        assert found.columns["u1.speed_max"][0] == 650

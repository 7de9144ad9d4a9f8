"""The same readings give the same results, however they are cut, grouped, delayed or stored."""

from functools import cache
from itertools import pairwise
from random import Random

import numpy as np
import pytest

from headrace.assessment import Job, State, assess, assess_many
from headrace.assessment.derived import LOSSES
from headrace.assessment.passes import judged, surveyed
from headrace.columns import Columns
from headrace.plant import parse_plant
from headrace_sim import Fault, Simulation
from tests.core.assessment.rigs import DAY, START, during, found, hours, mill, readings, times
from tests.rig import ROOT

_EXTRAS = """
[settling_basin]
area = "12 m2"
[[limits]]
signal = "u1.power"
below = "30 kW"
while_running = true
"""


@cache
def story(seed):
    """A plant, and some days of irregular rows with faults, dropouts, gaps and missing sensors."""
    chance = Random(seed)
    text = (ROOT / f"examples/demo/{('galkot', 'jhankre', 'la-marea')[seed % 3]}.toml").read_text()
    top = chance.choice(("", 'supply_hours = ["04:00-23:00"]\n'))
    plant = parse_plant(top + text + _EXTRAS)
    if chance.random() < 0.7:
        plant = plant.model_copy(update={"alarms": {}})
    simulation = Simulation(plant, seed=seed, bias=1, dropouts=0.02)
    step = chance.choice((30, 300, 1800))
    start, span = START + chance.randrange(365) * DAY, 1200 * step
    faults = [
        Fault(code, begins := start + chance.uniform(0, span), begins + chance.uniform(0, span / 4))
        for code in chance.sample(simulation.possible_faults(), 8)
    ]
    rows = simulation.history(start, start + span, step, faults)
    kept = np.random.default_rng(seed).random(len(rows)) > 0.1
    share = chance.choice((0, 0.3, 0.6))
    values = {key: column for key, column in rows.values.items() if chance.random() >= share}
    if seed % 4 == 3:
        values = {k: v for k, v in values.items() if "frequency" not in k and "speed" not in k}
    return plant, Columns(rows.time, values).rows(kept)


def batches(columns, chance):
    """Some of one row and some long, each without the columns that it has no reading of."""
    cuts = [0]
    while cuts[-1] < len(columns):
        cuts.append(cuts[-1] + chance.choice((1, 1, 1, 1, 2, 3, 7, 20, 90)))
    for start, stop in pairwise(cuts):
        rows = columns.rows(slice(start, stop))
        yield Columns(rows.time, {k: v for k, v in rows.values.items() if np.isfinite(v).any()})


def by_identity(findings):
    return {(f.code, f.unit, f.subject, f.start): f for f in findings}


def derived(results, key):
    return results.derived.values.get(key, 0 * results.derived.time if ".lost_" in key else None)


def assert_same(parts, state, plant, columns):
    whole, whole_state = assess(plant, columns)
    assert by_identity(f for part in parts for f in part.findings) == by_identity(whole.findings)
    assert state == whole_state
    for key in {key for part in (*parts, whole) for key in part.derived.values}:
        pieces = [
            part.derived[key] if derived(part, key) is None else derived(part, key)
            for part in (*parts, whole)
        ]
        np.testing.assert_array_equal(np.concatenate(pieces[:-1]), pieces[-1], key)


@pytest.mark.parametrize("seed", range(6))
def test_any_batches_with_a_restart_after_each(seed):
    plant, columns = story(seed)
    parts, stored = [], None
    for batch in batches(columns, Random(seed)):
        part, state = assess(plant, batch, State.from_bytes(stored))
        parts.append(part)
        stored = state.to_bytes()
    assert any(part.findings for part in parts)
    assert_same(parts, state, plant, columns)


@pytest.mark.parametrize("seeds", [range(9), range(0, 9, 3)], ids=["mixed", "one unit each"])
def test_plants_that_share_a_pass(seeds):
    waiting = {seed: list(batches(story(seed)[1], Random(-seed))) for seed in seeds}
    parts, states = {seed: [] for seed in seeds}, dict.fromkeys(seeds)
    while group := [seed for seed in seeds if waiting[seed]]:
        jobs = [Job(story(seed)[0], waiting[seed].pop(0), states[seed]) for seed in group]
        for seed, (part, states[seed]) in zip(group, assess_many(jobs), strict=True):
            parts[seed].append(part)
    for seed in seeds:
        assert_same(parts[seed], states[seed], *story(seed))


@pytest.mark.parametrize("seed", range(3))
def test_backlog_replayed_from_a_checkpoint(seed):
    plant, columns = story(seed)
    early, checkpoint = assess(plant, columns.rows(slice(300)))
    before = checkpoint.to_bytes()
    assess(plant, columns.rows(slice(700, None)), checkpoint)  # the present goes first
    assert checkpoint.to_bytes() == before
    mended, state = assess(plant, columns.rows(slice(300, None)), checkpoint)
    assert_same([early, mended], state, plant, columns)


@pytest.mark.parametrize("seed", range(24))
def test_a_long_log_is_cut_into_passes_unnoticed(seed, monkeypatch):
    plant, columns = story(seed)
    first, state = assess(plant, columns.rows(slice(Random(seed).choice((0, 200)))))
    with monkeypatch.context() as patch:
        patch.setattr("headrace.assessment.passes.MOST_ROWS", 40 + 7 * seed)
        rest, state = assess(plant, columns.rows(slice(len(first.derived), None)), state)
    assert_same([first, rest], state, plant, columns)


def test_a_finding_that_spans_many_passes_is_one(monkeypatch):
    monkeypatch.setattr("headrace.assessment.passes.MOST_ROWS", 50)
    time = times(hours=12, step=60)
    [finding] = found(mill(), time, readings(time, rack=0.5 * during(time, 4, 9)))
    assert (finding.code, hours(finding.start), hours(finding.end)) == ("rack_blocked", 4, 9)


def test_the_survey_and_the_judging_remember_in_slots_of_their_own():
    """Else the survey of a long log, which runs ahead, would miss what the judging has learned."""
    written = {"survey": set(), "judging": set()}
    for seed in range(24):
        (plant, columns), state = story(seed), State()
        for start in range(0, len(columns), 150):
            scene = surveyed([Job(plant, columns.rows(slice(start, start + 150)), state)])
            [halfway] = scene.stack.reached([()])
            [(_, after)] = judged(scene)
            written["survey"] |= changed_slots(state, halfway)
            written["judging"] |= changed_slots(halfway, after)
            state = after
    assert all(written.values())
    assert not written["survey"] & written["judging"]


def changed_slots(old, new):
    pairs = [("site", old.site_memory(), new.site_memory())]
    pairs += [("unit", old.unit_memory(unit), new.unit_memory(unit)) for unit in new.units]
    return {
        (kind, int(slot))
        for kind, before, after in pairs
        for slot in np.flatnonzero(before.view(np.int64) != after.view(np.int64))
    }


def test_rows_out_of_order_are_refused_in_a_later_pass(monkeypatch):
    monkeypatch.setattr("headrace.assessment.passes.MOST_ROWS", 100)
    time = times(hours=8, step=60)
    time[300] = time[299]
    with pytest.raises(ValueError, match="must rise in time"):
        assess(mill(), Columns(time, readings(time)))


@pytest.mark.parametrize("seed", range(9))
def test_losses_add_up_to_the_rating_less_the_power(seed):
    plant, columns = story(seed)
    results, _ = assess(plant, columns)
    for unit in plant.units:
        lost = sum(derived(results, f"{unit.id}.lost_{cause}") for cause in LOSSES)
        power, there = columns[f"{unit.id}.power"], np.isfinite(lost)
        assert there.sum() >= 0.7 * np.isfinite(power).sum()
        np.testing.assert_allclose(lost[there] + power[there], unit.rated_power)

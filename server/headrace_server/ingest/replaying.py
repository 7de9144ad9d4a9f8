"""Assesses stored rows again, each against the plant file that was in force for it."""

import math
from collections.abc import Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from headrace.assessment import Finding, Job, State, assess_many
from headrace.columns import Columns
from headrace.plant import Plant
from headrace_server.store.readings import join


class Run(NamedTuple):
    """Rows of one plant, all later than those that the state has seen."""

    designs: list[tuple[float, Plant]]  # as `plants.in_force` gives them
    rows: Columns
    state: State


class Replayed(NamedTuple):
    derived: Columns
    findings: list[Finding]  # in the order of their versions
    state: State


def replay(runs: Sequence[Run]) -> list[Replayed]:
    """All the runs share one pass, and one more for each change of a plant file within them."""
    states = [run.state for run in runs]
    derived: list[list[Columns]] = [[] for _ in runs]
    found: list[list[Finding]] = [[] for _ in runs]
    for stretches in zip_longest(*map(_stretches, runs)):
        jobs = {n: Job(each[0], each[1], states[n]) for n, each in enumerate(stretches) if each}
        for n, (results, state) in zip(jobs, assess_many(list(jobs.values())), strict=True):
            derived[n].append(results.derived)
            found[n] += results.findings
            states[n] = state
    return list(map(Replayed, map(join, derived), found, states))


def _stretches(run: Run) -> list[tuple[Plant, Columns]]:
    changes = [*(after for after, _ in run.designs), math.inf]
    bounds = pairwise(np.searchsorted(run.rows.time, changes, side="right"))
    return [
        (plant, run.rows.rows(slice(start, stop)))
        for (_, plant), (start, stop) in zip(run.designs, bounds, strict=True)
        if start < stop
    ]

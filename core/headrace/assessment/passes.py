"""One pass of NumPy over some rows, in two halves: what they show, and what is made of that.

The survey never reads what the judging remembers. So it can run ahead, through a long log.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from headrace.assessment.causes import lay_blame
from headrace.assessment.checks import verdicts
from headrace.assessment.findings import Finding, in_order
from headrace.assessment.losses import site_columns, unit_columns
from headrace.assessment.raising import raise_findings
from headrace.assessment.scene import Scene, survey
from headrace.assessment.spells import Spell
from headrace.assessment.stack import Job, Stack
from headrace.assessment.state import State
from headrace.assessment.unknown import absent, all_of, every
from headrace.columns import Columns, Floats

MOST_ROWS = 100_000  # of units: enough to spread NumPy's overhead, in some 55 MB


@dataclass(frozen=True, slots=True)
class Results:
    derived: Columns
    """Keyed as in `derived.py`. A `lost_` column that is left out is zero; any other, unknown."""
    findings: list[Finding]
    """Those that ended in these rows and those that still last, by their start."""


def surveyed(jobs: Sequence[Job]) -> Scene:
    with np.errstate(all="ignore"):  # what cannot be worked out is NaN, which is unknown
        scene = survey(Stack(jobs))
        if not every(all_of(~(scene.clock.interval <= 0), np.isfinite(scene.stack.time))):
            raise ValueError("rows must rise in time, from after the last that the state has seen")
    return scene


def judged(scene: Scene) -> Iterator[tuple[Results, State]]:
    """For each job in turn."""
    stack = scene.stack
    findings: list[list[Finding]] = [[] for _ in stack.jobs]
    spells: list[tuple[Spell, ...]] = [()] * len(stack.jobs)
    with np.errstate(all="ignore"):
        blame = lay_blame(scene)
        for number, found, living in raise_findings(scene.clock, verdicts(scene, blame)):
            findings[number], spells[number] = found, living
        for number, silence in scene.clock.silences():
            findings[number].append(silence)
        derived = _derived(stack, site_columns(scene), unit_columns(scene, blame))
    for job, values, found, state in zip(
        stack.jobs, derived, findings, stack.reached(spells), strict=True
    ):
        yield Results(Columns(job.columns.time, values), in_order(found)), state


def _derived(
    stack: Stack, of_site: dict[str, Floats], of_units: dict[str, Floats]
) -> list[dict[str, Floats]]:
    """Each job's own rows of the derived columns."""
    found: list[dict[str, Floats]] = [{} for _ in stack.jobs]
    for rows, columns in ((stack.site, of_site), (stack.units, of_units)):
        kept = {
            name: rows.full(values)
            for name, values in columns.items()
            if values.ndim or (values != 0 if name.startswith("lost_") else not absent(values))
        }
        for job, unit, start, stop in rows.lanes:
            prefix = f"{unit}." if unit else ""
            found[job].update({prefix + name: values[start:stop] for name, values in kept.items()})
    return found

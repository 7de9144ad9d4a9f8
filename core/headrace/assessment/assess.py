"""The one assessment, which live monitoring, backlog and audits all call."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from headrace.assessment.causes import lay_blame
from headrace.assessment.checks import verdicts
from headrace.assessment.findings import Finding
from headrace.assessment.gathering import Gathered
from headrace.assessment.losses import site_columns, unit_columns
from headrace.assessment.raising import raise_findings, standing_findings
from headrace.assessment.scene import survey
from headrace.assessment.spells import Spell
from headrace.assessment.stack import Job, Stack
from headrace.assessment.state import State
from headrace.assessment.unknown import absent, all_of, every
from headrace.columns import Columns, Floats
from headrace.plant import Plant

_PASS = 84_000  # rows of units: enough to spread NumPy's overhead, in some 70 MB


@dataclass(frozen=True, slots=True)
class Results:
    derived: Columns
    """Keyed as in `derived.py`. A `lost_` column that is left out is zero; any other, unknown."""
    findings: list[Finding]
    """Those that ended in these rows and those that still last, by their start."""


def assess(plant: Plant, columns: Columns, state: State | None = None) -> tuple[Results, State]:
    """What the plant should have made in these rows, where the rest went, and what is wrong.

    The rows must all be later than those that `state` has seen. How the readings are cut into
    calls makes no difference to any result.
    """
    derived = Gathered(len(columns))
    findings, state = assess_in_parts(Job(plant, columns, state), derived.add)
    return Results(Columns(columns.time, derived.values), findings), state


def assess_many(jobs: Sequence[Job]) -> list[tuple[Results, State]]:
    """The same for many plants, in far less time than each would take alone."""
    done: dict[int, tuple[Results, State]] = {}
    group: dict[int, Job] = {}
    rows = 0
    for number, job in enumerate(jobs):
        size = len(job.columns) * len(job.plant.units)
        if not 0 < size <= _PASS:
            done[number] = assess(*job)
            continue
        if rows + size > _PASS:
            done.update(zip(group, _one_pass(list(group.values())), strict=True))
            group, rows = {}, 0
        group[number] = job
        rows += size
    if group:
        done.update(zip(group, _one_pass(list(group.values())), strict=True))
    return [done[number] for number in range(len(jobs))]


def assess_in_parts(
    job: Job, take: Callable[[slice, Mapping[str, Floats]], None]
) -> tuple[list[Finding], State]:
    """As `assess`, but hands the derived columns over some rows at a time, and keeps none."""
    plant, columns, state = job.plant, job.columns, job.state or State()
    ended: list[Finding] = []
    lasting = standing_findings(plant, state)
    step = _PASS // len(plant.units)
    for start in range(0, len(columns), step):
        rows = slice(start, min(start + step, len(columns)))
        [(results, state)] = _one_pass([Job(plant, columns.rows(rows), state)])
        take(rows, results.derived.values)
        ended += [finding for finding in results.findings if finding.end is not None]
        lasting = [finding for finding in results.findings if finding.end is None]
    return _in_order(ended + lasting), state


def _in_order(findings: list[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda f: (f.start, f.code, f.unit or "", f.subject))


def _one_pass(jobs: list[Job]) -> Iterator[tuple[Results, State]]:
    with np.errstate(all="ignore"):  # what cannot be worked out is NaN, which is unknown
        stack = Stack(jobs)
        scene = survey(stack)
        if not every(all_of(~(scene.clock.interval <= 0), np.isfinite(stack.time))):
            raise ValueError("rows must rise in time, from after the last that the state has seen")
        blame = lay_blame(scene)
        findings: list[list[Finding]] = [[] for _ in jobs]
        spells: list[tuple[Spell, ...]] = [()] * len(jobs)
        for number, found, living in raise_findings(scene.clock, verdicts(scene, blame)):
            findings[number], spells[number] = found, living
        for number, silence in scene.clock.silences():
            findings[number].append(silence)
        derived = _derived(stack, site_columns(scene), unit_columns(scene, blame))
    first_unit, times = 0, stack.time[stack.site.lasts].tolist()
    for number, job in enumerate(jobs):
        units = tuple(stack.tables[number].units)
        of_units = stack.units.memory[first_unit : first_unit + len(units)]
        memory = np.concatenate((stack.site.memory[number], of_units.ravel()))
        first_unit += len(units)
        results = Results(Columns(job.columns.time, derived[number]), _in_order(findings[number]))
        yield results, State(times[number], units, memory, spells[number])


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

"""The one assessment, which live monitoring, backlog and audits all call."""

from collections.abc import Sequence

from headrace.assessment import passes
from headrace.assessment.gathering import Gathered
from headrace.assessment.parts import assess_in_parts
from headrace.assessment.passes import Results, judged, surveyed
from headrace.assessment.stack import Job
from headrace.assessment.state import State
from headrace.columns import Columns
from headrace.plant import Plant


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
        if not 0 < size <= passes.MOST_ROWS:
            done[number] = assess(*job)
            continue
        if rows + size > passes.MOST_ROWS:
            done.update(zip(group, judged(surveyed(list(group.values()))), strict=True))
            group, rows = {}, 0
        group[number] = job
        rows += size
    if group:
        done.update(zip(group, judged(surveyed(list(group.values()))), strict=True))
    return [done[number] for number in range(len(jobs))]

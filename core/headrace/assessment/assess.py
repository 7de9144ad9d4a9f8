"""The one assessment, which live monitoring, backlog and audits all call."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

from headrace.assessment.findings import Finding, in_order
from headrace.assessment.gathering import Gathered
from headrace.assessment.passes import Results, judged, surveyed
from headrace.assessment.raising import standing_findings
from headrace.assessment.scene import Scene
from headrace.assessment.stack import Job
from headrace.assessment.state import State
from headrace.columns import Columns, Floats
from headrace.plant import Plant

_PASS = 84_000  # rows of units: enough to spread NumPy's overhead, in some 70 MB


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
            done.update(zip(group, judged(surveyed(list(group.values()))), strict=True))
            group, rows = {}, 0
        group[number] = job
        rows += size
    if group:
        done.update(zip(group, judged(surveyed(list(group.values()))), strict=True))
    return [done[number] for number in range(len(jobs))]


def assess_in_parts(
    job: Job, take: Callable[[slice, Mapping[str, Floats]], None]
) -> tuple[list[Finding], State]:
    """As `assess`, but hands the derived columns over some rows at a time, and keeps none."""
    plant, columns, state = job.plant, job.columns, job.state or State()
    ended: list[Finding] = []
    lasting = standing_findings(plant, state)
    step = _PASS // len(plant.units)
    parts = [slice(at, min(at + step, len(columns))) for at in range(0, len(columns), step)]
    scenes = _scenes(plant, map(columns.rows, parts), state)
    for rows, scene in zip(parts, _one_ahead(scenes) if len(parts) > 1 else scenes, strict=True):
        scene.stack.catch_up(state)
        [(results, state)] = judged(scene)
        take(rows, results.derived.values)
        ended += [finding for finding in results.findings if finding.end is not None]
        lasting = [finding for finding in results.findings if finding.end is None]
    return in_order(ended + lasting), state


def _scenes(plant: Plant, parts: Iterable[Columns], state: State) -> Iterator[Scene]:
    """Each part is surveyed from where the last survey ended, with nothing judged in between."""
    for part in parts:
        scene = surveyed([Job(plant, part, state)])
        [state] = scene.stack.reached([()])
        yield scene


def _one_ahead(scenes: Iterator[Scene]) -> Iterator[Scene]:
    """The next is made on another core, since NumPy lets go of the interpreter's lock."""
    with ThreadPoolExecutor(1) as surveyor:
        coming = surveyor.submit(lambda: next(scenes, None))
        while scene := coming.result():
            coming = surveyor.submit(lambda: next(scenes, None))
            yield scene

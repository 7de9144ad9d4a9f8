"""Takes a long log through one pass after another, on two cores.

Two threads take the passes in turn, and one surveys while the other judges: NumPy lets go of the
interpreter's lock. Only states go from one to the other, so a pass's rows stay in one core's cache.
"""

from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import cycle
from typing import TypeAlias

from headrace.assessment import passes
from headrace.assessment.findings import Finding, in_order
from headrace.assessment.raising import standing_findings
from headrace.assessment.scene import Scene
from headrace.assessment.stack import Job
from headrace.assessment.state import State
from headrace.columns import Floats

Take: TypeAlias = Callable[[slice, Mapping[str, Floats]], None]

_Surveyed: TypeAlias = Future[tuple[Scene, State]]
_Judged: TypeAlias = Future[tuple[list[Finding], State]]


def assess_in_parts(job: Job, take: Take) -> tuple[list[Finding], State]:
    """As `assess`, but hands the derived columns over some rows at a time, and keeps none.

    `take` gets them in order and one call at a time, though not always on the caller's thread.
    """
    count, first = len(job.columns), job.state or State()
    step = passes.MOST_ROWS // len(job.plant.units)
    if not count:
        return in_order(standing_findings(job.plant, first)), first
    if count <= step:
        [(results, state)] = passes.judged(passes.surveyed([job]))
        take(slice(0, count), results.derived.values)
        return results.findings, state
    parts = [slice(start, min(start + step, count)) for start in range(0, count, step)]
    findings, state = _in_turn(job, first, parts, take)
    return in_order(findings), state


def _in_turn(job: Job, first: State, parts: list[slice], take: Take) -> tuple[list[Finding], State]:
    def survey(rows: slice, last: _Surveyed | None) -> tuple[Scene, State]:
        state = last.result()[1] if last else first
        scene = passes.surveyed([Job(job.plant, job.columns.rows(rows), state)])
        return scene, next(scene.stack.reached([()]))

    def judge(rows: slice, own: _Surveyed, last: _Judged | None) -> tuple[list[Finding], State]:
        scene, (earlier, state) = own.result()[0], last.result() if last else ([], first)
        scene.stack.catch_up(state)
        [(results, state)] = passes.judged(scene)
        take(rows, results.derived.values)
        return [each for each in earlier if each.end is not None] + results.findings, state

    workers = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
    surveyed: _Surveyed | None = None
    judged: _Judged | None = None
    try:
        for rows, worker in zip(parts, cycle(workers)):
            surveyed = worker.submit(survey, rows, surveyed)
            judged = worker.submit(judge, rows, surveyed, judged)
        assert judged is not None
        return judged.result()
    finally:
        for worker in workers:  # after Ctrl-C, only the passes that have begun are finished
            worker.shutdown(cancel_futures=True)

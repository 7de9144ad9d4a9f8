"""The arithmetic of each rule in `headrace.rules`: how far each row is beyond its limit."""

from collections.abc import Iterator

from headrace.assessment.causes import Blame
from headrace.assessment.checks import (
    electrical,
    governor,
    load,
    machine,
    supply,
    turbine,
    watching,
    waterway,
)
from headrace.assessment.scene import Scene
from headrace.assessment.verdicts import Verdict

_CHECKS = [
    check
    for part in (waterway, turbine, supply, governor, load, electrical, machine, watching)
    for check in part.CHECKS
]


def verdicts(scene: Scene, blame: Blame) -> Iterator[Verdict]:
    for check in _CHECKS:
        yield from check(scene, blame)

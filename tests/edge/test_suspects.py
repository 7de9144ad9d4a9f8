from types import SimpleNamespace

from headrace_edge.readings import Reading, Verdict
from headrace_edge.suspects import Suspects

FEED = SimpleNamespace(key="u1.flow")
GOOD, BAD = Reading(FEED, Verdict.GOOD, 0.4), Reading(FEED, Verdict.IMPLAUSIBLE, refused=99.0)


def test_a_sensor_is_reported_after_the_on_delay_and_until_the_off_delay():
    suspects, reported = Suspects(SimpleNamespace(on_delay=2, off_delay=2)), []
    for second, reading in enumerate([BAD, GOOD, BAD, BAD, BAD, GOOD, BAD, GOOD, GOOD, GOOD]):
        suspects.note(reading, second)
        reported.append(suspects.lasting())
    assert reported == [{}] * 4 + [{"u1.flow": 99.0}] * 5 + [{}]

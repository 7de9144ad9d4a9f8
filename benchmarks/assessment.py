"""The assessment's speed in its three uses, beside plain NumPy arithmetic in the same run.

    python benchmarks/assessment.py [--json]

The yardstick multiplies each column of the same rows by a number: the least that any NumPy code
could do with them. Times are CPU times, and the best of five.
"""

import argparse
import json
import time
import tracemalloc
from pathlib import Path

from headrace.assessment import Job, State, assess, assess_many
from headrace.columns import Columns
from headrace.plant import load_plant
from headrace_sim import Simulation

PLANT = Path(__file__).parents[1] / "examples/galkot.toml"
START, DAY = 1_735_689_600, 86400
FLEET = 200


def best(work, repeats=5):
    spent = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        spent.append(time.process_time() - began)
    return min(spent)


def figures(work, batches: list[Columns]) -> dict[str, float]:
    seconds = best(work)
    yardstick = best(lambda: [[2 * c for c in batch.values.values()] for batch in batches])
    return {"ms_each": 1000 * seconds / len(batches), "ratio_to_yardstick": seconds / yardstick}


def uses():
    """Each use's name, its work, and the batches in that."""
    plants = [load_plant(PLANT) for _ in range(FLEET)]
    simulation = Simulation(plants[0], seed=1)
    year = simulation.history(START, START + 365 * DAY, 60)
    stored = assess(plants[0], year.rows(slice(10 * 1440)))[1].to_bytes()
    hour = simulation.history(START + 10 * DAY + 60, START + 10 * DAY + 3660, 10)
    row = hour.rows(slice(1))

    def serve(columns: Columns, count: int) -> None:
        jobs = [Job(plant, columns, State.from_bytes(stored)) for plant in plants[:count]]
        for _, state in assess_many(jobs):
            state.to_bytes()

    yield f"one row, {FLEET} plants in a pass", lambda: serve(row, FLEET), [row] * FLEET
    yield "one row, alone", lambda: serve(row, 1), [row]
    yield "360 rows, 30 plants in a pass", lambda: serve(hour, 30), [hour] * 30
    yield "360 rows, alone", lambda: serve(hour, 1), [hour]
    yield "a year of minutes", lambda: assess(plants[0], year), [year]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true")
    options, report = parser.parse_args(), {}
    for name, work, batches in uses():
        report[name] = figures(work, batches) | {"columns": len(batches[0].values)}
        tracemalloc.start()
        work()
        report[name]["peak_mb"] = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
    if options.json:
        print(json.dumps(report))
        return
    for name, found in report.items():
        line = "{ms_each:9.3f} ms each {ratio_to_yardstick:6.1f} x yardstick {peak_mb:6.1f} MB"
        print(f"{name:32}{line.format(**found)} ({found['columns']} columns)")


if __name__ == "__main__":
    main()

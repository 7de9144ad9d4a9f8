"""A whole audit of one-minute rows with 30 signals, beside pandas only reading the same file.

    python benchmarks/audit.py                 # one year, then ten
    python benchmarks/audit.py --years 1 --runs 9

Each figure is the median over whole processes, run in turn. It exits with 1 if a target is missed.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from operator import itemgetter
from pathlib import Path
from statistics import median
from typing import NamedTuple

PLANT = Path(__file__).parent.parent / "examples" / "jhankre.toml"
HEADRACE = [sys.executable, "-m", "headrace_cli"]
PANDAS = (
    "import sys, pandas; "
    "table = pandas.read_csv(sys.argv[1], parse_dates=[0], date_format='ISO8601'); "
    "assert table.dtypes.iloc[0].kind == 'M'"
)
OF_EACH_UNIT = "power energy flow opening inlet_pressure frequency voltage_l1 bearing_temp_de"
OF_THE_PLANT = "load river_flow residual_flow forebay_level rack_level water_temp"
SIGNALS = [
    *(f"{unit}.{name}" for unit in ("u1", "u2", "u3") for name in OF_EACH_UNIT.split()),
    *OF_THE_PLANT.split(),
]
FAULTS = ("rack_blocked,start=100d,end=110d", "stopped:u2,start=200d,end=202d")
ROWS_A_YEAR = 365 * 24 * 60


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def simulate_year(log: Path) -> None:
    faults = [word for fault in FAULTS for word in ("--fault", fault)]
    options = ["--for", "365d", "--every", "1min", "--sensors", ",".join(SIGNALS), *faults]
    whole = log.with_suffix(".whole.csv")
    subprocess.run([*HEADRACE, "simulate", PLANT, "--out", whole, *options], check=True)
    # Without the rows' extremes, and in local time, which pandas parses faster than offsets.
    with whole.open() as lines, log.open("w") as out:
        header = next(lines).rstrip().split(",")
        signals = itemgetter(*(at for at, name in enumerate(header) if name.split()[0] in SIGNALS))
        out.write(f"time,{','.join(signals(header))}\n")
        for line in lines:
            out.write(f"{line[:10]} {line[11:19]},{','.join(signals(line.rstrip().split(',')))}\n")
    whole.unlink()


def repeat_year(year: Path, log: Path, years: int) -> None:
    """The same readings, 365 days later each time. Its counters are reset as each year begins."""
    with log.open("w") as out:
        for repeat in range(years):
            with year.open() as lines:
                header, days = next(lines), {}
                out.write("" if repeat else header)
                for line in lines:
                    if (day := line[:10]) not in days:
                        days[day] = str(date.fromisoformat(day) + timedelta(365 * repeat))
                    out.write(days[day] + line[10:])


def measure(command: list[str | Path], output: Path) -> Cost:
    # Both run from compiled modules, as they do once installed.
    environment = os.environ | {"PYTHONPYCACHEPREFIX": str(output.parent / "compiled")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    with output.open("w") as out:
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=out, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command} failed")
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def compare(log: Path, years: int, runs: int) -> dict[str, Cost]:
    commands: dict[str, list[str | Path]] = {
        "pandas, reading only": [sys.executable, "-c", PANDAS, log],
        "headrace audit": [*HEADRACE, "audit", PLANT, log, "--json"],
    }
    output = log.with_suffix(".json")
    rounds = [[measure(command, output) for command in commands.values()] for _ in range(runs + 1)]
    if (rows := json.loads(output.read_text())["rows"]) != years * ROWS_A_YEAR:
        sys.exit(f"the audit read {rows} rows")
    print(f"\n{rows:,} rows, {log.stat().st_size / 1e6:.0f} MB")
    costs = {}
    for name, measured in zip(commands, zip(*rounds[1:], strict=True), strict=True):
        costs[name] = cost = Cost(*map(median, zip(*measured, strict=True)))
        print(f"  {name:22}{cost[0]:7.2f} s{cost[1]:7.2f} s of CPU{cost[2]:7.0f} MB")
    return costs


def judge(what: str, ratio: float, most: float) -> bool:
    print(f"  {what}: {ratio:.2f} (at most {most:g}){'' if ratio <= most else '  MISSED'}")
    return ratio <= most


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--years", type=int, default=10, help="of the long log; 1 skips it")
    parser.add_argument("--runs", type=int, default=5, help="after one that warms the caches")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the logs")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = given.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        year, long = folder / "year.csv", folder / f"{given.years}-years.csv"
        if not year.exists():
            simulate_year(year)
        peer, ours = compare(year, 1, given.runs).values()
        met = [
            judge("time over pandas'", ours.seconds / peer.seconds, 2),
            judge("memory over pandas'", ours.megabytes / peer.megabytes, 2),
        ]
        if given.years > 1:
            repeat_year(year, long, given.years)
            _, longer = compare(long, given.years, min(given.runs, 2)).values()
            met.append(
                judge("time over a year's", longer.seconds / ours.seconds, 1.2 * given.years)
            )
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()

"""How often the assessment names the right cause, on random simulated plants.

    python benchmarks/diagnosis.py --cases 20 --healthy 60
    python benchmarks/diagnosis.py --cases 20 --blind
    python benchmarks/diagnosis.py --codes rack_blocked healthy --failures
    python benchmarks/diagnosis.py --show rack_blocked:7

docs/diagnosis-benchmark.md defines the words. It exits with 1 if a target is missed.
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from statistics import median

import numpy as np
from diagnosis_cases import DAY, HEALTHY, HOUR, TELLING, Case, draw_case
from diagnosis_judge import SEPARABLE, Twins, consequences, leaves_open, names_cause, separable_from

from headrace.assessment import Finding, assess, describe, learn_baseline
from headrace.errors import InputError
from headrace.plant.baseline import with_baselines

# These take hours to tell from an ordinary day, however suddenly they begin.
SLOW = {"load_unusual", "low_plant_factor", "sensor_stuck", "flush_due"}


@dataclass
class Verdict:
    name: str
    slow: bool = False
    separable_from: float | None = None
    delay: float | None = None  # None: not found
    late: bool = False
    wrong: list[str] = field(default_factory=list)  # on a healthy plant, its false alarms
    outright: bool = False  # one of those does not leave the true cause open
    extra: list[str] = field(default_factory=list)  # true consequences that nothing hid

    @property
    def code(self) -> str:
        return self.name.partition(":")[0]

    @property
    def separable(self) -> bool:
        return self.separable_from is not None

    @property
    def complaint(self) -> str:
        words = ["missed"] * (self.separable and self.delay is None)
        words += [f"late by {_duration(self.delay or 0)}"] * self.late
        words += [f"{count} x {code}" for code, count in Counter(self.wrong).items()]
        return ", ".join(words + ["outright"] * self.outright)


def findings_of(case: Case) -> list[Finding]:
    plant = case.plant
    if case.has_baseline:
        with suppress(InputError):  # too few sensors to learn from
            plant = with_baselines(plant, learn_baseline(plant, case.good_period(), "a fortnight"))
    return assess(plant, case.readings())[0].findings


def judge(case: Case, findings: list[Finding]) -> Verdict:
    if (fault := case.fault) is None:
        return Verdict(case.name, wrong=[f.code for f in findings if not _is_true(case, f)])
    verdict = Verdict(case.name, slow=fault.ramp > 0 or fault.code in SLOW)
    interval = 600 if verdict.slow else max(case.interval, 60)
    period = fault.start - interval, case.end, interval
    twins = Twins(
        case.simulation.site, fault, case.sensors, case.truth(*period, fault), case.truth(*period)
    )
    hold = 4 * HOUR if fault.code in SLOW else max(HOUR / 2, 4 * case.interval)
    verdict.separable_from = separable_from(twins, hold)
    for finding in sorted(findings, key=lambda finding: finding.raised):
        if finding.raised < fault.start - case.interval or _is_true(case, finding):
            continue
        if names_cause(finding, fault, [unit.id for unit in case.plant.units]):
            if verdict.separable_from is not None and verdict.delay is None:
                verdict.delay = max(finding.raised - verdict.separable_from, 0)
        elif finding.code not in consequences(fault.code):
            verdict.wrong.append(finding.code)
            verdict.outright |= not leaves_open(finding, fault)
        elif not finding.hidden_by:
            verdict.extra.append(finding.code)
    allowed = DAY if verdict.slow else 15 * 60 + 2 * case.interval
    verdict.late = verdict.delay is not None and verdict.delay > allowed
    return verdict


def _is_true(case: Case, finding: Finding) -> bool:
    """A ballast plant with a power meter alone is rightly told when the river holds it back."""
    sees_water = any(key.endswith((".flow", ".opening")) for key in case.sensors)
    if finding.code != "underperformance" or sees_water or case.plant.units[0].governor != "elc":
        return False
    sound = case.truth(finding.start, finding.raised + case.interval, 60)
    power = float(np.median(sum(sound[f"{unit.id}.power"] for unit in case.plant.units)))
    flushing = np.ptp(sound["penstock_flow"]) > 0.2 * case.plant.design_flow
    return 0.65 < power / case.plant.rated_power < 0.9 and not flushing


def run(name: str, *, blind: bool) -> Verdict:
    code, _, seed = name.partition(":")
    try:
        case = draw_case(code, int(seed), blind=blind)
        return judge(case, findings_of(case))
    except Exception as error:
        error.add_note(f"in the case {name}")
        raise


def show(name: str, *, blind: bool) -> None:
    code, _, seed = name.partition(":")
    case = draw_case(code, int(seed), blind=blind)
    origin = case.fault.start if case.fault else case.start
    site, sensors = case.simulation.site, case.simulation.sensors
    print(case.text, case.fault or "No fault", sep="\n")
    print(
        f"Rows every {case.interval} s from {case.start}, extremes {case.keeps_extremes}, ", end=""
    )
    print(f"baseline {case.has_baseline}, true gross head {site.waterway.gross_head:.2f} m")
    rows = case.readings()
    before = (
        (rows.time < origin) & (rows.time > origin - HOUR)
        if case.fault
        else rows.time < origin + HOUR
    )
    print(
        f"\n{'sensor':24}{'gain':>7}{'offset':>8}{'hour before':>13}{'hour after':>12}{'last':>12}"
    )
    for key in sensors.channels:
        after = rows[key][(rows.time > origin + HOUR) & (rows.time < origin + 2 * HOUR)]
        figures = (np.median(rows[key][before]), np.median(after), rows[key][-1])
        print(
            "{:24}{:7.3f}{:8.3f}{:13.5g}{:12.5g}{:12.5g}".format(
                key, *sensors.miscalibration(key), *figures
            )
        )
    findings = findings_of(case)
    print("\nFindings, in hours from the fault's start, or from the first row:")
    for f in findings[:40]:
        hours = " ".join(
            "open" if at is None else f"{(at - origin) / HOUR:.2f}"
            for at in (f.start, f.raised, f.end)
        )
        hidden = f" (hidden by {f.hidden_by})" if f.hidden_by else ""
        print(f"  {hours}  {f.code} {f.unit or ''} {f.subject}{hidden}: {describe(f).message}")
    verdict = judge(case, findings)
    if verdict.separable_from is not None:
        print(f"\nSeparable from {(verdict.separable_from - origin) / HOUR:.2f} h")
    print(f"Verdict: {verdict.complaint or 'no complaint'}")


def _duration(seconds: float) -> str:
    return f"{seconds / 60:.0f} min" if seconds < 2 * HOUR else f"{seconds / HOUR:.1f} h"


def _row(label: str, verdicts: list[Verdict]) -> str:
    found = [verdict for verdict in verdicts if verdict.delay is not None]
    delays = [[v.delay for v in found if v.slow == slow] for slow in (False, True)]
    cells = [
        label,
        len(verdicts),
        sum(verdict.separable for verdict in verdicts),
        len(found),
        sum(bool(verdict.wrong) for verdict in verdicts),
        *(f"{_duration(median(some))} / {_duration(max(some))}" if some else "" for some in delays),
        sum(verdict.late for verdict in verdicts),
        sum(verdict.separable and bool(verdict.extra) for verdict in verdicts),
    ]
    return "| {:20} | {:>5} | {:>9} | {:>5} | {:>5} | {:>16} | {:>16} | {:>4} | {:>5} |".format(
        *cells
    )


def report(verdicts: list[Verdict], *, blind: bool) -> bool:
    """Prints the table, and says whether the targets are met."""
    faults = [verdict for verdict in verdicts if verdict.code != HEALTHY]
    months = [verdict for verdict in verdicts if verdict.code == HEALTHY]
    met = True
    if faults:
        print("| Code | Cases | Separable | Found | Wrong cause | Delay, sudden (median / longest) "
              "| Delay, gradual | Late | Extra |\n|---" + "|--:" * 8 + "|")  # fmt: skip
        for code in dict.fromkeys(verdict.code for verdict in faults):
            print(_row(f"`{code}`", [verdict for verdict in faults if verdict.code == code]))
        print(_row("All", faults), end="\n\n")
        separable = [verdict for verdict in faults if verdict.separable]
        right = sum(v.delay is not None for v in separable) / max(len(separable), 1)
        timely = sum(v.delay is not None and not v.late for v in separable) / max(len(separable), 1)
        wrong = sum(bool(verdict.wrong) for verdict in faults) / len(faults)
        print(f"Right cause: {right:.1%} of separable cases (target 95 %), in time {timely:.1%}")
        outright = sum(verdict.outright for verdict in faults)
        print(f"Wrong cause: {wrong:.1%} of all cases (target 1 % at most), {outright} outright")
        # Where the telling sensor is withheld, a finding may well be named for what it sees.
        wrong = outright / len(faults) if blind else wrong
        met = (right >= 0.95 or not separable) and wrong <= 0.01
    if months:
        alarms = Counter(code for month in months for code in month.wrong)
        rate = alarms.total() / len(months)
        print(
            f"False alarms: {rate:.2f} per plant-month over {len(months)} (target under 1), ",
            end="",
        )
        print(
            f"on {sum(bool(month.wrong) for month in months)} plants {dict(alarms.most_common())}"
        )
        met &= rate < 1
    return met


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    codes = [*SEPARABLE, HEALTHY]
    parser.add_argument("--codes", nargs="+", choices=codes, default=codes, metavar="CODE")
    parser.add_argument("--cases", type=int, default=20, help="of each fault")
    parser.add_argument("--healthy", type=int, default=60, help="plant-months with no fault")
    parser.add_argument("--seed", type=int, default=0, help="the first; tune only below 90000")
    parser.add_argument("--blind", action="store_true", help="withhold a sensor that would tell")
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    parser.add_argument("--failures", action="store_true", help="name each case that fails")
    parser.add_argument("--show", metavar="CODE:SEED", help="one case in detail")
    options = parser.parse_args()
    if options.show:
        show(options.show, blind=options.blind)
        return 0
    names = [
        f"{code}:{options.seed + number}"
        for code in options.codes
        if code in TELLING or not options.blind
        for number in range(options.healthy if code == HEALTHY else options.cases)
    ]
    verdicts = []
    with ProcessPoolExecutor(options.jobs) as pool:
        for verdict in pool.map(partial(run, blind=options.blind), names):
            verdicts.append(verdict)
            if options.failures and verdict.complaint:
                print(f"{verdict.name}: {verdict.complaint}", flush=True)
    return 0 if report(verdicts, blind=options.blind) else 1


if __name__ == "__main__":
    sys.exit(main())

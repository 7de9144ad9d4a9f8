"""The audit of a plant's readings: the assessment that live monitoring uses, summed up."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

import numpy as np

from headrace.assessment import Finding, State, describe, outlook
from headrace.assessment.findings import in_order
from headrace.columns import Columns
from headrace.design.tariff import prices
from headrace.errors import InputError
from headrace.local_time import DAY
from headrace.plant import Plant
from headrace.rules import RULES
from headrace_audit.basis import basis, expects_rating, remarks, wanted_sensors
from headrace_audit.figures.account import Account, Books
from headrace_audit.figures.assessed import Assessed
from headrace_audit.figures.calendar import Calendar
from headrace_audit.figures.readings import Readings
from headrace_audit.figures.tally import known
from headrace_audit.phrases import moment, span

MOST_YEARS = 120

_PRICE_SAMPLES = 97  # through a finding; a prime, so that they do not fall on one hour of each day


@dataclass(frozen=True)
class Spell:
    """A finding, in words. One that outlasts the log ends with it, and is `ongoing`."""

    code: str
    unit: str | None
    start: float
    end: float
    ongoing: bool
    priority: str
    lost_kwh: float | None
    lost_money: float | None
    title: str
    message: str
    action: str


@dataclass(frozen=True)
class Audit:
    plant: Plant
    rows: int
    start: float
    end: float
    account: Account
    findings: list[Spell]
    notes: list[str]
    basis: dict[str, str]
    wanted_sensors: list[str]
    expects_rating: bool
    signals: list[str]
    sources: list[str]

    def to_json(self) -> dict[str, Any]:
        """As docs/audit.md describes it."""
        account, tariff = self.account, self.plant.tariff
        whole = asdict(account.whole)
        whole["load"] |= asdict(account.load_shape)
        for name, unit in whole["units"].items():
            unit["efficiency_curve"] = [asdict(point) for point in account.efficiency.get(name, ())]
        return {
            "plant": self.plant.id,
            "rows": self.rows,
            "from": self._iso(self.start),
            "to": self._iso(self.end),
            "currency": tariff.currency if tariff else None,
            **whole,
            **asdict(account.flows),
            "months": [{"month": name, **asdict(month)} for name, month in account.months.items()],
            "outage_list": [self._dated(vars(outage)) for outage in account.outages],
            "findings": [self._dated(vars(finding)) for finding in self.findings],
            "signals": self.signals,
            "basis": self.basis,
            "wanted_sensors": self.wanted_sensors,
            "notes": self.notes,
        }

    def _dated(self, record: dict[str, Any]) -> dict[str, Any]:
        return record | {key: self._iso(record[key]) for key in ("start", "end")}

    def _iso(self, time: float) -> str:
        return datetime.fromtimestamp(round(time), self.plant.zone).isoformat()


def audit(
    plant: Plant,
    columns: Columns,
    *,
    max_gap: float | None = None,
    notes: Sequence[str] = (),
    sources: Sequence[str] = (),
    rows: int | None = None,
) -> Audit:
    """Audits measured columns over the time that they span.

    `max_gap` is the longest step, in seconds, across which a reading holds. `notes`, the names of
    the `sources` and the count of their `rows` are passed on to the report.
    """
    _check_span(plant, columns)
    readings = Readings(plant, columns, max_gap)
    calendar = Calendar(plant, readings.time, readings.end)
    books = Books(readings, calendar)
    assessed = Assessed(readings, calendar.quarters)
    account = books.close(assessed)
    shown = in_order(finding for finding in assessed.findings if _is_shown(finding, max_gap))
    return Audit(
        plant=plant,
        rows=len(columns) if rows is None else rows,
        start=float(columns.time[0]),
        end=readings.end,
        account=account,
        findings=[_spell(finding, plant, readings.end) for finding in shown],
        notes=[
            *notes,
            *remarks(readings, assessed.derived, account),
            *_trends(plant, assessed.state),
        ],
        basis=basis(readings, account),
        wanted_sensors=wanted_sensors(readings, account),
        expects_rating=expects_rating(readings),
        signals=readings.keys,
        sources=list(sources),
    )


def _check_span(plant: Plant, columns: Columns) -> None:
    if not len(columns):
        raise InputError("there are no readings in that period")
    first, last = columns.time[[0, -1]].tolist()
    if last - first > MOST_YEARS * 365.25 * DAY:
        raise InputError(
            f"the readings run from {moment(first, plant.zone)} to {moment(last, plant.zone)}, "
            f"and an audit takes at most {MOST_YEARS} years: mend the date that is wrong"
        )


def _is_shown(finding: Finding, max_gap: float | None) -> bool:
    """Not one that another explains, nor a silence across which the user lets a reading hold."""
    if finding.code == "plant_silent" and max_gap is not None:
        return 60 * float(finding.evidence.get("minutes", np.inf)) > max_gap
    return not finding.hidden_by


def _trends(plant: Plant, state: State) -> list[str]:
    return [
        f"At its present trend, {trend.unit or 'the plant'} reaches the limit for "
        f'"{RULES[trend.code].title}" about {span(trend.days * DAY)} after the log ends.'
        for trend in outlook(plant, state)
    ]


def _spell(finding: Finding, plant: Plant, last: float) -> Spell:
    words, end = describe(finding), last if finding.end is None else finding.end
    worth = None
    if finding.lost_kwh is not None and plant.tariff:
        instants = np.linspace(finding.start, end, _PRICE_SAMPLES)
        worth = known(finding.lost_kwh * prices(plant, instants).mean())
    return Spell(
        code=finding.code,
        unit=finding.unit,
        start=finding.start,
        end=end,
        ongoing=finding.end is None,
        priority=finding.priority,
        lost_kwh=finding.lost_kwh,
        lost_money=worth,
        title=words.title,
        message=words.message,
        action=words.action,
    )

"""A plant as it is now: the sentence, the diagram's stages, and every reading."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, get_args

from headrace.assessment import State, outlook
from headrace.assessment.outlook import Trend
from headrace.plant import Plant
from headrace.plant.watching import Priority
from headrace.rules import RULES
from headrace_server import alarms
from headrace_server.alarms import Alarm, Maintenance
from headrace_server.language import N_
from headrace_server.store import Connection, edges, fleet, readings
from headrace_server.store.fleet import Standing
from headrace_server.store.plants import StoredPlant
from headrace_server.store.readings import Latest
from headrace_server.web.gauges import Gauge, gauges
from headrace_server.web.words import Words, power

_MOST_ALARMS = 100


class _Plan(NamedTuple):
    title: str
    names: tuple[str, ...]  # of the plant's signals, or of a unit's
    rule_stages: tuple[str, ...]


_STAGES = {
    "intake": _Plan(N_("Intake"), ("river_flow", "residual_flow", "sediment"), ("river",)),
    "forebay": _Plan(N_("Forebay"), ("forebay_level", "head"), ("forebay",)),
    "rack": _Plan(N_("Trash rack"), ("rack_loss",), ("rack",)),
    "penstock": _Plan(N_("Penstock"), ("inlet_pressure", "penstock_flow"), ("penstock",)),
    "turbine": _Plan(N_("Turbine"), ("flow", "opening", "efficiency"), ("turbine", "tailwater")),
    "generator": _Plan(
        N_("Generator"), ("power", "frequency", "voltage_l1"), ("generator", "governor")
    ),
    "load": _Plan(N_("Village"), ("load", "ballast_power"), ("load",)),
}
_SHOWN_BY = {
    "vibration": "vibration",
    "winding_hot": "winding_temp",
    "low_power_factor": "power_factor",
    "overspeed": "speed",
    "high_tailwater": "tailwater_level",
}
_TELLING_HEAD = {"gross_head", "forebay_level", "tailwater_level"}
_TELLING_NET_HEAD = ("flow", "inlet_pressure", "opening")
_ADDING_UP = {"power", "flow", "ballast_power"}

# In the scenes' own units: where the water stands at the design level, and how far a metre is.
_DESIGN_SURFACE, _LOWEST_SURFACE, _METRE = 46.0, 72.0, 30.0


class Reading(NamedTuple):
    key: str
    label: str
    value: str
    expected: str | None
    age: float | None  # seconds, where it is older than the plant's newest row
    at_least: bool = False  # whether more than the expected is as good


class Stage(NamedTuple):
    name: str
    title: str
    readings: list[Reading]
    alarms: list[Alarm]


class Picture(NamedTuple):
    """What varies in the diagram's scenes."""

    surface: int
    behind_rack: int
    debris: bool
    flowing: bool
    ballast: bool
    grid: bool


@dataclass(frozen=True)
class Overview:
    plant: Plant
    standing: Standing
    latest: Latest
    alarms: Sequence[Alarm]  # the current ones, by need
    alarm_count: int
    outlook: list[Trend]
    maintenance: Maintenance | None
    edge: edges.EdgeHealth
    edge_is_current: bool  # whether it runs the newest plant file
    gauges: dict[str, Gauge]
    say: Words

    @property
    def worst(self) -> Alarm | None:
        return next((alarm for alarm in self.alarms if alarm.standing), None)

    def sentence(self) -> tuple[str, str]:
        """How the plant is, and then what to do about it."""
        if (alarm := self.worst) is None:
            return self.output_sentence(), self._reassurance()
        _, message, action = self.say.describe(alarm)
        names = {unit.id: unit.name or unit.id for unit in self.plant.units}
        if len(names) > 1 and alarm.unit in names:
            message = f"{names[alarm.unit]}: {message}"
        elif not self.standing.stale and (alarm.code == "stopped" or "power" in alarm.evidence):
            return message, action  # it gives the output itself
        elif self.standing.stale and alarm.code == "plant_silent":
            return self.output_sentence(), action
        return f"{self.output_sentence()} {message}", action

    def output_sentence(self) -> str:
        now = self.standing
        made = power(now.power, now.rated_power)
        if now.last_seen is None:
            return self.say(N_("No readings yet."))
        if now.stale:
            text = (
                N_("The last reading was {ago}.")
                if now.power is None
                else N_("The last reading was {ago}. It was making {power} then.")
            )
            return self.say(text, ago=self.say.ago(now.last_seen), power=made)
        if now.power is None:
            return self.say(N_("The output is not known."))
        if now.due is None:
            return self.say(N_("Making {power}."), power=made)
        due = power(now.due, now.rated_power)
        return self.say(N_("Making {power}, should be {expected}."), power=made, expected=due)

    def stages(self) -> list[Stage]:
        """What does not add up over units is shown for one with an alarm there, or one running."""
        found = []
        for name, plan in _STAGES.items():
            marks = [a for a in self.alarms if a.standing and _stage_of(a) in plan.rule_stages]
            unit = self._unit_to_show(marks)
            usual = [key for signal in plan.names for key in (signal, f"{unit}.{signal}")]
            keys = dict.fromkeys([*map(_signal_of, marks), *usual])
            title = N_("Grid") if name == "load" and self.plant.supply == "grid" else plan.title
            shown = [self._total(key) or self._reading(key) for key in keys if self._is_known(key)]
            found.append(Stage(name, self.say(title), shown, marks))
        return found

    def picture(self) -> Picture:
        values, design = self.latest.values, self.plant.forebay.design_level
        fall = 0.0 if design is None else design - values.get("forebay_level", design)
        surface = min(max(_DESIGN_SURFACE + fall * _METRE, _DESIGN_SURFACE - 3), _LOWEST_SURFACE)
        behind = min(surface + max(values.get("rack_loss", 0), 0) * _METRE, _LOWEST_SURFACE)
        running = [values.get(f"{unit.id}.running") for unit in self.plant.units]
        return Picture(
            surface=round(surface),
            behind_rack=round(behind),
            debris=any(alarm.active and alarm.code == "rack_blocked" for alarm in self.alarms),
            flowing=any(state != 0 for state in running),
            ballast=any(unit.governor == "elc" for unit in self.plant.units),
            grid=self.plant.supply == "grid",
        )

    def unit_rows(self) -> list[tuple[str, list[Reading | None]]]:
        """Each unit's output, flow and opening, where there are several units to compare."""
        names = ("power", "flow", "opening", "efficiency")
        return [
            (unit.name or unit.id, [self._reading_if_known(f"{unit.id}.{name}") for name in names])
            for unit in self.plant.units
            if len(self.plant.units) > 1 and self.latest.values
        ]

    def known_gauges(self) -> list[Gauge]:
        return [gauge for key, gauge in self.gauges.items() if self._is_known(key)]

    def telling_signal(self) -> str | None:
        """The key of the signal to chart first: that of a faulty stage, if there is one."""
        stages = sorted(self.stages(), key=lambda stage: not stage.alarms)
        keys = [shown.key for stage in stages for shown in stage.readings]
        if not stages[0].alarms:
            keys.sort(key=lambda key: not key.endswith((".flow", ".inlet_pressure", ".frequency")))
        keys += [gauge.key for gauge in self.known_gauges()]
        outputs = {f"{unit.id}.power" for unit in self.plant.units}
        return next((key for key in keys if key not in outputs), None)

    def all_readings(self) -> list[Reading]:
        return [self._reading(gauge.key) for gauge in self.known_gauges()]

    def _reassurance(self) -> str:
        now = self.standing
        if now.in_maintenance and self.maintenance:
            end = self.say.moment(self.maintenance.ends_at, now.timezone)
            return self.say(N_("Under maintenance until {when}."), when=end)
        if any(alarm.active for alarm in self.alarms):
            return self.say(N_("An alarm is silenced."))
        if now.stale:
            return ""
        # An alarm's delay may still be running, so a shortfall is never called well.
        band = sum(
            self.latest.values.get(f"{unit.id}.expected_band", 0) for unit in self.plant.units
        )
        on_target = now.due and now.power is not None and now.power >= now.due - band
        return self.say(N_("All is well.") if on_target else N_("There is no alarm."))

    def _is_known(self, key: str) -> bool:
        unit, _, name = key.rpartition(".")
        if name in {"head", "net_head"}:
            telling = [*_TELLING_HEAD, *(f"{unit}.{each}" for each in _TELLING_NET_HEAD if unit)]
            if self.latest.time not in map(self.latest.times.get, telling):
                return False  # the assessment has only taken the design's
        return key in self.gauges and key in self.latest.values

    def _reading_if_known(self, key: str) -> Reading | None:
        return self._reading(key) if self._is_known(key) else None

    def _reading(self, key: str) -> Reading:
        gauge, latest = self.gauges[key], self.latest
        behind = (latest.time or 0) - latest.times[key]
        is_old = behind > max(3 * self.plant.reporting.row, 30)
        expected = None if is_old else self._expected(gauge)
        return Reading(
            key=key,
            label=gauge.title(self.say),
            value=gauge.text(latest.values[key]),
            expected=None if expected is None else gauge.text(expected),
            age=time.time() - latest.times[key] if is_old else None,
            at_least=gauge.expects_at_least,
        )

    def _expected(self, gauge: Gauge) -> float | None:
        if gauge.key == "load" and (curve := self.plant.demand.curve):
            return curve[datetime.fromtimestamp(self.latest.times["load"], self.plant.zone).hour]
        return gauge.expected(self.latest.values)

    def _total(self, key: str) -> Reading | None:
        """Of all units, where there are several and the signal adds up."""
        name, values = key.rpartition(".")[2], self.latest.values
        keys = [f"{unit.id}.{name}" for unit in self.plant.units]
        fresh = all(self.latest.times.get(each) == self.latest.time for each in keys)
        if name not in _ADDING_UP or len(keys) == 1 or not fresh:
            return None
        gauge = self.gauges[key]
        due = [self.gauges[each].expected(values) for each in keys]
        expected = None if None in due else gauge.text(sum(filter(None, due)))
        total = gauge.text(sum(values[each] for each in keys))
        return Reading(key, self.say(gauge.label), total, expected, None)

    def _unit_to_show(self, marks: Sequence[Alarm]) -> str:
        ids = [unit.id for unit in self.plant.units]
        faulty = [alarm.unit for alarm in marks if alarm.unit in ids]
        running = [unit for unit in ids if self.latest.values.get(f"{unit}.running")]
        return str([*faulty, *running, *ids][0])


def overview(connection: Connection, stored: StoredPlant, say: Words) -> Overview:
    plant = stored.plant
    current, count = alarms.listed(connection, [plant.id], "current", _MOST_ALARMS)
    edge = edges.health(connection, stored.number)
    return Overview(
        plant=plant,
        standing=fleet.standing(connection, plant.id),
        latest=readings.latest(connection, stored),
        alarms=sorted(current, key=_by_need),
        alarm_count=count,
        outlook=outlook_of(connection, stored),
        maintenance=alarms.maintenance(connection, plant.id),
        edge=edge,
        edge_is_current=(edge.report or {}).get("plant_digest") == stored.digest,
        gauges=gauges(plant),
        say=say,
    )


def outlook_of(connection: Connection, stored: StoredPlant) -> list[Trend]:
    """What will reach its limit if it goes on as it has, the soonest first."""
    state = State.from_bytes(fleet.assessment_state(connection, stored.number))
    return outlook(stored.plant, state)


def _by_need(alarm: Alarm) -> tuple[bool, bool, int, float]:
    """As the fleet's list picks a plant's worst."""
    rank = get_args(Priority).index(alarm.priority)
    return not alarm.active, not alarm.standing, -rank, -(alarm.lost_kw or 0)


def _signal_of(alarm: Alarm) -> str:
    """The key of the reading that shows the alarm, where a stage does not show it anyway."""
    name = _SHOWN_BY.get(alarm.code, "")
    return alarm.subject or (f"{alarm.unit}.{name}" if alarm.unit else name)


def _stage_of(alarm: Alarm) -> str | None:
    return rule.stage if (rule := RULES.get(alarm.code)) else None

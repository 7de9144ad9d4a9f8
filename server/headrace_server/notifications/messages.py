"""The words of each message."""

from datetime import datetime
from typing import Literal, NamedTuple

from headrace.assessment import describe
from headrace.plant import Plant
from headrace_server.language import N_, Translate, translator
from headrace_server.store import Connection, alarms
from headrace_server.store.alarms import Alarm
from headrace_server.store.digest import last_day
from headrace_server.store.outbox import Route

SMS = 160
"""Characters that a message about an alarm may have, with its title and the line break after it."""

_LONGEST_NAME = 24
_DIGEST_ALARMS = 10
_PRIORITIES = {"low": N_("Note"), "medium": N_("Alarm"), "high": N_("URGENT")}


class Message(NamedTuple):
    title: str
    body: str
    tone: Literal["info", "success", "warning", "failure"] = "info"


def about(alarm: Alarm, plant: Plant, language: str) -> Message:
    """What to do about an alarm, after the evidence if there is room; or that it is over."""
    _ = translator(language)
    title, evidence, action = describe(alarm.finding, _)
    place = _clipped(plant.title, _LONGEST_NAME)
    if alarm.unit and len(plant.units) > 1:
        place += f" {alarm.unit}"
    if alarm.cleared_at:
        start, end = (_clock(at, plant) for at in (alarm.started_at, alarm.cleared_at))
        body = _("It lasted from {start} to {end}.").format(start=start, end=end)
        heading = _clipped(f"{_('Over')}: {place}: {title}", SMS - len(body) - 2)
        return Message(heading, body, "success")
    heading = _clipped(f"{_(_PRIORITIES[alarm.priority])}: {place}: {title}", SMS // 2)
    room = SMS - len(heading) - 2
    body = f"{evidence} {action}"
    tone: Literal["warning", "failure"] = "failure" if alarm.priority == "high" else "warning"
    return Message(heading, body if len(body) <= room else _clipped(action, room), tone)


def digest(connection: Connection, route: Route) -> Message:
    """The last day in a few lines, and the alarms that most need somebody."""
    _ = translator(route.language or "en")
    day = last_day(connection, route.plants)
    lines = [_("Alarms raised: {count}.").format(count=day.raised)]
    if day.generated_kwh is not None:
        lines.append(_("Made {energy} kWh.").format(energy=f"{day.generated_kwh:.0f}"))
    if day.performance_ratio is not None:
        share = f"{day.performance_ratio:.0%}"
        lines.append(_("That is {share} of what was expected.").format(share=share))
    active, _total = alarms.listed(connection, route.plants, "active", _DIGEST_ALARMS)
    lines += [_line(alarm, _) for alarm in active if alarm.standing]
    title = _("Last 24 hours: {troubled} of {plants} plants need attention")
    return Message(title.format(troubled=day.troubled, plants=day.plants), "\n".join(lines))


def trial(route: Route) -> Message:
    _ = translator(route.language or "en")
    return Message(
        _("Test from Headrace"), _("Messages for {name} arrive.").format(name=route.name)
    )


def _line(alarm: Alarm, _: Translate) -> str:
    title = describe(alarm.finding, _).title
    return f"{_(_PRIORITIES[alarm.priority])}: {alarm.plant_name}: {title}"


def _clock(moment: datetime, plant: Plant) -> str:
    return f"{moment.astimezone(plant.zone):%m-%d %H:%M}"


def _clipped(text: str, room: int) -> str:
    """Whole sentences if one fits. Three dots, since `…` would cut an SMS to 70 characters."""
    if len(text) <= room:
        return text
    sentences = max(text.rfind(stop, 0, room + 1) for stop in (". ", "। "))
    return text[: sentences + 1] if sentences > 0 else f"{text[: room - 3]}..."

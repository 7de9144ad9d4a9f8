"""The plant file's tables for how the plant is watched: sensors' accuracy, alarms and limits."""

from typing import Literal

from headrace.plant.fields import Delay, Section

Priority = Literal["low", "medium", "high"]


class AlarmSetting(Section):
    enabled: bool = True
    """Whether the rule is applied."""
    priority: Priority | None = None
    """In place of the rule's own."""
    on_delay: Delay | None = None
    """How long the condition must hold before the alarm is raised. Zero means at once."""
    off_delay: Delay | None = None
    """How long it must be gone before the alarm clears."""


AlarmSettings = dict[str, AlarmSetting]


class Accuracy(Section):
    """How far each kind of sensor may be off."""


class Limit(Section):
    """A user's own limit on a signal."""

    signal: str

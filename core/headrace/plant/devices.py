"""The plant file's tables for the edge: what it reads, and how often it reports."""

from typing import Literal

from headrace.plant.fields import Duration, Identifier, Section, Text


class Point(Section):
    signal: Text
    table: Literal["holding", "input", "coil", "discrete"] = "holding"
    address: int | None = None


class Device(Section):
    id: Identifier
    url: Text
    device_id: int = 1
    profile: Text | None = None
    measures: Text | None = None
    points: tuple[Point, ...] = ()


class Reporting(Section):
    poll: Duration = 1.0
    """How often each device is read."""
    row: Duration = 10.0
    """How much time is averaged into one row."""
    batch: Duration = 60.0
    """How often rows are sent."""

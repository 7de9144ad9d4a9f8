"""The plant file's table for reading the plant's log files. A command's flags come first."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from headrace.plant.fields import Section, Text


def _as_flags(value: Any) -> Any:
    """A table such as `{ "Gen kW" = "u1.power" }` says the same as `["Gen kW=u1.power"]`."""
    if isinstance(value, dict) and all(isinstance(right, str) for right in value.values()):
        return [f"{left}={right}" for left, right in value.items()]
    return [value] if isinstance(value, str) else value


_Flags = Annotated[tuple[Text, ...], Field(max_length=1000), BeforeValidator(_as_flags)]


class Logs(Section):
    map: _Flags = ()
    """What the columns hold, each as `--map` takes it: `["Gen kW=u1.power:kW"]`."""
    where: _Flags = ()
    """Which rows are this plant's, each as `--where` takes it: `["Station=Galkot"]`."""
    pivot: Text | None = None
    """The column that names each row's signal or unit."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year."""
    calendar: Literal["ad", "bs"] | None = None
    """Gregorian or Bikram Sambat. None given: told by the year."""
    timezone: Text | None = None
    """Of the logger's clock, if that is not the plant's: `UTC`, `UTC+1`."""
    interval_end: bool = False
    """Whether a row's time is the end of the interval that it covers."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark."""
    missing: Annotated[tuple[Text, ...], Field(max_length=32)] = ()
    """Further codes for no value, such as `["8888"]`."""

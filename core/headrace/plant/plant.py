"""The top of the plant file."""

from difflib import get_close_matches
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, Field, model_validator

from headrace.errors import InputError
from headrace.plant.checks import CHECKS
from headrace.plant.demand import Demand, Feeder, Finance, Tariff
from headrace.plant.devices import Device, Reporting
from headrace.plant.fields import (
    DailyHours,
    Efficiency,
    Fraction,
    Frequency,
    Head,
    Identifier,
    Level,
    Positive,
    Section,
    Temperature,
    Text,
    Voltage,
    refuse,
)
from headrace.plant.logs import Logs
from headrace.plant.river import Gauge, River
from headrace.plant.supply import SupplyLimits
from headrace.plant.units import Unit
from headrace.plant.watching import Accuracy, AlarmSettings, Limit
from headrace.plant.waterway import (
    Canal,
    Forebay,
    Pipe,
    Pond,
    Rack,
    SettlingBasin,
    SurgeTank,
    Tailwater,
)

FORMAT = 1


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        zones = sorted(available_timezones())
        city = "/" + name.strip().lower().replace(" ", "_").rpartition("/")[2]
        named = [zone for zone in zones if f"/{zone.lower()}".endswith(city)]
        nearest = named or get_close_matches(name, zones, n=1, cutoff=0.75)
        hint = f"did you mean {nearest[0]!r}?" if nearest else 'name one such as "Asia/Kathmandu"'
        raise InputError(f"unknown time zone {name!r}: {hint}") from None
    return name


class OwnSignal(Section):
    id: Identifier
    """Its name in points, maps and limits."""
    label: Text | None = None
    """What pages call it."""
    unit: Text = ""
    """As it should be printed."""
    min: float = -1e12
    """A reading below this cannot be true."""
    max: float = 1e12
    """A reading above this cannot be true."""
    resolution: Positive = 0.01
    """The finest step that is worth keeping."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.min >= self.max:
            raise InputError(f"min ({self.min:g}) should be below max ({self.max:g})")
        return self


class Plant(Section):
    format: Annotated[int, Field(ge=1)] = FORMAT
    """The version of the plant file's format."""
    id: Identifier
    """Names the plant in URLs and topics."""
    name: Text | None = None
    """What people call it."""
    timezone: Annotated[Text, AfterValidator(_known_zone)]
    """An IANA name, such as `Asia/Kathmandu`."""
    language: Literal["en", "ne"] = "en"
    """Of the messages sent to its operators."""
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    """Degrees north, for the map."""
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    """Degrees east."""
    altitude: Annotated[Level, Field(ge=-500, le=7000)] | None = None
    """Of the powerhouse, above the sea."""
    supply: Literal["isolated", "grid"] = "isolated"
    """Whether the plant feeds a grid of its own or a larger one."""
    supply_hours: tuple[DailyHours, ...] = ()
    """When it should run, such as `["05:00-09:00", "17:00-23:00"]`. None given: all day."""
    gross_head: Head
    """From the forebay's surface to the jet or runner (impulse), or to the tailwater (reaction)."""
    water_temperature: Annotated[Temperature, Field(ge=0, le=40)] = 15.0
    """Gives the water's viscosity and vapour pressure."""
    frequency: Frequency | None = None
    """Nominal. None given: 50 or 60 Hz, whichever the readings are nearer."""
    voltage: Voltage | None = None
    """Nominal, as the meter reads it: from phase to neutral."""
    station_use: Fraction = 0.0
    """The share of the output that the powerhouse uses. It is taken off the energy for sale."""
    availability: Efficiency = 1.0
    """The share of the time that the plant is fit to run. It scales the energy targets."""
    tariff: Tariff | None = None
    finance: Finance = Finance()
    river: River = River()
    gauges: Annotated[tuple[Gauge, ...], Field(max_length=3)] = ()
    canal: Canal | None = None
    pond: Pond | None = None
    settling_basin: SettlingBasin | None = None
    forebay: Forebay = Forebay()
    rack: Rack | None = None
    penstock: Annotated[tuple[Pipe, ...], Field(max_length=32)] = ()
    surge_tank: SurgeTank | None = None
    units: Annotated[tuple[Unit, ...], Field(min_length=1, max_length=32)]
    tailwater: Tailwater = Tailwater()
    demand: Demand = Demand()
    feeders: Annotated[tuple[Feeder, ...], Field(max_length=64)] = ()
    signals: Annotated[tuple[OwnSignal, ...], Field(max_length=128)] = ()
    devices: Annotated[tuple[Device, ...], Field(max_length=64)] = ()
    reporting: Reporting = Reporting()
    supply_limits: SupplyLimits = SupplyLimits()
    accuracy: Accuracy = Accuracy()
    alarms: AlarmSettings = Field(default_factory=dict)
    limits: Annotated[tuple[Limit, ...], Field(max_length=64)] = ()
    logs: Logs = Logs()

    @property
    def title(self) -> str:
        return self.name or self.id

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def rated_power(self) -> float:
        """Of all units together, in kW."""
        return sum(unit.rated_power for unit in self.units)

    @property
    def design_flow(self) -> float:
        """Of all units together, in m3/s."""
        return sum(unit.design_flow for unit in self.units)

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        refuse(problem for check in CHECKS for problem in check(self))
        return self

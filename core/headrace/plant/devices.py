"""The plant file's tables for the edge: what it reads, and how often it reports."""

import re
import struct
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from headrace.errors import InputError
from headrace.plant.addresses import Host, SerialPort, parse_address
from headrace.plant.fields import Duration, Identifier, Positive, Section, Text, quantity
from headrace.quantities import Kind

Table = Literal["holding", "input", "coil", "discrete"]
NumberType = Literal["u16", "i16", "u32", "i32", "u64", "i64", "f16", "f32", "f64", "bit", "bool"]

FORMATS = {
    "u16": "H", "i16": "h", "u32": "I", "i32": "i", "u64": "Q", "i64": "q",
    "f16": "e", "f32": "f", "f64": "d", "bit": "H", "bool": "H",
}  # fmt: skip
"""Each type's letter in the `struct` module."""

# The four usual orders, spelled out for one, two and four registers.
ORDERS = {
    "ABCD": {2: "AB", 4: "ABCD", 8: "ABCDEFGH"},
    "CDAB": {2: "AB", 4: "CDAB", 8: "GHEFCDAB"},
    "BADC": {2: "BA", 4: "BADC", 8: "BADCFEHG"},
    "DCBA": {2: "BA", 4: "DCBA", 8: "HGFEDCBA"},
}


# What manuals and other programs call them. A bare "int" is 16 bits to some and 32 to others.
_TYPE_NAMES = {
    **{f"{name}{bits}": f"{name[0]}{bits}" for name in ("uint", "int") for bits in (16, 32, 64)},
    **{f"int{bits}u": f"u{bits}" for bits in (16, 32, 64)},
    **{f"s{bits}": f"i{bits}" for bits in (16, 32, 64)},
    **{f"float{bits}": f"f{bits}" for bits in (16, 32, 64)},
    "float": "f32", "real": "f32", "double": "f64", "lreal": "f64",
    "word": "u16", "dword": "u32", "dint": "i32", "udint": "u32", "boolean": "bool",
}  # fmt: skip


def _type_name(given: object) -> object:
    if not isinstance(given, str):
        return given
    name = given.strip().lower()
    return name if name in FORMATS else _TYPE_NAMES.get(name, given)


def _table_name(given: object) -> object:
    pattern = r"(holding|input|coil|discrete)(s|[ _-]registers?|(?<=discrete)[ _-]inputs?)?"
    found = isinstance(given, str) and re.fullmatch(pattern, given.strip().lower())
    return found[1] if found else given


def _order(text: str) -> str:
    order = text.upper()
    if len(order) not in {2, 4, 8} or "".join(sorted(order)) != "ABCDEFGH"[: len(order)]:
        raise InputError(f"{text!r} is not a byte order: use one of {', '.join(ORDERS)}")
    return order


def _url(text: str) -> str:
    parse_address(text)
    return text


def _topic(text: str) -> str:
    if not text or "+" in text or "#" in text:
        raise InputError("name one topic in full, without + or #")
    return text


Order = Annotated[str, AfterValidator(_order)]
Register = Annotated[int, Field(ge=0, le=65535)]
DataSize = Annotated[float, Field(ge=0, le=1e15), quantity(Kind.DATA_SIZE)]
_RawCode = int | Annotated[float, Field(allow_inf_nan=True)]


class Point(Section):
    signal: Text
    """What it measures, such as `u1.flow`."""
    table: Annotated[Table, BeforeValidator(_table_name)] = "holding"
    """The Modbus table."""
    # A model class has a method called `register`, which a field may not hide.
    address: Register | None = Field(default=None, alias="register")
    """The first register, coil or input, counted from 0 as on the wire."""
    type: Annotated[NumberType, BeforeValidator(_type_name)] = "u16"
    """How the registers hold the number."""
    order: Order = "ABCD"
    """The bytes as they arrive, A being the highest: `ABCD`, `CDAB`, `BADC` or `DCBA`."""
    bit: Annotated[int, Field(ge=0, le=63)] | None = None
    """Takes one bit of the number, 0 being the lowest."""
    topic: Annotated[Text, AfterValidator(_topic)] | None = None
    """The MQTT topic."""
    path: Text | None = None
    """Where the value is in a JSON message, such as `ENERGY.Power` or `emeters[0].power`."""
    time_path: Text | None = None
    """Where its time is, in ISO 8601 or since the epoch. An old value is not used."""
    scale: float = 1.0
    """The value is the raw number times `scale`, plus `offset`."""
    offset: float = 0.0
    """In `unit`."""
    unit: Text | None = None
    """Of the value after `scale` and `offset`. None given: the signal's own."""
    missing: Annotated[tuple[_RawCode, ...], Field(max_length=64)] = ()
    """Raw numbers that mean "no value"."""
    raw_range: tuple[float, float] | None = None
    """A raw number outside it is a fault, such as a broken 4-20 mA loop."""
    four_quadrant: bool = False
    """A power factor that runs from -2 to 2, as Schneider's meters give it."""
    reversed_register: Register | None = None
    """Where an energy counter is read when the device is `ct_reversed`."""

    @property
    def in_bits(self) -> bool:
        """Whether its table holds single bits."""
        return self.table in {"coil", "discrete"}

    @property
    def width(self) -> int:
        """How many registers, coils or inputs it takes."""
        return 1 if self.in_bits else struct.calcsize(f">{FORMATS[self.type]}") // 2

    @property
    def byte_order(self) -> str:
        """`order` with one letter for each of this point's bytes."""
        return ORDERS.get(self.order, {}).get(2 * self.width, self.order)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.address is None) == (self.topic is None):
            raise InputError("give either a register (Modbus) or a topic (MQTT)")
        if self.scale == 0:
            raise InputError("a scale of 0 would make every reading the same")
        if self.raw_range and self.raw_range[0] >= self.raw_range[1]:
            raise InputError("raw_range should be [lowest, highest]")
        if self.address is not None:
            self._check_registers(self.address)
        return self

    def _check_registers(self, address: int) -> None:
        if self.path or self.time_path:
            raise InputError("path and time_path go with a topic, not with a register")
        if address + self.width > 65536:
            raise InputError(f"a {self.type} at register {address} runs past the last register")
        if len(self.byte_order) != 2 * self.width:
            raise InputError(f"the order {self.order} does not fit a {self.type}")
        if self.in_bits and (self.bit or self.type not in {"u16", "bit", "bool"}):
            raise InputError(f"the {self.table} table holds single bits: leave out type and bit")
        if self.bit is not None and (self.type[0] == "f" or self.bit >= 16 * self.width):
            raise InputError(f"a {self.type} has no bit {self.bit}")


class Device(Section):
    id: Identifier
    """Names it in messages."""
    url: Annotated[Text, AfterValidator(_url)]
    """`rtu:///dev/ttyUSB0?baud=9600&parity=N`, `tcp://host:502`, `rtu+tcp://host:port`,
    `mqtt://host:1883` or `mqtts://user:password@host:8883`."""
    device_id: Annotated[int, Field(ge=0, le=255)] = 1
    """Its Modbus address."""
    profile: Text | None = None
    """A built-in profile's name, or the path of your own, from the plant file's folder."""
    measures: Text | None = None
    """What a profile's meter is on: a unit, `load`, `u1.ballast` or a feeder."""
    points: Annotated[tuple[Point, ...], Field(max_length=512)] = ()
    """Beside those of the profile, or in their place."""
    skip: Annotated[tuple[Text, ...], Field(max_length=64)] = ()
    """Signals of the profile that are not wired, such as `["current_l3"]`."""
    order: Order | None = None
    """The word order, in place of the profile's, and for its `points` that give none."""
    ct_ratio: Positive = 1.0
    """Multiplies current, power and energy, where the meter does not do so itself."""
    vt_ratio: Positive = 1.0
    """Multiplies voltage, power and energy."""
    ct_reversed: bool = False
    """The current transformers face the wrong way, so the meter shows power as negative."""
    timeout: Annotated[Duration, Field(le=60)] = 1.0
    """How long a Modbus device may take to answer."""
    max_registers: Annotated[int, Field(ge=4, le=125)] | None = None
    """The most that one request asks for. None given: the profile's, else 100."""
    stale_after: Duration | None = None
    """How long an MQTT value holds. None given: 2.5 times the usual wait between messages."""
    certificate_authority: Text | None = None
    """The path of the certificate (PEM) that vouches for an `mqtts://` broker, from the plant
    file's folder. None given: the system's authorities."""

    @property
    def address(self) -> SerialPort | Host:
        return parse_address(self.url)

    @property
    def is_mqtt(self) -> bool:
        address = self.address
        return isinstance(address, Host) and address.is_mqtt

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not self.profile and not self.points:
            raise InputError("give a profile or points")
        needed = "topic" if self.is_mqtt else "register"
        for number, point in enumerate(self.points, 1):
            if (point.topic is not None) != self.is_mqtt:
                raise InputError(f"points[{number}] needs a {needed}, to go with this url")
        if self.certificate_authority and not self.url.strip().lower().startswith("mqtts:"):
            raise InputError("certificate_authority goes with an mqtts:// url")
        if self.device_id == 0 and self.url.lower().startswith("rtu"):
            raise InputError("device_id 0 is the broadcast address, which no device answers")
        return self


class Reporting(Section):
    poll: Annotated[Duration, Field(ge=0.01, le=3600)] = 1.0
    """How often each device is read."""
    row: Annotated[Duration, Field(ge=0.01, le=3600)] = 10.0
    """How much time is averaged into one row."""
    batch: Annotated[Duration, Field(ge=0.01, le=86400)] = 60.0
    """How often rows are sent."""
    health: Annotated[Duration, Field(ge=1)] = 1800.0
    """How often the edge reports its own health. A change in it is reported sooner."""
    keep: Duration = 400 * 86400.0
    """How much time the spool holds before it drops the oldest rows."""
    spool_size: Annotated[DataSize, Field(ge=1e5)] = 4e9
    """The most disk that the spool takes."""
    reserve: DataSize = 100e6
    """Free disk that the spool leaves alone."""

    @model_validator(mode="after")
    def _rows_last_until_they_are_sent(self) -> Self:
        if self.keep < self.batch:
            raise InputError("keep is shorter than batch, so rows would be dropped before sending")
        return self

"""Where a device or a broker is, from its URL."""

import re
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, unquote, urlsplit

from headrace.errors import InputError, suggestion

_PORTS = {"tcp": 502, "rtu+tcp": 502, "mqtt": 1883, "mqtts": 8883}
_SERIAL_DEFAULTS = {"baud": "9600", "parity": "N", "stopbits": "1"}


@dataclass(frozen=True, slots=True)
class SerialPort:
    path: str
    baud: int
    parity: str
    stopbits: int

    def __str__(self) -> str:
        return self.path


@dataclass(frozen=True, slots=True)
class Host:
    scheme: str
    name: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    @property
    def is_mqtt(self) -> bool:
        return self.scheme.startswith("mqtt")

    def __str__(self) -> str:
        return f"[{self.name}]:{self.port}" if ":" in self.name else f"{self.name}:{self.port}"


def parse_address(url: str) -> SerialPort | Host:
    """The serial port or the host that a URL names.

    >>> parse_address("rtu:///dev/ttyUSB0?baud=19200&parity=E")
    SerialPort(path='/dev/ttyUSB0', baud=19200, parity='E', stopbits=1)
    >>> str(parse_address("tcp://plc"))
    'plc:502'
    """
    scheme, separator, rest = url.strip().partition("://")
    scheme = scheme.lower()
    if not separator:
        raise InputError(
            "write it like rtu:///dev/ttyUSB0?baud=9600&parity=N, tcp://host:502, "
            "rtu+tcp://host:port or mqtt://host:1883"
        )
    if scheme == "rtu":
        return _serial_port(rest)
    if scheme not in _PORTS:
        raise InputError(f"unknown scheme {scheme!r}: {suggestion(scheme, ['rtu', *_PORTS])}")
    return _host(scheme, rest)


def _host(scheme: str, rest: str) -> Host:
    if re.search(r"[#/?].*@", rest):  # else a part of the password might pass for the host
        raise InputError("in a user's name or a password, write # as %23, / as %2F and ? as %3F")
    try:
        parts = urlsplit(f"//{rest}")
        name, port = parts.hostname or "", parts.port
        name.encode("idna")
    except ValueError:
        raise InputError("write a host's name or address, and a port from 1 to 65535") from None
    if not name or " " in name or port == 0 or parts.path.strip("/") or parts.query:
        raise InputError(f"write it like {scheme}://host:{_PORTS[scheme]}")
    username, password = (part and unquote(part) for part in (parts.username, parts.password))
    return Host(scheme, name, port or _PORTS[scheme], username, password)


def _serial_port(rest: str) -> SerialPort:
    path, _, query = rest.partition("?")
    if not path.startswith("/") and not re.fullmatch(r"COM\d+", path, re.I):
        raise InputError("a serial port takes three slashes, as in rtu:///dev/ttyUSB0")
    given = dict(parse_qsl(query, keep_blank_values=True))
    for name in sorted(given.keys() - _SERIAL_DEFAULTS.keys()):
        raise InputError(f"unknown serial setting {name!r}: {suggestion(name, _SERIAL_DEFAULTS)}")
    baud, parity, stopbits = (_SERIAL_DEFAULTS | given).values()
    if not (baud.isdecimal() and 50 <= int(baud) <= 4_000_000):
        raise InputError(f"baud should be a rate such as 9600, not {baud!r}")
    if parity.lower() not in {"n", "e", "o", "none", "even", "odd"}:
        raise InputError(f"parity should be N, E or O, not {parity!r}")
    if stopbits not in {"1", "2"}:
        raise InputError(f"stopbits should be 1 or 2, not {stopbits!r}")
    return SerialPort(unquote(path), int(baud), parity[0].upper(), int(stopbits))

"""The one file that an edge needs to reach its server. It holds secrets."""

import json
import re
import tomllib
from dataclasses import dataclass, field, fields
from pathlib import Path

from headrace.errors import InputError, suggestion
from headrace.plant import read_plant_text
from headrace.plant.addresses import Host, parse_address
from headrace.plant.file import check_format
from headrace.wire.signing import KEY_BYTES

FORMAT = 1
SUFFIX = ".link"


@dataclass(frozen=True, slots=True)
class Link:
    plant: str
    broker: str  # mqtt://host:1883, or mqtts://host:8883 for TLS
    key: bytes = field(repr=False)
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    certificate_authority: str | None = None  # in PEM; none given: the system's
    plant_digest: str | None = None  # of the server's plant file when the link was made

    @property
    def host(self) -> Host:
        address = parse_address(self.broker)
        if not isinstance(address, Host) or not address.is_mqtt:
            raise InputError("write it like mqtt://host:1883 or mqtts://host:8883")
        return address


def link_text(link: Link) -> str:
    """The file's text. Write it so that only its owner can read it."""
    lines = [f"# Links {link.plant} to its server. Keep it secret.", f"format = {FORMAT}"]
    for name in (one.name for one in fields(link)):
        value = link.key.hex() if name == "key" else getattr(link, name)
        if value is not None:
            lines.append(f"{name} = {json.dumps(value, ensure_ascii=False)}")
    return "\n".join(lines) + "\n"


def load_link(path: Path) -> Link:
    return parse_link(read_plant_text(path), str(path))


def parse_link(text: str, source: str = "link file") -> Link:
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: not a link file from `headrace plant add`: {error}") from None
    check_format(table.pop("format", FORMAT), FORMAT, source)
    for name in ("plant", "broker", "key"):
        if name not in table:
            raise InputError(f"{source}: {name} is missing: `headrace plant add` writes link files")
    known = [one.name for one in fields(Link)]
    for name, value in table.items():
        if name not in known:
            raise InputError(f"{source}: {name}: unknown key: {suggestion(name, known)}")
        if not isinstance(value, str):
            raise InputError(f"{source}: {name}: should be text in quotes")
    if not re.fullmatch(f"[0-9a-fA-F]{{{2 * KEY_BYTES}}}", key := table.pop("key").strip()):
        raise InputError(
            f"{source}: key: should be {2 * KEY_BYTES} hex digits: copy the file again"
        )
    link = Link(key=bytes.fromhex(key), **table)
    try:
        _ = link.host
    except InputError as error:
        raise InputError(f"{source}: broker: {error}") from None
    return link

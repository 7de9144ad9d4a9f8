"""What an edge reports about itself. It is also the edge's way of asking for the time."""

import secrets
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from headrace.wire.signing import WireError, check_version, deflate, inflate

VERSION = 1
MOST_IMPLAUSIBLE = 64
_HEADER_BYTES = 9  # the version and a nonce
_MAX_BYTES = 64 * 1024

_Line = Annotated[str, AfterValidator(lambda text: "".join(filter(str.isprintable, text[:400])))]
_Count = Annotated[int, Field(ge=0, lt=2**63)]


class _Report(BaseModel):
    # Unknown keys are ignored, so that a newer edge can add to its report.
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class DeviceHealth(_Report):
    errors: _Count = 0
    """Polls that went wrong since the agent started."""
    problem: _Line | None = None
    """What is wrong now."""


class Health(_Report):
    version: _Line
    uptime_s: _Count = 0
    devices: Annotated[dict[_Line, DeviceHealth], Field(max_length=64)] = {}
    implausible: Annotated[dict[_Line, float], Field(max_length=MOST_IMPLAUSIBLE)] = {}
    """The channels whose values keep being refused, each with the newest."""
    backlog_rows: _Count = 0
    dropped_rows: _Count = 0
    """Lost to the spool's cap or to a full disk, ever."""
    set_aside_rows: _Count = 0
    """Refused by the server, and kept on the edge."""
    spool_bytes: _Count = 0
    disk_free_bytes: _Count = 0
    clock_offset_s: float | None = None
    """The edge's own clock less the true time, once that is known."""
    plant_digest: _Line = ""
    """Of the plant file that it runs."""
    wants_plant_file: bool = False
    """Asks the server to send its plant file."""
    problems: Annotated[tuple[_Line, ...], Field(max_length=16)] = ()
    """Such as a damaged spool, or a plant file that did not work."""


def encode_health(health: Health) -> bytes:
    content = health.model_dump_json(exclude_defaults=True).encode()
    return bytes([VERSION]) + secrets.token_bytes(_HEADER_BYTES - 1) + deflate(content)


def decode_health(body: bytes) -> Health:
    check_version(body, VERSION, _HEADER_BYTES)
    try:
        return Health.model_validate_json(inflate(body[_HEADER_BYTES:], _MAX_BYTES))
    except ValidationError:
        raise WireError("malformed", "it is not a health report") from None

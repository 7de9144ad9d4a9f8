"""The number and the time in an MQTT sensor's message."""

import json
import math
import re
from datetime import datetime, tzinfo
from typing import Any

MAX_BYTES = 64 * 1024
_STATES = {"on": 1, "true": 1, "closed": 1, "off": 0, "false": 0, "open": 0}
_NOTHING = {"", "null", "none", "unknown", "unavailable"}


def parse_payload(payload: bytes) -> Any:
    """The JSON in a message, else its text. Raises ValueError, as do the others here."""
    if len(payload) > MAX_BYTES:
        raise ValueError(f"the message is over {MAX_BYTES // 1024} KiB")
    text = payload.decode("utf-8-sig", errors="replace").strip("\0 \t\r\n")
    # Arduino prints a failed reading as a bare nan, which must not spoil its neighbours.
    mended = re.sub(r"(?<=[:,\[])\s*-?(nan|inf|ovf)(?=\s*[,}\]])", "null", text)
    try:
        return json.loads(mended, parse_int=float)
    except (ValueError, RecursionError):
        return text


def value_at(document: Any, path: str | None) -> Any:
    """What a path leads to. Raises LookupError where the message has no such thing.

    >>> value_at({"em:0": {"power": [7, 8]}}, "em:0.power[1]")
    8
    """
    steps = [step for step in re.split(r"[.\[\]]", (path or "").removeprefix("$")) if step]
    while steps:
        if isinstance(document, list) and steps[0].isdecimal():
            if int(steps[0]) >= len(document):
                raise LookupError(path)
            document = document[int(steps.pop(0))]
            continue
        # A key may itself hold dots, as Tasmota's `PM2.5` does.
        keys = (".".join(steps[:length]) for length in range(len(steps), 0, -1))
        key = next((key for key in keys if isinstance(document, dict) and key in document), None)
        if key is None:
            raise LookupError(path)
        document, steps = document[key], steps[key.count(".") + 1 :]
    return document


def number_of(value: Any) -> float:
    """NaN where the sensor says that it has no value."""
    if isinstance(value, dict | list):
        raise ValueError("the message is JSON: give the path to one value in it")
    text = str(value).strip().lower()
    if text in _NOTHING:
        return math.nan
    try:
        return float(_STATES.get(text, text))
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not a number") from None


def time_of(value: Any, zone: tzinfo) -> float:
    """Seconds since the epoch, from those, from milliseconds, or from ISO 8601 text."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if math.isfinite(number):
        return number / 1000 if number > 1e11 else number
    try:
        moment = datetime.fromisoformat(str(value))
        return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
    except (ValueError, OverflowError):
        raise ValueError(f"{str(value)[:40]!r} is not a time") from None

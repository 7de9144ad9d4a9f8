"""The agent's health, for someone standing next to it."""

import json
import sqlite3
from collections.abc import Mapping
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from headrace.errors import InputError
from headrace.saving import PRIVATE, save
from headrace.signals import PLANT_SIGNALS, UNIT_SIGNALS
from headrace.wire.health import Health
from headrace_edge import spool
from headrace_edge.folder import is_claimed

FILE = "status.json"


def write_status(
    folder: Path,
    health: Health,
    link: str,
    times: Mapping[str, float | None],
    values: Mapping[str, float | None],
) -> None:
    stamps = {name: moment and _iso(moment) for name, moment in times.items()}
    status = {**stamps, "link": link, **health.model_dump(exclude={"wants_plant_file"})}
    with suppress(InputError):  # a full disk is reported through health
        save(folder / FILE, json.dumps(status | {"values": values}), PRIVATE, durably=False)


def read_status(folder: Path) -> dict[str, Any]:
    """What the agent last noted, with the spool's figures as they are now."""
    status: dict[str, Any] = {"plant": folder.name, "running": is_claimed(folder)}
    with suppress(FileNotFoundError, ValueError, TypeError):
        status |= json.loads((folder / FILE).read_bytes())
    if (folder / spool.NAME).exists():
        with suppress(sqlite3.Error), closing(spool.Spool(folder / spool.NAME)) as spooled:
            names = ("backlog_rows", "dropped_rows", "set_aside_rows")
            status |= zip(names, spooled.totals(), strict=True)
    return status


def describe(status: Mapping[str, Any]) -> str:
    """A status as lines for a terminal."""
    running = "is running" if status["running"] else "is NOT running"
    if "noted_at" not in status:
        return f"The agent for {status['plant']} {running}, and has noted nothing yet."
    offset = status["clock_offset_s"]
    clock = "not yet checked against the server" if offset is None else "right"
    if offset and abs(offset) > 2:
        clock = f"{abs(offset):,.0f} s {'fast' if offset > 0 else 'slow'}; rows are corrected"
    rows = "{backlog_rows:,} waiting, {dropped_rows:,} dropped, {set_aside_rows:,} set aside"
    spooled, free = status["spool_bytes"] / 1e6, status["disk_free_bytes"] / 1e6
    lines = [
        ("Link", status["link"]),
        ("Last receipt", status["last_receipt"] or "none since it started"),
        ("Rows", rows.format_map(status)),
        ("Disk", f"{spooled:,.1f} MB in the spool, {free:,.0f} MB free"),
        ("Clock", clock),
        ("Version", f"{status['version']}, with plant file {status['plant_digest']}"),
    ]
    for name, device in status["devices"].items():
        lines.append((f"Device {name}", f"{device['problem'] or 'ok'} ({device['errors']} errors)"))
    lines += [("Problem", problem) for problem in status["problems"]]
    lines += [(key, _shown(key, value)) for key, value in status["values"].items()]
    width = max(len(label) for label, _ in lines)
    head = f"The agent for {status['plant']} {running}. As of {status['noted_at']}:"
    return "\n".join([head, *(f"  {label:{width}}  {text}" for label, text in lines)])


def _shown(key: str, value: float | None) -> str:
    owner, _, name = key.rpartition(".")
    signal = (UNIT_SIGNALS if owner else PLANT_SIGNALS).get(name)
    return "-" if value is None else f"{value:.7g} {signal.unit if signal else ''}".rstrip()


def _iso(moment: float) -> str:
    return datetime.fromtimestamp(moment, UTC).isoformat(timespec="seconds")

"""Reads xlsx, xls, xlsb and ods, as one CSV text for each sheet."""

import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

from headrace.errors import InputError
from headrace_audit.tables import limits, sheet_worker

_EXHAUSTED = re.compile(rb"memory allocation|limit exceeded")
_TOO_LARGE = (
    f"the workbook is past the limit of {limits.WORKBOOK_CELLS:,} cells, {limits.SHEETS} sheets "
    f"or {limits.WORKBOOK_SECONDS} s of reading: delete stray cells, or save the table as CSV"
)


def read_sheets(name: str, data: bytes, wanted: str | None) -> dict[str, bytes]:
    """The sheet that is wanted, else all visible ones, by name. Empty ones are left out."""
    output = io.BytesIO(_run_worker(name, data, (wanted or "").strip().casefold()))
    sheets = {}
    while line := output.readline():
        title, size = json.loads(line)
        sheets[title] = output.read(size)
    if filled := {title: text for title, text in sheets.items() if text}:
        return filled
    if wanted:
        known = ", ".join(map(repr, sheets))
        raise InputError(f"{name}: sheet {wanted!r} is missing or empty: --sheet takes {known}")
    raise InputError(f"{name}: the workbook is empty")


def _run_worker(name: str, data: bytes, wanted: str) -> bytes:
    # Memory in proportion to the file stops a small one that repeats its rows millions of times.
    memory = min(limits.WORKBOOK_MEMORY, 320 * limits.MIB + 200 * len(data))
    settings = [memory, limits.WORKBOOK_CELLS, limits.SHEETS, wanted]
    try:
        done = subprocess.run(
            [sys.executable, "-P", Path(sheet_worker.__file__), json.dumps(settings)],
            input=data,
            capture_output=True,
            timeout=limits.WORKBOOK_SECONDS,
            env=os.environ | {"RUST_BACKTRACE": "0"},
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{name}: {_TOO_LARGE}") from None
    if done.returncode == sheet_worker.TOO_LARGE or _EXHAUSTED.search(done.stderr):
        raise InputError(f"{name}: {_TOO_LARGE}")
    if b"PasswordError" in done.stderr:
        raise InputError(f"{name}: the workbook is locked: save it without a password")
    if done.returncode:
        raise InputError(
            f"{name}: this is not a workbook, or it is truncated or damaged: "
            "copy it again, or save it as CSV"
        )
    return done.stdout

"""Writes a file whole or not at all."""

import shutil
from pathlib import Path

from headrace.errors import InputError


def write_whole(path: Path, data: bytes) -> None:
    """A full disk or an interruption leaves the file that was there."""
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: is not a file")
    draft = target.with_name(f".{target.name}.part")
    try:
        try:
            draft.write_bytes(data)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None

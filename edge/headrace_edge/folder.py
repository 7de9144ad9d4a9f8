"""An edge's data folder: its lock, and small files that survive a power cut whole."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from headrace.errors import InputError

_LOCK = "edge.lock"


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Makes the folder if need be, and keeps a second agent out of it."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = os.fdopen(os.open(folder / _LOCK, os.O_RDONLY | os.O_CREAT, 0o644))
    except OSError as error:
        raise InputError(f"cannot keep data in {folder}: {error.strerror}") from None
    with lock:
        for _ in range(20):  # `is_claimed` holds it for a moment
            if _try_lock(lock.fileno(), fcntl.LOCK_EX):
                break
            time.sleep(0.02)
        else:
            raise InputError(
                f"the data folder {folder} is in use by another agent: "
                "stop it, or choose another folder with --data-dir"
            )
        yield


def is_claimed(folder: Path) -> bool:
    try:
        with (folder / _LOCK).open() as lock:
            return not _try_lock(lock.fileno(), fcntl.LOCK_SH)
    except FileNotFoundError:
        return False


def _try_lock(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def replace_file(path: Path, text: str, *, durably: bool) -> None:
    """Readers see the old text or the new, and only the owner can read either."""
    draft = path.with_name(f"{path.name}.new")
    descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
    with os.fdopen(descriptor, "w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        if durably:
            os.fsync(descriptor)
    draft.replace(path)
    if durably:
        descriptor = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

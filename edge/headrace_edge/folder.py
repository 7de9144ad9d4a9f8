"""An edge's data folder, and the lock that keeps a second agent out of it."""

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

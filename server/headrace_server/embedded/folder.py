"""A data folder, and the locks by which processes share it.

The locks are the kernel's, so they end with their holder however it dies.
"""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from headrace.errors import InputError


def open_lock(folder: Path, name: str) -> IO[str]:
    """A lock file in the folder. A folder that is missing is made, for its owner's eyes only."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return os.fdopen(os.open(folder / f"{name}.lock", os.O_RDWR | os.O_CREAT, 0o600), "r+")
    except OSError as error:
        raise InputError(f"cannot keep data in {folder}: {error.strerror}") from None


def try_lock(file: IO[str]) -> bool:
    """Takes the lock for this process alone, unless another holds it."""
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Keeps a second server or demo out of the folder."""
    with open_lock(folder, "server") as lock:
        if not try_lock(lock):
            raise InputError(
                f"the data folder {folder} is in use by process {lock.read().strip()}: "
                "stop it, or choose another folder with --data-dir"
            )
        lock.truncate()
        print(os.getpid(), file=lock, flush=True)
        yield

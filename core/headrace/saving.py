"""Writes a file whole or not at all."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from headrace.errors import InputError

PRIVATE = 0o600


def save(
    path: Path, content: str | bytes, mode: int | None = None, *, durably: bool = True
) -> None:
    """Like `replacing`, for what is all at hand. Text is written as UTF-8."""
    with replacing(path, mode, durably=durably) as file:
        file.write(content.encode() if isinstance(content, str) else content)


@contextmanager
def replacing(path: Path, mode: int | None = None, *, durably: bool = True) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` when the block ends well.

    A full disk or a failure leaves the file that was there; so does a power cut, if `durably`.
    Without a `mode` it keeps its permissions. A link is followed, and a pipe or a device such as
    /dev/stdout is written to, never replaced.
    """
    try:
        if path.exists() and not path.is_file():
            with path.open("wb") as file:
                yield file
        else:
            with _drafted(path.resolve(), mode, durably) as file:
                yield file
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from error


@contextmanager
def _drafted(target: Path, mode: int | None, durably: bool) -> Iterator[BinaryIO]:
    if mode is None and target.exists():
        mode = stat.S_IMODE(target.stat().st_mode)
    draft = target.with_name(f".{os.urandom(6).hex()}.part")
    descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode or 0o666)
    try:
        with os.fdopen(descriptor, "wb") as file:
            if mode is not None:
                with suppress(PermissionError):  # a memory stick's FAT has no permissions
                    draft.chmod(mode)
            yield file
            file.flush()
            if durably:
                os.fsync(descriptor)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
    if durably and os.name == "posix":
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)

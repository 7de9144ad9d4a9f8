"""A long text file that stays on its disk, so that only its numbers take memory."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from headrace.errors import InputError

_PIECE = 512 * 1024  # stays in the processor's cache


@dataclass(frozen=True, slots=True)
class OnDisk:
    """Sliced as bytes are. What a logger appends meanwhile is left for the next time."""

    path: Path
    inode: int
    start: int
    end: int

    def __len__(self) -> int:
        return self.end - self.start

    def __getitem__(self, part: slice) -> bytes:
        start, stop, _ = part.indices(len(self))
        size = max(stop - start, 0)
        with self.path.open("rb") as file:
            file.seek(self.start + start)
            data = file.read(size)
            if len(data) < size or os.fstat(file.fileno()).st_ino != self.inode:
                raise InputError("the file was cut or replaced while it was read: try again")
        return data


Text: TypeAlias = bytes | OnDisk


def pieces(text: Text, overlap: int = 0) -> Iterator[bytes]:
    """All of it, each piece with that many bytes of the next."""
    return (text[start : start + _PIECE + overlap] for start in range(0, len(text), _PIECE))


def count_lines(text: Text) -> int:
    return 1 + sum(piece.count(b"\n") for piece in pieces(text))

"""A long text file that stays on its disk, so that only its numbers take memory."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np

from headrace.errors import InputError

_PIECE = 512 * 1024  # stays in the processor's cache


@dataclass(frozen=True, slots=True)
class OnDisk:
    """Sliced as bytes are. What a logger appends meanwhile is left for the next time."""

    path: Path
    inode: int
    start: int
    end: int
    survey: "Survey | None" = None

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


@dataclass(slots=True)
class Survey:
    """What one pass over the pieces has found, which spares the next a pass of its own."""

    has_quotes: bool = False
    ends_before: list[int] = field(default_factory=lambda: [0])  # of lines, before each piece

    def add(self, piece: bytes) -> None:
        self.has_quotes = self.has_quotes or b'"' in piece
        self.ends_before.append(self.ends_before[-1] + _ends_in(memoryview(piece)[:_PIECE]))


def may_have_quotes(text: Text) -> bool:
    return text.survey.has_quotes if isinstance(text, OnDisk) and text.survey else True


def line_ends(text: Text, start: int, stop: int) -> int:
    """How many there are between those places."""
    if not isinstance(text, OnDisk) or not (survey := text.survey):
        return _ends_in(text[start:stop])
    before = [
        survey.ends_before[place // _PIECE] + _ends_in(text[place - place % _PIECE : place])
        for place in (start, stop)
    ]
    return before[1] - before[0]


def _ends_in(data: bytes | memoryview) -> int:
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def count_lines(text: Text) -> int:
    return 1 + sum(piece.count(b"\n") for piece in pieces(text))

"""The heap of a command that works through large arrays and then ends; not of a service.

The kernel clears each page that it hands out, and in a virtual machine the host may have to find
it first. For a year of readings that is a sixth of an audit's work. So freed pages are kept, and
the first ones are fetched on another core while the libraries load. Without glibc nothing is done.
"""

import ctypes
import gc
import mmap
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Thread

_AHEAD = 512 * 2**20
_MOST_FETCHED = 320 * 2**20  # the size is a guess, and what is fetched in vain is still held
_PIECE = 16 * 2**20
_M_TRIM_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -4, -8  # from glibc's malloc.h


@contextmanager
def warming_heap(size: int) -> Iterator[None]:
    """Begins to fetch up to that many bytes. The block should only import."""
    gc.disable()
    try:
        if platform.libc_ver()[0] == "glibc":
            _grow(ctypes.CDLL(None), min(size, _MOST_FETCHED))
        yield
    finally:
        gc.freeze()
        gc.enable()


def _grow(libc: ctypes.CDLL, fetched: int) -> None:
    libc.mallopt(_M_MMAP_MAX, 0)
    libc.mallopt(_M_TRIM_THRESHOLD, 2**31 - 1)
    libc.mallopt(_M_ARENA_MAX, 1)  # what one thread has freed, another may use
    libc.malloc.restype = ctypes.c_void_p
    libc.madvise.argtypes = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int
    if not (block := libc.malloc(_AHEAD)):
        return
    first = block - block % mmap.PAGESIZE
    # Huge pages, and not 4 KB at a time. Those that are never touched cost nothing.
    libc.madvise(first, _AHEAD, mmap.MADV_HUGEPAGE)
    libc.free(ctypes.c_void_p(block))

    if not (other_cores := os.sched_getaffinity(0) - {libc.sched_getcpu()}):
        return

    # Written to, and not fetched by madvise: that holds a lock which loading a library waits for.
    pieces = [piece for _ in range(fetched // _PIECE) if (piece := libc.malloc(_PIECE))]

    def fetch() -> None:
        # Of this thread alone. A virtual machine would else run it on the core that is at work.
        with suppress(OSError):
            os.sched_setaffinity(0, other_cores)
        for piece in pieces:
            ctypes.memset(piece, 0, _PIECE)
            libc.free(ctypes.c_void_p(piece))

    Thread(target=fetch, daemon=True).start()

"""The heap of a command that works through large arrays and then ends; not of a service.

The kernel clears each page that it hands out, and in a virtual machine the host may have to find
it first. For a year of readings that is a sixth of an audit's work. So freed pages are kept, and
the first ones are fetched on another core while the libraries load. Without glibc nothing is done.
"""

import ctypes
import gc
import mmap
import platform
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from threading import Event, Thread

_AHEAD = 512 * 2**20
_MOST_FETCHED = 256 * 2**20  # the size is a guess, and what is fetched in vain is still held
_STEP = 16 * 2**20
_M_TRIM_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -4, -8  # from glibc's malloc.h


@contextmanager
def warming_heap(size: int) -> Iterator[None]:
    """Fetches up to that many bytes for as long as the block runs, which should only import."""
    gc.disable()
    try:
        with _fetching(size) if platform.libc_ver()[0] == "glibc" else nullcontext():
            yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def _fetching(size: int) -> Iterator[None]:
    libc = ctypes.CDLL(None)
    libc.mallopt(_M_MMAP_MAX, 0)
    libc.mallopt(_M_TRIM_THRESHOLD, 2**31 - 1)
    libc.mallopt(_M_ARENA_MAX, 1)  # what one thread has freed, another may use
    libc.malloc.restype = ctypes.c_void_p
    if not (block := libc.malloc(_AHEAD)):
        yield
        return
    # Huge pages, and not 4 KB at a time. Those that are never touched cost nothing.
    page = ctypes.c_void_p(block - block % mmap.PAGESIZE)
    libc.madvise(page, ctypes.c_size_t(_AHEAD), mmap.MADV_HUGEPAGE)
    loaded = Event()
    toucher = Thread(target=_touch, args=(block, min(size, _MOST_FETCHED), loaded))
    toucher.start()
    try:
        yield
    finally:
        loaded.set()
        toucher.join()
        libc.free(ctypes.c_void_p(block))


def _touch(block: int, size: int, stop: Event) -> None:
    for start in range(0, size, _STEP):
        if stop.is_set():
            return
        ctypes.memset(block + start, 0, min(_STEP, size - start))

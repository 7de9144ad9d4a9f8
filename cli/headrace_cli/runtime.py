"""Settings of the whole process. They are a program's to choose, so no library package does."""

import atexit
import gc
import os
import sys

_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_HEAP_AHEAD = 512 * 2**20
_M_TRIM_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -4, -8  # from glibc's malloc.h


def start_and_stop_quickly() -> None:
    """To be called before NumPy is imported."""
    # Nothing here multiplies large matrices, and OpenBLAS's threads spin while they wait for one.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make a great many objects and no garbage, and at the end all is freed anyway.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def keep_freed_memory() -> None:
    """For a command that works through large arrays and then ends; not for a service.

    glibc hands a large array's pages back to the kernel, which must clear them for the next one.
    """
    if sys.platform != "linux":
        return
    import ctypes
    import mmap

    libc = ctypes.CDLL(None)
    if not hasattr(libc, "mallopt"):
        return
    libc.mallopt(_M_MMAP_MAX, 0)
    libc.mallopt(_M_TRIM_THRESHOLD, 2**31 - 1)
    libc.mallopt(_M_ARENA_MAX, 1)  # what one thread has freed, another may use
    # The heap is grown ahead, untouched, so that it fills by huge pages and not 4 KB at a time.
    libc.malloc.restype = ctypes.c_void_p
    if ahead := libc.malloc(_HEAP_AHEAD):
        page = ctypes.c_void_p(ahead - ahead % mmap.PAGESIZE)
        libc.madvise(page, ctypes.c_size_t(_HEAP_AHEAD), mmap.MADV_HUGEPAGE)
        libc.free(ctypes.c_void_p(ahead))

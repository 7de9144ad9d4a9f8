"""Settings of the interpreter that suit a process which is only a server."""

import gc
import sys


def tune() -> None:
    # A page's thread gives the interpreter up at every query, and by default would then wait
    # 5 ms each time for the ingest thread to give it back.
    sys.setswitchinterval(0.001)
    # A group makes many short-lived objects and few cycles, while a full collection walks
    # every plant's parsed file. Those files pass through the middle generation as they are read:
    # left to pile up there, they would stop all threads for a third of a second at once.
    gc.set_threshold(50_000, 1, 500)

"""Runs a long-lived command until it is told to stop."""

import asyncio
import signal
from collections.abc import Coroutine
from contextlib import suppress


def run_until_stopped(work: Coroutine[None, None, None]) -> None:
    """Ctrl-C, SIGTERM and SIGHUP cancel the work, once, and it closes what it opened."""

    async def guarded() -> None:
        task = asyncio.create_task(work)
        for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if stop is not signal.SIGHUP or signal.getsignal(stop) != signal.SIG_IGN:  # nohup
                task.get_loop().add_signal_handler(stop, lambda: task.cancelling() or task.cancel())
        with suppress(asyncio.CancelledError):
            await task

    try:
        asyncio.run(guarded())
    except ExceptionGroup as failures:  # the first is the cause, and may be one to show plainly
        cause: Exception = failures
        while isinstance(cause, ExceptionGroup):
            cause = cause.exceptions[0]
        raise cause from cause.__cause__

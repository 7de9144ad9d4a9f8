"""Running things side by side, and waiting."""

import asyncio
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any


async def first_of(*coroutines: Coroutine[Any, Any, object]) -> None:
    """Runs them until one returns or raises, ends the others, and does as that one did."""
    tasks = [asyncio.create_task(coroutine) for coroutine in coroutines]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    finally:
        await _end(tasks)


async def _end(tasks: list[asyncio.Task[object]]) -> None:
    # A TaskGroup cancels once. That is not enough: aiomqtt loses a cancellation that comes
    # together with an answer, or while it is failing to disconnect.
    interruption = None
    while running := [task for task in tasks if task.cancel()]:
        try:
            await asyncio.wait(running, timeout=0.5)
        except asyncio.CancelledError as error:
            interruption = error
    for task in tasks:
        if not task.cancelled():
            task.exception()  # seen, so that asyncio does not log it
    if interruption:
        raise interruption


async def pause(seconds: float, unless: asyncio.Event) -> bool:
    """Waits that long, or until the event is set. Says whether it was, and clears it."""
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await unless.wait()
    was_set = unless.is_set()
    unless.clear()
    return was_set

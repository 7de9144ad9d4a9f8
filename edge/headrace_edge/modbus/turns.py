"""Who speaks next on a line, so that a dead device does not keep its neighbours waiting."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress


class Turns:
    """Devices that answer take turns in order. A silent one borrows the time that they leave."""

    def __init__(self) -> None:
        self._line, self._loan = asyncio.Lock(), asyncio.Lock()
        self._takers = 0  # that have the line, or wait for it
        self._lull = asyncio.Event()
        self._least: float | None = None  # of a borrowed turn: the wait that is never cut short
        self._waiting: tuple[asyncio.Timeout, float] | None = None  # for a reply, and since when

    @asynccontextmanager
    async def take(self) -> AsyncIterator[None]:
        self._takers += 1
        self._lull.clear()
        self._hurry()
        try:
            async with self._line:
                yield
        finally:
            self._takers -= 1
            if not self._takers:
                self._lull.set()

    @asynccontextmanager
    async def borrow(self, *, least: float, within: float) -> AsyncIterator[None]:
        """A turn that begins in a lull, or after `within` seconds if the line has none."""
        async with self._loan:
            with suppress(TimeoutError):
                async with asyncio.timeout(within):
                    while self._takers:
                        await self._lull.wait()
            async with self._line:
                self._least = least
                try:
                    yield
                finally:
                    self._least = None

    @asynccontextmanager
    async def awaiting_reply(self, seconds: float) -> AsyncIterator[None]:
        """Raises TimeoutError after that long, or sooner once a borrowed line is wanted back."""
        async with asyncio.timeout(seconds) as deadline:
            self._waiting = deadline, asyncio.get_running_loop().time()
            self._hurry()
            try:
                yield
            finally:
                self._waiting = None

    def _hurry(self) -> None:
        if self._takers and self._waiting and self._least is not None:
            deadline, since = self._waiting
            if not deadline.expired() and since + self._least < (deadline.when() or 0):
                deadline.reschedule(since + self._least)

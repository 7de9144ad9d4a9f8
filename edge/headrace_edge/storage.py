"""Keeps a usable spool under the agent, whatever happens to the card."""

import asyncio
import logging
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from headrace_edge.salvage import is_damage, replace_damaged
from headrace_edge.spool import Spool

log = logging.getLogger(__name__)

_ROOM_TO_RETURN = 1_000_000


class Storage:
    """A damaged spool is replaced. While the card is full or failing, the spool is in memory."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._memory: Spool | None = None
        self._damage: str | None = None
        self._failure: str | None = None

    @property
    def problems(self) -> list[str]:
        return [problem for problem in (self._damage, self._failure) if problem]

    @contextmanager
    def spool(self) -> Iterator[Spool]:
        """If the spool fails, the block ends quietly, and the next one gets a spool that works."""
        self._return_to_card()
        spool = self._open()
        try:
            yield spool
        except sqlite3.Error as error:
            if spool.in_memory:
                raise
            spool.close()
            self._recover(error)
        finally:
            if spool.in_memory:
                self._return_to_card()
            else:
                spool.close()

    async def card_is_back(self, interval: float) -> None:
        """Returns when a spool in memory could move back to the card."""
        while True:
            await asyncio.sleep(interval)
            if self._memory and self._card_works(self._memory):
                return

    def _open(self) -> Spool:
        while not self._memory:
            try:
                return Spool(self._path)
            except sqlite3.Error as error:
                self._recover(error)
        return self._memory

    def _recover(self, error: sqlite3.Error) -> None:
        with suppress(sqlite3.Error, OSError):
            if is_damage(error):
                self._damage = replace_damaged(self._path)
                log.warning("%s", self._damage)
                return
        self._memory = self._memory or Spool(self._path, in_memory=True)
        self._failure = f"the spool cannot be written ({error}), so rows wait in memory"
        log.warning("%s: %s", self._path, self._failure)

    def _card_works(self, memory: Spool) -> bool:
        try:
            if shutil.disk_usage(self._path.parent).free < _ROOM_TO_RETURN + 2 * memory.sizes()[0]:
                return False
            with closing(Spool(self._path)) as spool:
                spool.check_writable()
        except (sqlite3.Error, OSError) as error:
            if isinstance(error, sqlite3.Error) and is_damage(error):
                self._recover(error)
            return False
        return True

    def _return_to_card(self) -> None:
        if self._memory and self._card_works(self._memory):
            with suppress(sqlite3.Error), closing(Spool(self._path)) as spool:
                spool.take_over(self._memory)
                self._memory.close()
                self._memory = self._failure = None

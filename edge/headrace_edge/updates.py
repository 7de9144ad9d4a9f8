"""Which plant file the edge runs: the one that was changed last, on site or on the server."""

import asyncio
import logging
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from headrace.errors import InputError
from headrace.plant import Plant, parse_plant, read_plant_text
from headrace.wire.link import Link
from headrace.wire.plant_file import digest_of
from headrace_edge.received import Received
from headrace_edge.sources import feeds_by_device

log = logging.getLogger(__name__)


class Version(NamedTuple):
    text: str
    plant: Plant
    digest: str


class Updates:
    def __init__(self, plant_file: Path, link: Link | None, received: Received) -> None:
        self.received = received
        self.news = asyncio.Event()  # the server should hear of this
        self.offered: asyncio.Queue[Version] = asyncio.Queue()
        self.wanted = False
        self._plant_file, self._link = plant_file, link
        self._tried: str | None = None
        self._failure: str | None = None
        self._local = read_plant_text(plant_file)
        self.proven = self.running = self._version(self._local, str(plant_file))
        if (text := received.plant_text(self._local)) != self._local:
            try:
                self.proven = self.running = self._usable(text)
            except InputError as error:
                self._fail(digest_of(text), str(error))
        feeds_by_device(self.running.plant, plant_file)

    @property
    def problem(self) -> str | None:
        if self._failure is None and self.received.server_digest not in {None, self.proven.digest}:
            return "the plant file on site differs from the server's"
        return self._failure

    def hear(self, digest: str) -> None:
        """Takes in which plant file the server holds."""
        known = self.received.server_digest or (self._link and self._link.plant_digest)
        unchanged = digest in {known or digest, self.proven.digest}
        if unchanged:
            self._failure = self._tried = None
            with suppress(InputError):
                self.received.keep_server_digest(digest)
        wanted = not unchanged and digest != self._tried
        if wanted and not self.wanted:
            self.news.set()
        self.wanted = wanted

    def offer(self, text: str) -> None:
        """Takes a plant file from the server, to be tried if it can be read."""
        if digest_of(text) == self._tried:
            return
        self._tried, self.wanted = digest_of(text), False
        try:
            self.offered.put_nowait(self._usable(text))
        except InputError as error:
            self._fail(self._tried, str(error))

    def accept(self) -> None:
        """The one on trial works."""
        self.proven, self._failure = self.running, None
        with suppress(InputError):  # then it is fetched again after a restart
            self.received.keep_plant_text(self._local, self.running.text)
        log.info("%s: now on plant file %s", self.running.plant.id, self.running.digest)
        self.news.set()

    def fall_back(self, cause: str) -> None:
        self._fail(self.running.digest, cause)
        self.running = self.proven

    def _fail(self, digest: str, cause: str) -> None:
        self._failure = f"plant file {digest} does not work, so the old one is kept: {cause}"
        log.warning("%s: %s", self.proven.plant.id, self._failure)
        self.news.set()

    def _usable(self, text: str) -> Version:
        version = self._version(text, "the server's plant file")
        feeds_by_device(version.plant, self._plant_file)
        return version

    def _version(self, text: str, source: str) -> Version:
        plant = parse_plant(text, source)
        if self._link and plant.id != self._link.plant:
            raise InputError(
                f"{source}: its id is {plant.id!r}, but the link file is for {self._link.plant!r}"
            )
        return Version(text, plant, digest_of(text))

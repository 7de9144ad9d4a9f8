"""Polls one Modbus device, and learns which requests it will not answer."""

import asyncio
import time
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import cycle

from headrace.channels import Channel
from headrace.plant.devices import Device
from headrace.plant.wiring import Feed, Profile
from headrace_edge.modbus.decoding import reading_in
from headrace_edge.modbus.line import Line, NoAnswerError, RefusedError
from headrace_edge.modbus.planning import Block, block_of, plan, split
from headrace_edge.modbus.ports import SilentError
from headrace_edge.readings import Deliver, Reading, Verdict, unread

_LONGEST_BACKOFF = 30.0
_FULL_TRY = 20  # one try in so many gives way to nobody, in case the device is only slow
_REST = 60  # polls for which a point that the device lacks is not asked for


class ModbusDevice:
    def __init__(
        self,
        device: Device,
        feeds: Sequence[Feed],
        channels: Mapping[str, Channel],
        line: Line,
        profile: Profile | None = None,
    ) -> None:
        self.device, self.feeds = device, feeds
        self.silence: str | None = None  # why the whole device is not answering
        self._channels, self._line = channels, line
        whole = (
            Block(profile.points[0].table, *profile.block) if profile and profile.block else None
        )
        most = device.max_registers or (profile.max_registers if profile else 100)
        self._planned = self._blocks = plan(feeds, most, whole)
        # Small requests, for finding out whether it is there at all.
        singles = [block_of([feed]) for feed in (*feeds[-1:], *feeds[:-1])]
        self._greetings = cycle(self._planned if whole else singles)
        self._answered: Block | None = None
        self._ignored: Counter[Block] = Counter()
        self._resting: dict[Block, tuple[int, str]] = {}
        self._polls = 0
        self._least_wait = device.timeout  # for a greeting, while its neighbours want the line

    async def run(self, deliver: Deliver, interval: float) -> None:
        """Polls for ever. A silent device is tried less and less often, to free its line."""
        due, backoff, took = time.monotonic(), interval, 0.0
        while True:
            began = time.monotonic()
            self._least_wait = interval / 4 if self._polls % _FULL_TRY else self.device.timeout
            readings = await self.poll()
            took = max(time.monotonic() - began, 0.9 * took)
            deliver(readings, 2 * (interval + took + self.device.timeout))
            if self.silence:
                due = time.monotonic() + backoff
                backoff = max(interval, min(2 * backoff, _LONGEST_BACKOFF, 30 * interval))
            else:
                due, backoff = max(due + interval, time.monotonic()), interval
            await asyncio.sleep(due - time.monotonic())

    async def poll(self, tries: int = 3) -> list[Reading]:
        """A reading of every point. A request ignored `tries` times running counts as refused."""
        self._polls += 1
        try:
            if self.silence:
                await self._greet(next(self._greetings))
            readings = await self._read_blocks(tries)
        except SilentError as error:
            self.silence, self._answered = str(error), None
            return [unread(feed, self.silence) for feed in self.feeds]
        self.silence = None
        return readings

    async def read(self, block: Block) -> bytes:
        return await self._line.read(self.device.device_id, block, self.device.timeout)

    async def _read_blocks(self, tries: int) -> list[Reading]:
        readings: list[Reading] = []
        waiting, kept = deque(self._blocks), []
        while waiting:
            block = waiting.popleft()
            until, cause = self._resting.get(block, (0, ""))
            if until > self._polls:
                readings += [unread(feed, cause) for feed in block.feeds]
                kept.append(block)
                continue
            found, refused = await self._read_block(block, tries)
            if refused and (parts := split(block)):
                waiting.extendleft(reversed(parts))
                continue
            if refused and (instead := await self._read_fallback(block)):
                block, found = instead
            elif refused:
                self._resting[block] = (self._polls + _REST, found[0].detail)
            readings += found
            kept.append(block)
        self._remember(kept)
        return readings

    async def _read_fallback(self, refused: Block) -> tuple[Block, list[Reading]] | None:
        """The block that this model of the meter has in place of a point that it lacks."""
        if len(refused.feeds) > 1 or (fallback := refused.feeds[0].fallback) is None:
            return None
        block = block_of([fallback])
        found, _ = await self._read_block(block, tries=1)
        return None if found[0].verdict is Verdict.UNREAD else (block, found)

    def _remember(self, blocks: list[Block]) -> None:
        self._resting = {b: rest for b, rest in self._resting.items() if b in blocks}
        self._ignored = Counter({b: count for b, count in self._ignored.items() if b in blocks})
        self._blocks = blocks
        if len(self._resting) == len(blocks):
            # A device that refuses everything, as some do while starting, has taught us nothing.
            self._blocks, self._resting = self._planned, {}

    async def _read_block(self, block: Block, tries: int) -> tuple[list[Reading], bool]:
        """Its readings, and whether the device will not give it as it is."""
        try:
            data = await self.read(block)
        except RefusedError as error:
            cause = f"the device refuses {block} ({error})"
            return [unread(feed, cause) for feed in block.feeds], not error.is_passing
        except NoAnswerError:
            # Some devices say nothing, instead of refusing, when a register does not exist.
            known = self._answered if self._answered is not block else None
            await self._greet(known or next(self._greetings))
            self._ignored[block] += 1
            cause = f"the device does not answer for {block}"
            return [unread(feed, cause) for feed in block.feeds], self._ignored[block] >= tries
        self._answered = block
        self._ignored.pop(block, None)
        self._resting.pop(block, None)
        channels = self._channels
        return [reading_in(block, data, feed, channels[feed.key]) for feed in block.feeds], False

    async def _greet(self, block: Block) -> None:
        """Raises SilentError unless the device says something."""
        device = self.device
        with suppress(RefusedError):
            await self._line.knock(device.device_id, block, device.timeout, self._least_wait)

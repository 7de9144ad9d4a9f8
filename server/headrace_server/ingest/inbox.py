"""Messages that wait to be stored, and the order that keeps one plant from delaying another."""

import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from headrace.wire import batch
from headrace.wire.topics import Topic

_GROUP_ROWS = 12_000  # about a quarter of a second of work
_ROWS_A_MESSAGE = 12  # what a message costs beside its rows
_USUAL_LAYOUT = 128  # bytes: the rows of a wider one count for more
_SHARE_OF_PLANT = 800  # rows in one group, though always one message
_MESSAGES_OF_PLANT = 4096
_BYTES_OF_PLANT = 8 << 20
_BYTES = 128 << 20
_BYTES_FOR_BACKLOG = 96 << 20  # the rest is kept for the present, however many edges catch up
_OVERHEAD = 400  # bytes of memory for a message, beside its payload


@dataclass(frozen=True, slots=True, eq=False)
class Message:
    plant_id: str
    topic: Topic
    payload: bytes
    arrived: float = field(default_factory=time.monotonic)

    def claims(self) -> tuple[bool, int]:
        """Whether it is backlog, and its cost in rows. Unverified, this only orders work."""
        if self.topic is not Topic.BATCH or len(self.payload) < batch.HEADER.size:
            return False, _ROWS_A_MESSAGE
        _, flags, *_, rows, layout = batch.HEADER.unpack_from(self.payload)
        cost = (min(rows, batch.MAX_ROWS) + _ROWS_A_MESSAGE) * (1 + layout // _USUAL_LAYOUT)
        return bool(flags & batch.BACKLOG), cost


@dataclass(slots=True)
class _Queue:
    messages: deque[tuple[Message, int]] = field(default_factory=deque)
    size: int = 0


class Inbox:
    """Plants take turns, and the present goes before any backlog.

    Its memory is bounded. What it drops has no receipt, so the edge sends it again.
    """

    def __init__(self) -> None:
        self._lanes: tuple[dict[str, _Queue], dict[str, _Queue]] = {}, {}  # present, backlog
        self.arrivals = 0
        self._size = 0
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def put(self, message: Message) -> int:
        """Gives the number of messages that were dropped for want of room."""
        self.arrivals += 1
        if self._size > _BYTES_FOR_BACKLOG and (self._size > _BYTES or message.claims()[0]):
            return 1
        queue = self._add(message, at_front=False)
        dropped = 0
        while len(queue.messages) > _MESSAGES_OF_PLANT or queue.size > _BYTES_OF_PLANT:
            self._pop(queue)
            dropped += 1
        return dropped

    def put_back(self, messages: Iterable[Message]) -> None:
        for message in reversed(list(messages)):
            self._add(message, at_front=True)

    def take(self) -> list[Message]:
        """The next group: as much as can be stored in a moment."""
        group: list[Message] = []
        room = _GROUP_ROWS
        for lane in self._lanes:
            for plant_id in list(lane):
                if room <= 0:
                    return group
                queue, share = lane.pop(plant_id), 0
                while queue.messages and share < _SHARE_OF_PLANT:
                    message, cost = self._pop(queue)
                    group.append(message)
                    share += cost
                room -= min(share, _GROUP_ROWS // 2)  # no claim, true or not, takes a whole group
                if queue.messages:
                    lane[plant_id] = queue  # behind all who have not had a turn
        return group

    def lag(self) -> float:
        """For how long the plant whose turn is next has had news of its present waiting."""
        waiting = next(iter(self._lanes[0].values()), None)
        return time.monotonic() - waiting.messages[0][0].arrived if waiting else 0.0

    def _add(self, message: Message, at_front: bool) -> _Queue:
        backlog, cost = message.claims()
        lane = self._lanes[backlog]
        queue = lane.get(message.plant_id) or lane.setdefault(message.plant_id, _Queue())
        entry = message, cost
        (queue.messages.appendleft if at_front else queue.messages.append)(entry)
        size = len(message.payload) + _OVERHEAD
        queue.size += size
        self._size += size
        self._count += 1
        return queue

    def _pop(self, queue: _Queue) -> tuple[Message, int]:
        entry = queue.messages.popleft()
        size = len(entry[0].payload) + _OVERHEAD
        queue.size -= size
        self._size -= size
        self._count -= 1
        return entry

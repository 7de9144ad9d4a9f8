"""Which requests read a device's points."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate

from headrace.plant.devices import Table
from headrace.plant.wiring import Feed

# On a serial line, a request and a device's pause cost about as much as 16 unwanted registers.
_WIDEST_GAP = 16


@dataclass(frozen=True, slots=True, eq=False)
class Block:
    """One request, and the points in its reply."""

    table: Table
    start: int
    count: int
    feeds: tuple[Feed, ...] = ()

    @property
    def in_bits(self) -> bool:
        return self.table in {"coil", "discrete"}

    @property
    def reply_bytes(self) -> int:
        return (self.count + 7) // 8 if self.in_bits else 2 * self.count

    def __str__(self) -> str:
        last = f" to {self.start + self.count - 1}" if self.count > 1 else ""
        return f"{self.table} {self.start}{last}"


def start_of(feed: Feed) -> int:
    return feed.point.address or 0


def _end_of(feed: Feed) -> int:
    return start_of(feed) + feed.point.width


def block_of(feeds: Sequence[Feed]) -> Block:
    """The smallest block that holds these points, which are in one table and in order."""
    start = start_of(feeds[0])
    return Block(feeds[0].point.table, start, max(map(_end_of, feeds)) - start, tuple(feeds))


def plan(feeds: Iterable[Feed], most: int, whole: Block | None = None) -> list[Block]:
    """Neighbours together, up to `most` registers a request. Points inside `whole` use that."""
    groups: list[list[Feed]] = []
    inside = []
    for feed in sorted(feeds, key=lambda one: (one.point.table, start_of(one))):
        if whole and _holds(whole, feed):
            inside.append(feed)
        elif groups and _can_join(block_of(groups[-1]), feed, most):
            groups[-1].append(feed)
        else:
            groups.append([feed])
    blocks = [block_of(group) for group in groups]
    if whole and inside:
        blocks.insert(0, Block(whole.table, whole.start, whole.count, tuple(inside)))
    return blocks


def _holds(block: Block, feed: Feed) -> bool:
    within = block.start <= start_of(feed) and _end_of(feed) <= block.start + block.count
    return within and feed.point.table == block.table


def _can_join(block: Block, feed: Feed, most: int) -> bool:
    near = start_of(feed) - (block.start + block.count) <= _WIDEST_GAP
    return near and feed.point.table == block.table and _end_of(feed) - block.start <= most


def split(block: Block) -> list[Block]:
    """Smaller blocks to try for a refused one: cut at its widest gap, else in the middle.

    There are none where it cannot be made smaller.
    """
    feeds = block.feeds
    if len({(start_of(feed), feed.point.width) for feed in feeds}) == 1:
        tight = block_of(feeds)
        return [tight] if tight.count < block.count else []
    ends = list(accumulate(map(_end_of, feeds), max))
    cut = max(
        range(1, len(feeds)),
        key=lambda index: (start_of(feeds[index]) - ends[index - 1], -abs(2 * index - len(feeds))),
    )
    return [block_of(feeds[:cut]), block_of(feeds[cut:])]

"""The changes that cannot wait for the next batch."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from headrace.channels import Channel
from headrace.plant import Plant
from headrace.plant.thresholds import RUNNING, urgent_limits
from headrace.quantities import Kind
from headrace.signals import Averaging

# Where the plant file gives no nominal value, limits around these are watched too.
_OTHER_NOMINALS = {Kind.FREQUENCY: (60 / 50,), Kind.VOLTAGE: (120 / 230, 400 / 230)}
_DEADBAND = 3  # steps of a channel's resolution
# A reading that flutters around a limit must not run up the bill.
_BURST, _SECONDS_PER_EVENT = 12, 300.0


@dataclass(slots=True)
class _Band:
    low: float
    high: float
    delay: float
    deadband: float
    inside: bool | None = None
    allowance: float = _BURST
    counted_at: float = -math.inf

    def crossed(self, value: float, now: float) -> bool:
        was = self.inside
        margin = min(self.deadband, (self.high - self.low) / 4) if was is False else 0
        self.inside = self.low + margin <= value <= self.high - margin
        if was is None or was == self.inside:
            return False
        earned = (now - self.counted_at) / _SECONDS_PER_EVENT
        self.allowance, self.counted_at = min(_BURST, self.allowance + earned), now
        if self.allowance < 1:
            return False
        self.allowance -= 1
        return True


class Events:
    """Watches one device's readings for a stop or a start, a breaker, or a crossed limit."""

    def __init__(self, plant: Plant, channels: Mapping[str, Channel]) -> None:
        self._bands: dict[str, list[_Band]] = defaultdict(list)
        stops = [(f"{u.id}.power", RUNNING * u.rated_power, math.inf, 0.0) for u in plant.units]
        for key, low, high, delay in (*stops, *urgent_limits(plant)):
            if channel := channels.get(key):
                deadband = _DEADBAND * 10.0**-channel.decimals
                for factor in (1, *_other_nominals(plant, channel)):
                    self._bands[key].append(_Band(factor * low, factor * high, delay, deadband))
        for key, channel in channels.items():
            if channel.averaging is Averaging.STATE:
                self._bands[key] = [_Band(0.5, math.inf, 0, 0)]

    def delays(self, key: str, value: float, now: float) -> list[float]:
        """For each event that this reading makes, how long it must last to become an alarm."""
        return [band.delay for band in self._bands.get(key, ()) if band.crossed(value, now)]


def _other_nominals(plant: Plant, channel: Channel) -> tuple[float, ...]:
    given = plant.frequency if channel.kind is Kind.FREQUENCY else plant.voltage
    return () if given or channel.kind is None else _OTHER_NOMINALS.get(channel.kind, ())

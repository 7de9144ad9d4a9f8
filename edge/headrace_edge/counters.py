"""Keeps a misread energy counter from reaching the record."""


class CounterGuard:
    """Passes a step that the plant could have made. A larger one must be read twice.

    So a reset, a wrap or a new meter comes through as one clean jump, which the ledger does not
    book, and a single wild reading does not come through at all.
    """

    def __init__(self, most_power: float, resolution: float) -> None:
        self._most_power, self._resolution = most_power, resolution
        self._believed: tuple[float, float] | None = None
        self._doubted: tuple[float, float] | None = None

    def believes(self, energy: float, now: float) -> bool:
        believed, doubted = self._believed, self._doubted
        # Some meters give 0 for many seconds while they start. A real reset soon counts on.
        if believed and energy == 0 and believed[0] > self._resolution:
            return False
        follows = believed is None or 0 <= energy - believed[0] <= self._reach(believed, now)
        if follows or (doubted and abs(energy - doubted[0]) <= self._reach(doubted, now)):
            self._believed, self._doubted = (energy, now), None
            return True
        self._doubted = (energy, now)
        return False

    def _reach(self, earlier: tuple[float, float], now: float) -> float:
        # The second term is for a meter that counts in coarse steps, or in a float's seven digits.
        coarse = max(self._resolution, 2e-7 * earlier[0])
        return self._most_power * (now - earlier[1]) / 3600 + coarse

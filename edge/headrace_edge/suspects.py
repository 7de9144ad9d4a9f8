"""The sensors whose values keep being refused. Rows say only that they are unknown."""

from dataclasses import dataclass

from headrace.plant.thresholds import Setting
from headrace_edge.readings import Reading, Verdict


@dataclass(slots=True)
class _Spell:
    value: float
    first: float
    last: float
    good_since: float | None = None


class Suspects:
    """Keeps the delays of `sensor_implausible`, so that one garbled reply raises no alarm."""

    def __init__(self, rule: Setting) -> None:
        self._rule = rule
        self._spells: dict[str, _Spell] = {}

    def note(self, reading: Reading, now: float) -> None:
        key = reading.feed.key
        if reading.refused is not None:
            begun = self._spells.get(key)
            self._spells[key] = _Spell(reading.refused, begun.first if begun else now, now)
        elif reading.verdict is Verdict.GOOD and (spell := self._spells.get(key)):
            if spell.good_since is None:
                spell.good_since = now
            if not self._has_lasted(spell) or now - spell.good_since >= self._rule.off_delay:
                del self._spells[key]

    def lasting(self) -> dict[str, float]:
        """Each one's newest refused value, by channel."""
        return {key: spell.value for key, spell in self._spells.items() if self._has_lasted(spell)}

    def _has_lasted(self, spell: _Spell) -> bool:
        return spell.last - spell.first >= self._rule.on_delay

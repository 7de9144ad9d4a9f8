"""What the control room is given by whoever runs it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from headrace_server.store import Database


class FaultControls(Protocol):
    """The demo's hold on its simulated plants. Faults are named by their finding codes."""

    def offered(self, plant: str) -> Sequence[str]:
        """Empty for a plant that is not simulated."""

    def active(self, plant: str) -> Sequence[str]: ...

    def start(self, plant: str, code: str) -> None: ...

    def clear(self, plant: str, code: str) -> None: ...


@dataclass(frozen=True, slots=True)
class Site:
    database: Database
    sign_in: bool
    faults: FaultControls | None

    @property
    def refresh(self) -> int:
        """The seconds between a page's updates. Only the demo is never on a paid link."""
        return 15 if self.sign_in else 2

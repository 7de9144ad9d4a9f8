"""Who may do what."""

from dataclasses import dataclass
from typing import Literal, get_args

Role = Literal["viewer", "operator", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)
"""Each role may do all that the one before it may."""


@dataclass(frozen=True, slots=True)
class User:
    name: str
    role: Role
    plants: frozenset[str] | None  # ids; None for every plant, those added later too

    def may_see(self, plant: str) -> bool:
        return self.plants is None or plant in self.plants

    def is_at_least(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)

    @property
    def runs_server(self) -> bool:
        """An admin of only some plants may not add plants or users: that would widen the limit."""
        return self.role == "admin" and self.plants is None

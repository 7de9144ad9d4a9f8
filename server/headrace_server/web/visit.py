"""One request by one user. A route names the role that it needs by the type of its `visit`."""

from collections.abc import Awaitable, Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from headrace_server import alarms
from headrace_server.access.roles import User
from headrace_server.language import N_
from headrace_server.store import Connection, fleet, plants
from headrace_server.store.plants import StoredPlant
from headrace_server.web.cookies import language_of
from headrace_server.web.rendering import render
from headrace_server.web.site import FaultControls, Site
from headrace_server.web.words import Words, words

_NO_PLANT = N_("There is no such plant.")


@dataclass(frozen=True, slots=True)
class Visit:
    """What the user may not see is not found, so that its existence is not given away either."""

    request: Request
    site: Site
    user: User
    say: Words

    def connect(self) -> AbstractContextManager[Connection]:
        return self.site.database.connection()

    def plant_ids(self, only: str | None = None) -> list[str] | None:
        """The plants that a list may hold, or None for all."""
        if only is not None:
            return [only] if self.user.may_see(only) else []
        return None if self.user.plants is None else list(self.user.plants)

    def plant(self, connection: Connection, plant_id: str) -> StoredPlant:
        if self.user.may_see(plant_id) and (stored := plants.find(connection, plant_id)):
            return stored
        raise HTTPException(404, _NO_PLANT)

    def alarm(self, connection: Connection, alarm_id: int) -> alarms.Alarm:
        alarm = alarms.one(connection, alarm_id)
        if alarm and self.user.may_see(alarm.plant):
            return alarm
        raise HTTPException(404, N_("There is no such alarm."))

    def faults(self, plant_id: str, code: str | None = None) -> FaultControls:
        """The demo's controls, where they offer that fault for that plant."""
        controls = self.site.faults
        if not (controls and self.user.may_see(plant_id) and controls.offered(plant_id)):
            raise HTTPException(404, "That plant is not simulated.")
        if code is not None and code not in controls.offered(plant_id):
            raise HTTPException(404, f"The simulated {plant_id} cannot have that fault.")
        return controls

    def page(self, template: str, status: int = 200, /, **values: Any) -> Response:
        """It takes a connection of its own, so call it with none held."""
        with self.site.database.glance() as connection:
            needs = fleet.needs(connection, self.plant_ids())
        return render(self.request, template, status, needs=needs, **values)


def _by(allowed: Callable[[User], bool]) -> Callable[[Request], Awaitable[Visit]]:
    async def visit(request: Request) -> Visit:
        user: User = request.state.user
        if not allowed(user):
            raise HTTPException(403, N_("Your role does not allow this. Ask an admin."))
        return Visit(request, request.app.state.site, user, words(language_of(request)))

    return visit


Viewer = Annotated[Visit, Depends(_by(lambda user: user.is_at_least("viewer")))]
Operator = Annotated[Visit, Depends(_by(lambda user: user.is_at_least("operator")))]
Admin = Annotated[Visit, Depends(_by(lambda user: user.is_at_least("admin")))]
ServerAdmin = Annotated[Visit, Depends(_by(lambda user: user.runs_server))]


async def needs_accounts(request: Request) -> None:
    if not request.app.state.site.sign_in:
        raise HTTPException(404, "The demo has no sign-in.")


def see_other(address: str) -> Response:
    return RedirectResponse(address, 303)

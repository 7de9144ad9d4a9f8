"""The first page: which plants need somebody, and what each is losing."""

from fastapi import APIRouter, Response

from headrace_server.store import fleet
from headrace_server.web.inputs import Line, Screenful
from headrace_server.web.visit import Viewer, see_other

router = APIRouter()


@router.get("/")
def fleet_page(visit: Viewer, paging: Screenful, search: Line = "") -> Response:
    ids = visit.plant_ids()
    if ids is not None and len(ids) == 1:
        return see_other(f"/plants/{ids[0]}")
    with visit.site.database.glance() as connection:
        totals = fleet.totals(connection, ids)
        found = fleet.count(connection, ids, search) if search else totals.plants
        plants = fleet.standings(
            connection, ids, search=search, limit=paging.limit, offset=paging.offset
        )
    shown = {"totals": totals, "plants": plants, "found": found, "search": search}
    return visit.page("fleet.html", paging=paging, refresh=visit.site.refresh, **shown)

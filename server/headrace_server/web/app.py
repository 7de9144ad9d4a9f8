"""Puts the routes behind the guard."""

from collections.abc import Iterable

from fastapi import APIRouter, Depends, FastAPI
from fastapi.middleware.gzip import GZipMiddleware

from headrace import __version__
from headrace_server.store import Database
from headrace_server.web import api, assets, pages
from headrace_server.web.guard import Guard, check_form_token
from headrace_server.web.headers import SafetyHeaders
from headrace_server.web.inputs import MOST_BYTES
from headrace_server.web.refusals import explain_errors
from headrace_server.web.site import FaultControls, Site


def create_app(
    database: Database,
    *,
    sign_in: bool = True,
    faults: FaultControls | None = None,
    routers: Iterable[APIRouter] = (),
) -> FastAPI:
    """The web application. Without `sign_in` it is the demo, which answers on loopback alone."""
    app = FastAPI(
        title="Headrace",
        version=__version__,
        summary="What each hydropower plant should be making, why it is not, and what to do.",
        docs_url=None,  # FastAPI's own pages load their scripts from another host
        redoc_url=None,
        dependencies=[Depends(check_form_token)],
        max_body_size=MOST_BYTES,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.site = site = Site(database, sign_in, faults)
    for router in (api.router, pages.router, assets.router, *routers):
        app.include_router(router)
    explain_errors(app)
    app.add_middleware(Guard, site=site)
    app.add_middleware(SafetyHeaders)
    app.add_middleware(GZipMiddleware, compresslevel=6)
    return app

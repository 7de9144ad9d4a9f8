"""The HTTP API. Its paths and JSON keys are public: add to them, and never change them."""

from fastapi import APIRouter, Depends
from fastapi.security import HTTPBearer

from headrace_server.web.api import alarms, demo, logbook, plants, readings
from headrace_server.web.api.shapes import Problem

# The guard checks the token. This only tells the readers of /openapi.json that there is one.
_token = HTTPBearer(scheme_name="token", description="From `headrace token add`.", auto_error=False)

router = APIRouter(
    prefix="/api/v1",
    dependencies=[Depends(_token)],
    responses={"4XX": {"model": Problem, "description": "Refused; `detail` says why."}},
)
for _part in (plants, readings, logbook, alarms, demo):
    router.include_router(_part.router)

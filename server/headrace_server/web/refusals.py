"""Says why a request was not served: as JSON to a program, as a page to a person."""

import logging
from collections.abc import Mapping
from typing import Any

import psycopg
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from headrace.errors import InputError
from headrace_server.language import N_
from headrace_server.store import fleet
from headrace_server.web.rendering import render

_log = logging.getLogger(__name__)
_PLAINER = {"Not Found": N_("There is no such page.")}


def is_for_program(request: Request) -> bool:
    return str(request.scope["path"]).startswith(("/api/", "/metrics", "/healthz"))


def refusal(
    request: Request,
    status: int,
    message: str,
    headers: Mapping[str, str] | None = None,
    needs: fleet.Needs | None = None,
) -> Response:
    message = message.encode(errors="replace").decode()  # it may quote half a character
    response = (
        JSONResponse({"detail": message}, status)
        if is_for_program(request)
        else render(
            request, "refusal.html", status, message=_PLAINER.get(message, message), needs=needs
        )
    )
    response.headers.update(headers or {})
    return response


def database_down(request: Request, error: Exception) -> Response:
    _log.warning("the database did not answer a request: %s", error)
    message = N_("The server cannot reach its database. Try again in a minute.")
    return refusal(request, 503, message, {"Retry-After": "60"})


def explain_errors(app: FastAPI) -> None:
    """The handlers are not `async`, and so run in threads: a page's heading asks the database."""

    @app.exception_handler(HTTPException)
    def refused(request: Request, error: HTTPException) -> Response:
        return refusal(request, error.status_code, error.detail, error.headers, _needs(request))

    @app.exception_handler(InputError)
    def bad_input(request: Request, error: InputError) -> Response:
        return refusal(request, 422, str(error), needs=_needs(request))

    @app.exception_handler(RequestValidationError)
    def bad_field(request: Request, error: RequestValidationError) -> Response:
        message = "\n".join(map(_describe, error.errors()[:10]))
        return refusal(request, 422, message, needs=_needs(request))

    app.add_exception_handler(psycopg.OperationalError, database_down)


def _needs(request: Request) -> fleet.Needs | None:
    user = getattr(request.state, "user", None)
    if user is None or is_for_program(request):
        return None
    try:
        with request.app.state.site.database.glance() as connection:
            return fleet.needs(connection, None if user.plants is None else list(user.plants))
    except psycopg.OperationalError:  # the refusal matters more
        return None


def _describe(problem: Mapping[str, Any]) -> str:
    if problem["type"] == "missing" and tuple(problem["loc"]) == ("body",):
        return "this request needs a JSON body: /openapi.json gives its keys"
    place = ".".join(map(str, problem["loc"][1:])) or problem["loc"][0]
    return f"{place}: {problem['msg'].removeprefix('Value error, ')}"

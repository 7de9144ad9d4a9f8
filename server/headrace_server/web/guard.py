"""Every request passes here before its body is read. A route is closed unless listed as open."""

import hmac
from ipaddress import ip_address
from urllib.parse import quote, urlsplit

import psycopg
from fastapi import HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from headrace_server.access.credentials import user_of_session, user_of_token
from headrace_server.access.roles import User
from headrace_server.language import N_
from headrace_server.web.cookies import form_token, session_of
from headrace_server.web.refusals import database_down, is_for_program, refusal
from headrace_server.web.site import Site

OPEN_PATHS = frozenset({"/healthz", "/openapi.json", "/sign-in", "/language"})
OPEN_FOLDER = "/static/"
DEMO_USER = User("demo", "admin", None)

_READING = frozenset({"GET", "OPTIONS"})


class Guard:
    """Finds out who is asking, and leaves that in `request.state.user`."""

    def __init__(self, app: ASGIApp, site: Site) -> None:
        self._app = app
        self._site = site

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "HEAD":  # uptime monitors ask so; uvicorn drops the body
            scope = {**scope, "method": "GET"}
        refused = await self._check(Request(scope)) if scope["type"] == "http" else None
        await (refused or self._app)(scope, receive, send)

    async def _check(self, request: Request) -> Response | None:
        path = request.scope["path"]
        if not self._site.sign_in and not _is_for_loopback(request):
            return refusal(request, 403, "The demo answers only at localhost or 127.0.0.1.")
        if request.method not in _READING and _is_from_another_site(request):
            return refusal(request, 403, N_("This form was sent from another site."))
        if "\0" in path or b"%00" in request.scope["query_string"]:
            return refusal(request, 400, "The address holds a NUL character.")
        if path in OPEN_PATHS or path.startswith(OPEN_FOLDER):
            return None
        try:
            user = await self._identify(request)
        except psycopg.OperationalError as error:
            return database_down(request, error)
        request.state.user = user
        return None if user else _ask_to_sign_in(request)

    async def _identify(self, request: Request) -> User | None:
        if not self._site.sign_in:
            return DEMO_USER
        token = bearer_token(request)
        secret = token or session_of(request)
        if not secret:
            return None

        def look_up() -> User | None:
            with self._site.database.glance() as connection:
                return (user_of_token if token else user_of_session)(connection, secret)

        return await run_in_threadpool(look_up)


async def check_form_token(request: Request) -> None:
    """A change made with a session cookie must show a token that only our own pages hold.

    The guard's look at the request's origin is enough for today's browsers. Old phones name none.
    """
    by_cookie = request.app.state.site.sign_in and not bearer_token(request)
    if request.method in _READING or not by_cookie or request.scope["path"] in OPEN_PATHS:
        return
    shown = request.headers.get("x-csrf-token") or (await request.form()).get("csrf")
    if not hmac.compare_digest(str(shown).encode(), form_token(request).encode()):
        raise HTTPException(403, N_("This form is out of date. Open the page again."))


def bearer_token(request: Request) -> str | None:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None


def _is_for_loopback(request: Request) -> bool:
    """Any web page can point a name of its own at 127.0.0.1, but it cannot hide that name."""
    try:
        host = urlsplit(f"//{request.headers.get('host', '')}").hostname or ""
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def _is_from_another_site(request: Request) -> bool:
    """Only browsers send these headers, and no page can forge them."""
    if site := request.headers.get("sec-fetch-site"):
        return site not in {"same-origin", "none"}
    origin = request.headers.get("origin")
    return origin is not None and origin.partition("://")[2] != request.headers.get("host")


def _ask_to_sign_in(request: Request) -> Response:
    if is_for_program(request):
        message = "Send a token, as 'Authorization: Bearer TOKEN'. See: headrace token add --help"
        return refusal(request, 401, message, {"WWW-Authenticate": "Bearer"})
    if request.method != "GET" or request.scope["path"] == "/":
        return RedirectResponse("/sign-in", 303)
    wanted = request.scope["path"].encode() + b"?" + request.scope["query_string"]
    return RedirectResponse(f"/sign-in?back={quote(wanted.rstrip(b'?'))}", 303)

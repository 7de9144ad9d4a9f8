"""Signing in and out, one's own password and tokens, and the choice of language."""

from typing import Annotated

from fastapi import APIRouter, Depends, Form, Request, Response

from headrace.errors import InputError
from headrace_server.access import accounts, credentials
from headrace_server.language import LANGUAGES
from headrace_server.store import users
from headrace_server.web import cookies
from headrace_server.web.guard import bearer_token
from headrace_server.web.inputs import Back, Line, Serial
from headrace_server.web.rendering import render
from headrace_server.web.site import Site
from headrace_server.web.visit import Viewer, Visit, needs_accounts, see_other

language_router = APIRouter()
router = APIRouter(dependencies=[Depends(needs_accounts)])

Typed = Annotated[str, Form(max_length=1000)]


@language_router.get("/language")
async def choose_language(request: Request, code: str = "en", back: Back = "/") -> Response:
    response = see_other(back)
    cookies.keep_language(request, response, code if code in LANGUAGES else "en")
    return response


@router.get("/sign-in")
def sign_in_page(request: Request, back: Back = "/") -> Response:
    with request.app.state.site.database.connection() as connection:
        no_admin = accounts.first_admin_hint(connection) is not None
    return render(request, "sign_in.html", no_admin=no_admin, back=back, name="")


@router.post("/sign-in")
def sign_in(
    request: Request, name: Typed = "", password: Typed = "", back: Annotated[Back, Form()] = "/"
) -> Response:
    try:
        return _with_new_session(request, _checked_name(request, name, password), see_other(back))
    except InputError as error:
        typed = {"name": name, "back": back, "no_admin": False}
        return render(request, "sign_in.html", _status(error), problem=str(error), **typed)


@router.post("/sign-out")
def sign_out(visit: Viewer) -> Response:
    with visit.connect() as connection:
        credentials.close_session(connection, cookies.session_of(visit.request) or "")
    response = see_other("/sign-in")
    cookies.forget_session(visit.request, response)
    return response


@router.get("/account")
def account(visit: Viewer, changed: bool = False) -> Response:
    return _account_page(visit, changed=changed)


@router.post("/account/password")
def change_password(visit: Viewer, present: Typed = "", password: Typed = "") -> Response:
    try:
        name = _checked_name(visit.request, visit.user.name, present)
        with visit.connect() as connection:
            accounts.change_password(connection, name, password)
    except InputError as error:
        return _account_page(visit, _status(error), problem=str(error))
    return _with_new_session(visit.request, name, see_other("/account?changed=true"))


@router.post("/account/tokens")
def make_token(visit: Viewer, label: Annotated[Line, Form()] = "") -> Response:
    if bearer_token(visit.request):
        # Or a token could outlive its revoking, through one that it had made.
        raise InputError("a token cannot make another: sign in, or use 'headrace token add'")
    with visit.connect() as connection:
        _, secret = credentials.issue_token(connection, visit.user.name, label)
    return _account_page(visit, secret=secret)


@router.post("/account/tokens/{token_id}/revoke")
def revoke_token(visit: Viewer, token_id: Serial) -> Response:
    with visit.connect() as connection:
        users.delete_token(connection, token_id, visit.user.name)
    return see_other("/account")


def _account_page(visit: Visit, status: int = 200, **shown: object) -> Response:
    with visit.connect() as connection:
        tokens = users.tokens(connection, visit.user.name)
    values = {"secret": None, "changed": False} | shown
    return visit.page("account.html", status, tokens=tokens, **values)


def _checked_name(request: Request, name: str, password: str) -> str:
    site: Site = request.app.state.site
    address = request.client.host if request.client else ""
    return credentials.check_password(site.database, name, password, address)


def _with_new_session(request: Request, name: str, response: Response) -> Response:
    with request.app.state.site.database.connection() as connection:
        cookies.keep_session(request, response, credentials.open_session(connection, name))
    return response


def _status(error: InputError) -> int:
    return 429 if isinstance(error, credentials.TooManyAttemptsError) else 422

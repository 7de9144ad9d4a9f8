"""What a browser keeps: its session and its language."""

import hmac
from datetime import timedelta

from fastapi import Request, Response

from headrace_server.access.credentials import SESSION_LIFE
from headrace_server.language import LANGUAGES

_LANGUAGE = "headrace_language"


def is_secure(request: Request) -> bool:
    """Whether the browser came over TLS. A forged header only makes a cookie stricter."""
    forwarded = request.headers.get("x-forwarded-proto", "").partition(",")[0].strip()
    return "https" in {request.scope["scheme"], forwarded}


def session_of(request: Request) -> str | None:
    return request.cookies.get(_session_name(request))


def keep_session(request: Request, response: Response, secret: str) -> None:
    _keep(request, response, _session_name(request), secret, SESSION_LIFE)


def forget_session(request: Request, response: Response) -> None:
    _keep(request, response, _session_name(request), "", timedelta(0))


def form_token(request: Request) -> str:
    """Follows from the session's secret and does not give it away, so nothing is stored."""
    return hmac.digest((session_of(request) or "").encode(), b"form", "sha256")[:16].hex()


def language_of(request: Request) -> str:
    """The language that was chosen, else the first of the browser's that we have."""
    accepted = request.headers.get("accept-language", "").lower().split(",")
    wishes = [request.cookies.get(_LANGUAGE, ""), *(tag.strip()[:2] for tag in accepted)]
    return next((wish for wish in wishes if wish in LANGUAGES), "en")


def keep_language(request: Request, response: Response, language: str) -> None:
    _keep(request, response, _LANGUAGE, language, timedelta(days=365))


def _session_name(request: Request) -> str:
    # A browser takes a __Host- cookie only over TLS and only from this very host.
    return "__Host-headrace_session" if is_secure(request) else "headrace_session"


def _keep(request: Request, response: Response, name: str, value: str, life: timedelta) -> None:
    age = int(life.total_seconds())
    response.set_cookie(name, value, age, secure=is_secure(request), httponly=True, samesite="lax")

"""Turns a template into a response."""

from functools import cache
from typing import Any
from urllib.parse import quote, urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from headrace_server.language import LANGUAGES
from headrace_server.web.assets import asset_url
from headrace_server.web.cookies import form_token, language_of
from headrace_server.web.words import as_typed, number, power, rating, words


@cache
def _environment(language: str) -> Environment:
    environment = Environment(
        loader=PackageLoader("headrace_server.web"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    say = words(language)
    environment.globals.update(_=say, language=language, languages=LANGUAGES, asset=asset_url)
    environment.filters.update(
        number=number,
        power=power,
        rating=rating,
        as_typed=as_typed,
        ago=say.ago,
        moment=say.moment,
        duration=say.duration,
        alarm_title=say.title,
        described=say.describe,
    )
    return environment


def render(request: Request, template: str, status: int = 200, /, **values: Any) -> HTMLResponse:
    path = quote(request.scope["path"])

    def here(**changes: object) -> str:
        """This page's address, with some of its query changed."""
        return f"{path}?{urlencode({**request.query_params, **changes})}".rstrip("?")

    frame = {
        "user": getattr(request.state, "user", None),
        "demo": not request.app.state.site.sign_in,
        "csrf": form_token(request),
        "path": path,
        "here": here,
        "reloadable": request.method == "GET",
        "needs": None,
        "problem": None,
    }
    page = _environment(language_of(request)).get_template(template).render(frame | values)
    return HTMLResponse(page, status)

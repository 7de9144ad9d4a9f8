"""What all of the API's answers have in common."""

from datetime import datetime
from typing import Generic, Self, TypeVar, overload
from urllib.parse import quote, urlencode
from zoneinfo import ZoneInfo

from fastapi import Request
from pydantic import BaseModel, ConfigDict

from headrace_server.web.inputs import Paging

_Item = TypeVar("_Item")


class Shape(BaseModel):
    """A field's docstring is its description in /openapi.json."""

    model_config = ConfigDict(use_attribute_docstrings=True, allow_inf_nan=False)


class Problem(Shape):
    detail: str


class Page(Shape, Generic[_Item]):
    items: list[_Item]
    total: int
    """How many there are on all pages."""
    next: str | None
    """The address of the next page."""

    @classmethod
    def of(cls, items: list[_Item], total: int, paging: Paging, request: Request) -> Self:
        reached = paging.offset + paging.limit
        following = changed_query(request, {"offset": reached}) if reached < total else None
        return cls(items=items, total=total, next=following)


def changed_query(request: Request, changes: dict[str, object]) -> str:
    kept = [pair for pair in request.query_params.multi_items() if pair[0] not in changes]
    return f"{quote(request.scope['path'])}?{urlencode([*kept, *changes.items()])}"


@overload
def local(time: datetime, zone: str) -> datetime: ...
@overload
def local(time: datetime | None, zone: str) -> datetime | None: ...
def local(time: datetime | None, zone: str) -> datetime | None:
    """With the offset of the plant's own clock."""
    return time and time.astimezone(ZoneInfo(zone))

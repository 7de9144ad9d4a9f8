"""Administration of plants: their files, the history of those, and their edges' keys."""

from difflib import unified_diff
from itertools import pairwise
from typing import Annotated

from fastapi import APIRouter, Form, Response, UploadFile

from headrace.errors import InputError
from headrace.plant.file import decode_plant_text
from headrace_server.ingest.history import reassess
from headrace_server.links import link_text
from headrace_server.store import fleet, keys, plants
from headrace_server.web.inputs import Line, Screenful
from headrace_server.web.visit import Admin, ServerAdmin, Visit, see_other

router = APIRouter(prefix="/admin")

Text = Annotated[str, Form()]

_REVISIONS_SHOWN = 20


@router.get("")
def plants_page(visit: Admin, paging: Screenful, search: Line = "") -> Response:
    with visit.connect() as connection:
        ids = visit.plant_ids()
        total = fleet.count(connection, ids, search)
        found = fleet.standings(
            connection, ids, search=search, order="id", limit=paging.limit, offset=paging.offset
        )
    return visit.page("admin_plants.html", plants=found, total=total, paging=paging, search=search)


@router.get("/new-plant")
def new_plant_page(visit: ServerAdmin) -> Response:
    return visit.page("admin_new_plant.html", text="")


@router.post("/new-plant")
def add_plant(visit: ServerAdmin, text: Text = "", file: UploadFile | None = None) -> Response:
    try:
        text = _given(text, file)
        with visit.connect() as connection:
            added = plants.add(connection, text, visit.user.name)
    except InputError as error:
        return visit.page("admin_new_plant.html", 422, text=text, problem=str(error))
    return see_other(f"/admin/plants/{added.plant.id}?saved=true")


@router.get("/plants/{plant_id}")
def plant_file_page(visit: Admin, plant_id: str, saved: bool = False) -> Response:
    return _file_page(visit, plant_id, saved=saved)


@router.post("/plants/{plant_id}")
def change_plant_file(
    visit: Admin,
    plant_id: str,
    revision: Annotated[int, Form()],
    text: Text = "",
    file: UploadFile | None = None,
    to_past: Annotated[bool, Form()] = False,
) -> Response:
    try:
        with visit.connect() as connection:
            plants.lock(connection, visit.plant(connection, plant_id).number)
            text = _given(text, file)
            if visit.plant(connection, plant_id).revision != revision:
                raise InputError(
                    "Somebody changed the file while you were editing it. See their change in the "
                    "history below; saving again replaces it with your text."
                )
            plants.change(connection, plant_id, text, visit.user.name)
    except InputError as error:
        return _file_page(visit, plant_id, text=text, problem=str(error))
    if to_past:
        reassess(visit.site.database, plant_id)
    return see_other(f"/admin/plants/{plant_id}?saved=true")


@router.post("/plants/{plant_id}/link")
def download_link_file(visit: Admin, plant_id: str) -> Response:
    """A POST, so that no prefetching browser or stray link ever fetches a key."""
    with visit.connect() as connection:
        visit.plant(connection, plant_id)
        text = link_text(connection, plant_id)
    saved = {"Content-Disposition": f'attachment; filename="{plant_id}.link"'}
    return Response(text, media_type="application/octet-stream", headers=saved)


@router.post("/plants/{plant_id}/rotate-key")
def rotate_key(visit: Admin, plant_id: str) -> Response:
    with visit.connect() as connection:
        keys.rotate(connection, visit.plant(connection, plant_id).number)
    return _file_page(visit, plant_id, rotated=True)


@router.post("/plants/{plant_id}/revoke-key")
def revoke_key(visit: Admin, plant_id: str) -> Response:
    with visit.connect() as connection:
        keys.revoke(connection, visit.plant(connection, plant_id).number)
    return see_other(f"/admin/plants/{plant_id}")


def _given(text: str, file: UploadFile | None) -> str:
    """A chosen file wins over the box. Browsers send every line of a box ended with CR LF."""
    if file and file.filename:
        return decode_plant_text(file.file.read(), file.filename)
    return text.replace("\r\n", "\n")


def _file_page(
    visit: Visit,
    plant_id: str,
    *,
    text: str | None = None,
    problem: str | None = None,
    saved: bool = False,
    rotated: bool = False,
) -> Response:
    with visit.connect() as connection:
        stored = visit.plant(connection, plant_id)
        history = plants.history(connection, stored.number)
        revoked = keys.of(connection, stored.number) is None
    texts = [*(version.text for version in history[: _REVISIONS_SHOWN + 1]), ""]
    changes = [_change(before, after) for after, before in pairwise(texts)][:_REVISIONS_SHOWN]
    return visit.page(
        "admin_plant.html",
        422 if problem else 200,
        plant=stored.plant,
        revision=stored.revision,
        text=stored.text if text is None else text,
        history=list(zip(history, changes, strict=False)),
        revoked=revoked,
        rotated=rotated,
        saved=saved,
        problem=problem,
    )


def _change(before: str, after: str) -> str:
    lines = unified_diff(before.splitlines(), after.splitlines(), n=2, lineterm="")
    return "\n".join(list(lines)[2:])  # the first two would name the files

"""Administration of users."""

from typing import Annotated

from fastapi import APIRouter, Form, HTTPException, Response

from headrace.errors import InputError
from headrace_server.access import accounts
from headrace_server.access.roles import Role, User
from headrace_server.store import Connection, users
from headrace_server.web.inputs import Line, Screenful, Serial
from headrace_server.web.visit import ServerAdmin, Visit, see_other

router = APIRouter(prefix="/admin")

Password = Annotated[str, Form(max_length=1000)]
PlantIds = Annotated[str, Form(pattern=r"^[^\x00]*$")]
Ticked = Annotated[bool, Form()]


@router.get("/users")
def users_page(visit: ServerAdmin, paging: Screenful, search: Line = "") -> Response:
    with visit.connect() as connection:
        wanted = accounts.plain_name(search)
        found = [user for user in users.listed(connection) if wanted in user.name]
    shown = found[paging.offset : paging.offset + paging.limit]
    return visit.page(
        "admin_users.html", users=shown, total=len(found), paging=paging, search=search
    )


@router.get("/new-user")
def new_user_page(visit: ServerAdmin) -> Response:
    return _new_user_page(visit, {"name": "", "role": "operator", "plants": "", "all": False})


@router.post("/new-user")
def add_user(
    visit: ServerAdmin,
    name: Annotated[Line, Form()],
    role: Annotated[Role, Form()],
    password: Password,
    plants: PlantIds = "",
    all_plants: Ticked = False,
) -> Response:
    try:
        with visit.connect() as connection:
            accounts.add_user(connection, name, password, role, _chosen(plants, all_plants))
    except InputError as error:
        typed = {"name": name, "role": role, "plants": plants, "all": all_plants}
        return _new_user_page(visit, typed, str(error))
    return see_other("/admin/users")


@router.get("/users/{name}")
def user_page(visit: ServerAdmin, name: str) -> Response:
    with visit.connect() as connection:
        user = _named(connection, name)
        tokens = users.tokens(connection, user.name)
    ids = " ".join(sorted(user.plants or ()))
    typed = {"name": user.name, "role": user.role, "plants": ids, "all": user.plants is None}
    return visit.page("admin_user.html", typed=typed, tokens=tokens, new=False)


@router.post("/users/{name}")
def change_user(
    visit: ServerAdmin,
    name: str,
    role: Annotated[Role, Form()],
    password: Password = "",
    plants: PlantIds = "",
    all_plants: Ticked = False,
) -> Response:
    with visit.connect() as connection:
        name = _named(connection, name).name
        accounts.change_rights(connection, name, role, _chosen(plants, all_plants))
        if password:
            accounts.change_password(connection, name, password)
    return see_other("/admin/users")


@router.post("/users/{name}/remove")
def remove_user(visit: ServerAdmin, name: str) -> Response:
    with visit.connect() as connection:
        accounts.remove_user(connection, _named(connection, name).name)
    return see_other("/admin/users")


@router.post("/users/{name}/tokens/{token_id}/revoke")
def revoke_users_token(visit: ServerAdmin, name: str, token_id: Serial) -> Response:
    with visit.connect() as connection:
        user = _named(connection, name)
        users.delete_token(connection, token_id, user.name)
    return see_other(f"/admin/users/{user.name}")


def _named(connection: Connection, name: str) -> User:
    try:
        return accounts.find_user(connection, name)
    except InputError:
        raise HTTPException(404, "There is no such user.") from None


def _new_user_page(visit: Visit, typed: dict[str, object], problem: str | None = None) -> Response:
    shown = {"typed": typed, "new": True, "problem": problem}
    return visit.page("admin_user.html", 422 if problem else 200, **shown)


def _chosen(plants: str, all_plants: bool) -> list[str] | None:
    ids = plants.replace(",", " ").split()
    if all_plants == bool(ids):
        raise InputError("Either name the user's plants, or tick All plants.")
    return ids or None

"""`headrace user`: who may use the control room."""

import os
import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from headrace.errors import InputError
from headrace_cli.database import opened
from headrace_cli.options import AsJson, DatabaseUrl, DataDir, print_json, tell

if TYPE_CHECKING:
    from headrace_server.access.roles import User

app = typer.Typer()
user_app = typer.Typer(no_args_is_help=True)
app.add_typer(
    user_app,
    name="user",
    help="Add, change and remove users.\n\nExample: headrace user add maya --role admin",
)


class Role(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"
    ADMIN = "admin"


Name = Annotated[str, typer.Argument(metavar="NAME", help="The name that they sign in with.")]
Plants = Annotated[
    list[str] | None,
    typer.Option("--plant", metavar="ID", help="Limit them to this plant. May be repeated."),
]
FromStdin = Annotated[
    bool, typer.Option("--password-stdin", help="Read the password from standard input.")
]


@user_app.command()
def add(
    name: Name,
    role: Annotated[
        Role | None,
        typer.Option(show_default="admin for the first user of all plants, then viewer"),
    ] = None,
    plants: Plants = None,
    password_stdin: FromStdin = False,
    database_url: DatabaseUrl = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Add a user. The password is asked for, or comes from HEADRACE_PASSWORD or standard input.

    Example: headrace user add maya --role operator --plant galkot
    """
    from headrace_server.access import accounts

    password = _password(password_stdin)
    with opened(database_url, data_dir) as database, database.connection() as connection:
        is_first = not plants and accounts.first_admin_hint(connection) is not None
        role = role or (Role.ADMIN if is_first else Role.VIEWER)
        user = accounts.add_user(connection, name, password, role.value, plants or None)
    _show(user, "Added", as_json)


@user_app.command()
def change(
    name: Name,
    role: Annotated[Role | None, typer.Option(show_default="as it is")] = None,
    plants: Plants = None,
    all_plants: Annotated[bool, typer.Option("--all-plants", help="Lift the limit.")] = False,
    database_url: DatabaseUrl = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Change a user's role or plants. It holds from their next request.

    Example: headrace user change maya --plant galkot --plant jhankre
    """
    from headrace_server.access import accounts

    if plants and all_plants:
        raise InputError("give either --plant or --all-plants")
    with opened(database_url, data_dir) as database, database.connection() as connection:
        before = accounts.find_user(connection, name)
        seen = None if all_plants else plants or before.plants
        user = accounts.change_rights(connection, name, role.value if role else before.role, seen)
    _show(user, "Changed", as_json)


@user_app.command()
def password(
    name: Name,
    password_stdin: FromStdin = False,
    database_url: DatabaseUrl = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Set a user's password. It signs them out everywhere, and lifts a wait after wrong tries.

    Example: headrace user password maya
    """
    from headrace_server.access import accounts

    new = _password(password_stdin)
    with opened(database_url, data_dir) as database, database.connection() as connection:
        accounts.change_password(connection, name, new)
    tell(as_json, f"Changed the password of {name}.", name=name, changed=True)


@user_app.command()
def remove(
    name: Name, database_url: DatabaseUrl = None, data_dir: DataDir = None, as_json: AsJson = False
) -> None:
    """Remove a user, with their sessions and tokens.

    Example: headrace user remove maya
    """
    from headrace_server.access import accounts

    with opened(database_url, data_dir) as database, database.connection() as connection:
        accounts.remove_user(connection, name)
    tell(as_json, f"Removed {name}.", name=name, removed=True)


@user_app.command("list")
def list_users(
    database_url: DatabaseUrl = None, data_dir: DataDir = None, as_json: AsJson = False
) -> None:
    """List the users, with their roles and plants.

    Example: headrace user list --json
    """
    from headrace_server.store import users

    with opened(database_url, data_dir) as database, database.connection() as connection:
        found = users.listed(connection)
    if as_json:
        print_json({"items": [_as_json(user) for user in found]})
    else:
        typer.echo("\n".join(map(_in_words, found)) or "There are no users yet.")


def _password(from_stdin: bool) -> str:
    """Never an argument, which other users of the machine could read."""
    if not from_stdin and (given := os.environ.get("HEADRACE_PASSWORD")):
        return given
    if not from_stdin and sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    if line := sys.stdin.readline(4096).rstrip("\r\n"):
        return line
    raise InputError("no password was given: pipe it in, or set HEADRACE_PASSWORD")


def _show(user: "User", done: str, as_json: bool) -> None:
    if as_json:
        print_json(_as_json(user))
    else:
        typer.echo(f"{done} {_in_words(user)}.")


def _as_json(user: "User") -> dict[str, object]:
    plants = None if user.plants is None else sorted(user.plants)
    return {"name": user.name, "role": user.role, "plants": plants}


def _in_words(user: "User") -> str:
    plants = "all plants" if user.plants is None else ", ".join(sorted(user.plants)) or "no plant"
    return f"{user.name}: {user.role} of {plants}"

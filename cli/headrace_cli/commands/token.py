"""`headrace token`: the secrets with which scripts use the HTTP API."""

from typing import TYPE_CHECKING, Annotated

import typer

from headrace.errors import InputError
from headrace_cli.database import opened
from headrace_cli.options import AsJson, DatabaseUrl, DataDir, print_json, tell

if TYPE_CHECKING:
    from headrace_server.store.users import Token

app = typer.Typer()
token_app = typer.Typer(no_args_is_help=True)
app.add_typer(
    token_app,
    name="token",
    help="Make and revoke API tokens.\n\nExample: headrace token add maya --label prometheus",
)


@token_app.command()
def add(
    user: Annotated[str, typer.Argument(metavar="USER", help="Whose rights the token has.")],
    label: Annotated[str, typer.Option(help="What it is for.")] = "script",
    database_url: DatabaseUrl = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Print a new token, once. Send it as 'Authorization: Bearer TOKEN'.

    Example: headrace token add maya --label prometheus
    """
    from headrace_server.access.credentials import issue_token

    with opened(database_url, data_dir) as database, database.connection() as connection:
        token, secret = issue_token(connection, user, label)
    if as_json:
        print_json(_as_json(token) | {"token": secret})
    else:
        typer.echo(secret)


@token_app.command("list")
def list_tokens(
    database_url: DatabaseUrl = None, data_dir: DataDir = None, as_json: AsJson = False
) -> None:
    """List every user's tokens, without their secrets.

    Example: headrace token list
    """
    from headrace_server.store import users

    with opened(database_url, data_dir) as database, database.connection() as connection:
        found = users.tokens(connection, None)
    if as_json:
        print_json({"items": [_as_json(token) for token in found]})
        return
    for token in found:
        used = f"last used {token.used_at:%Y-%m-%d}" if token.used_at else "never used"
        typer.echo(f"{token.id}  {token.user}: {token.label} ({used})")
    if not found:
        typer.echo("There are no tokens.")


@token_app.command()
def revoke(
    token_id: Annotated[int, typer.Argument(metavar="ID", help="As `token list` shows it.")],
    database_url: DatabaseUrl = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """End a token at once.

    Example: headrace token revoke 3
    """
    from headrace_server.store import users

    with opened(database_url, data_dir) as database, database.connection() as connection:
        if not users.delete_token(connection, token_id, None):
            raise InputError(f"there is no token {token_id}: see `headrace token list`")
    tell(as_json, f"Revoked token {token_id}.", id=token_id, revoked=True)


def _as_json(token: "Token") -> dict[str, object]:
    return {
        "id": token.id,
        "user": token.user,
        "label": token.label,
        "created_at": token.created_at.isoformat(),
        "used_at": token.used_at and token.used_at.isoformat(),
    }

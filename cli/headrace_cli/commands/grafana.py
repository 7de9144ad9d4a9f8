"""`headrace grafana`: its dashboards and alert rules, and the role that they read as."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from headrace.errors import InputError
from headrace_cli.database import opened
from headrace_cli.options import AsJson, DatabaseUrl, DataDir, print_json

if TYPE_CHECKING:
    from headrace_dashboards.source import Source

app = typer.Typer()
group = typer.Typer(
    no_args_is_help=True,
    help="Give Grafana its dashboards, its alert rules and a role to read as.\n\n"
    "Example: headrace grafana export /etc/grafana/provisioning",
)
app.add_typer(group, name="grafana")

_ADDRESS, _NAME, _ROLE = "localhost:5432", "headrace", "headrace_grafana"


class SslMode(StrEnum):
    DISABLE = "disable"
    REQUIRE = "require"
    VERIFY_CA = "verify-ca"
    VERIFY_FULL = "verify-full"


Address = Annotated[
    str,
    typer.Option(
        envvar="HEADRACE_GRAFANA_DATABASE_ADDRESS",
        metavar="HOST:PORT",
        help="The database, as Grafana reaches it.",
    ),
]
Name = Annotated[
    str, typer.Option(envvar="HEADRACE_GRAFANA_DATABASE_NAME", help="The database's name.")
]
Role = Annotated[
    str, typer.Option(envvar="HEADRACE_GRAFANA_ROLE", help="The role that Grafana reads as.")
]
Password = Annotated[
    str | None,
    typer.Option(
        envvar="HEADRACE_GRAFANA_DATABASE_PASSWORD",
        help="That role's password. Other users can see a flag: prefer the variable.",
    ),
]
Tls = Annotated[
    SslMode,
    typer.Option(envvar="HEADRACE_GRAFANA_SSLMODE", help="TLS between Grafana and the database."),
]


@group.command("role")
def admit(
    role: Role = _ROLE,
    database_password: Password = None,
    database_url: DatabaseUrl = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Set up the database role that can read Grafana's views, and nothing else.

    A new role with no password given gets one, which is shown once. It can be repeated.

    Example: headrace grafana role --database-url postgresql://headrace@localhost/headrace
    """
    from headrace_server.store import reader

    with opened(database_url, data_dir) as database, database.connection() as connection:
        created, password = reader.admit(connection, role, database_password)
        address, name = f"{connection.info.host}:{connection.info.port}", connection.info.dbname
    if as_json:
        facts = {"role": role, "created": created, "password": password}
        return print_json(facts | {"database_address": address, "database_name": name})
    typer.echo(f"{role} can read the views of the database {name} at {address}.")
    if password:
        typer.echo(
            f"Its password is shown only now:\nHEADRACE_GRAFANA_DATABASE_PASSWORD={password}"
        )
    return None


@group.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")],
    seen_as: Annotated[
        str, typer.Option(metavar="PATH", help="Grafana's provisioning folder, as it sees it.")
    ] = "/etc/grafana/provisioning",
    database_address: Address = _ADDRESS,
    database_name: Name = _NAME,
    role: Role = _ROLE,
    sslmode: Tls = SslMode.DISABLE,
    as_json: AsJson = False,
) -> None:
    """Write Grafana's provisioning files: a data source, dashboards and alert rules.

    Example: headrace grafana export /etc/grafana/provisioning --database-address db:5432
    """
    from headrace_dashboards import provisioning

    source = _source(database_address, database_name, role, sslmode)
    written = provisioning.export(folder, source, seen_as)
    if as_json:
        return print_json({"files": [str(path) for path in written]})
    return typer.echo(
        f"Wrote {len(written)} files in {folder}. Grafana must find them in {seen_as}, and the "
        f"password of {role} in its variable {provisioning.PASSWORD_VARIABLE}."
    )


@group.command()
def push(
    url: Annotated[
        str,
        typer.Option(
            envvar="HEADRACE_GRAFANA_URL", help="Grafana's address. It may hold user:password@."
        ),
    ],
    token: Annotated[
        str | None,
        typer.Option(envvar="HEADRACE_GRAFANA_TOKEN", help="Of a service account that is Admin."),
    ] = None,
    ca: Annotated[
        Path | None,
        typer.Option(
            envvar="HEADRACE_GRAFANA_CA",
            metavar="FILE",
            exists=True,
            dir_okay=False,
            help="The certificate (PEM) of the authority that vouches for Grafana.",
        ),
    ] = None,
    database_address: Address = _ADDRESS,
    database_name: Name = _NAME,
    role: Role = _ROLE,
    database_password: Password = None,
    sslmode: Tls = SslMode.DISABLE,
    as_json: AsJson = False,
) -> None:
    """Install the same through Grafana's API. It can be repeated, with the same options.

    Example: headrace grafana push --url https://grafana.example.org --database-address db:5432
    """
    from headrace_dashboards import pushing

    source = _source(database_address, database_name, role, sslmode, database_password)
    pushed = pushing.push(url, source, token, ca)
    if as_json:
        return print_json(pushed._asdict())
    typer.echo(f"Installed {len(pushed.rules)} alert rules, and these dashboards:")
    return typer.echo("\n".join(pushed.dashboards))


def _source(
    address: str, name: str, role: str, sslmode: SslMode, password: str | None = None
) -> "Source":
    from headrace_dashboards.source import Source

    if not address or "@" in address or "://" in address:
        raise InputError("--database-address: write only the host and the port, like db:5432")
    return Source(
        address=address, database=name, role=role, sslmode=sslmode.value, password=password
    )

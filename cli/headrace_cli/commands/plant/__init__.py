"""`headrace plant`."""

import typer

from headrace_cli.commands.plant import files, fleet, keys

app = typer.Typer()
group = typer.Typer(
    no_args_is_help=True,
    help="Add plants to the server, change their files, and look after their keys.\n\n"
    "Example: headrace plant add galkot.toml",
)
app.add_typer(group, name="plant")
for _part in (fleet, files, keys):
    group.add_typer(_part.app)

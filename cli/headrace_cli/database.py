"""Opens the database that the user named, or else the embedded one."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from headrace.errors import InputError
from headrace_cli.options import data_folder

if TYPE_CHECKING:
    from headrace_server.store import Database


@contextmanager
def located(url: str | None, data_dir: Path | None) -> Iterator[str]:
    """The database's URL. The embedded one is started, or joined if a server runs it."""
    import psycopg

    from headrace_server.embedded.postgres import embedded_database
    from headrace_server.store.database import is_outage

    with nullcontext(url) if url else embedded_database(data_folder(data_dir, "server")) as found:
        try:
            yield found
        except psycopg.Error as error:
            if not is_outage(error):
                raise
            cause = str(error).splitlines()[0]
            raise InputError(f"the database failed: {cause}. Try again once it is well") from None


@contextmanager
def opened(url: str | None, data_dir: Path | None) -> Iterator["Database"]:
    from headrace_server.store import Database

    with located(url, data_dir) as found, Database(found) as database:
        yield database

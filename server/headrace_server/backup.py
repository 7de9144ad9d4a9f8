"""A backup: a zip file that holds each table as COPY's text, and a manifest.

`pg_dump` would tie it to one version of PostgreSQL, and to TimescaleDB or its absence.
"""

import zipfile
import zlib
from datetime import UTC, datetime
from pathlib import Path
from typing import IO

import psycopg
from pydantic import BaseModel, ValidationError

from headrace import __version__
from headrace.errors import InputError
from headrace.saving import PRIVATE, replacing
from headrace_server.store import Connection, schema, tables
from headrace_server.store.database import connect

FORMAT = 1
_MANIFEST = "headrace-backup.json"


class Table(BaseModel):
    columns: list[str]
    rows: int


class _Versioned(BaseModel):
    format: int


class Manifest(_Versioned):
    release: str
    migration: int
    made_at: datetime
    tables: dict[str, Table]


def back_up(url: str, path: Path) -> Manifest:
    """Writes the database, as it is at one instant, to a file that only its owner can read.

    A file that is there already is replaced only once the new one is whole. The database is not
    migrated, so that a backup can be made before an upgrade.
    """
    if path.exists() and not _is_backup(path):
        raise InputError(f"{path}: is there already, and is no backup: choose another name")
    with connect(url) as connection, replacing(path, PRIVATE) as file:
        return _write(connection, file)


def restore(url: str, path: Path, *, overwrite: bool = False) -> Manifest:
    """Makes the database what the backup holds: all of it, or on any failure nothing."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = _manifest(archive, path)
            with connect(url) as connection:
                _prepare(connection, manifest, path, overwrite)
                _load(connection, archive, manifest, path)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValidationError):
        raise InputError(f"{path}: is damaged, or is no Headrace backup") from None
    except (psycopg.DataError, psycopg.IntegrityError) as error:
        raise InputError(f"{path}: is damaged: {error.diag.message_primary}") from None
    return manifest


def _is_backup(path: Path) -> bool:
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return path.is_file() and not path.stat().st_size
    with zipfile.ZipFile(path) as archive:
        return _MANIFEST in archive.namelist()


def _write(connection: Connection, file: IO[bytes]) -> Manifest:
    tables.freeze(connection)
    migration = max(schema.applied(connection), default=0)
    if not migration:
        raise InputError("the database holds nothing yet: check --database-url or --data-dir")
    schema.refuse_newer(migration, "the database")
    written = {}
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for name in tables.names(migration):
            columns = schema.column_names(connection, name)
            with archive.open(f"{name}.tsv", "w", force_zip64=True) as member:
                rows = tables.dump(connection, name, columns, member)
            written[name] = Table(columns=columns, rows=rows)
        manifest = Manifest(
            format=FORMAT,
            release=__version__,
            migration=migration,
            made_at=datetime.now(UTC),
            tables=written,
        )
        archive.writestr(_MANIFEST, manifest.model_dump_json(indent=1))
    return manifest


def _manifest(archive: zipfile.ZipFile, path: Path) -> Manifest:
    text = archive.read(_MANIFEST)
    if _Versioned.model_validate_json(text).format > FORMAT:
        raise InputError(f"{path}: is from a newer Headrace: upgrade this one")
    manifest = Manifest.model_validate_json(text)
    schema.refuse_newer(manifest.migration, str(path))
    return manifest


def _prepare(connection: Connection, manifest: Manifest, path: Path, overwrite: bool) -> None:
    """Leaves the tables as they were when the backup was made, and empty."""
    schema.migrate(connection, up_to=manifest.migration)
    if max(schema.applied(connection)) > manifest.migration:
        raise InputError(
            f"{path}: is from Headrace {manifest.release}, whose tables this database has "
            "outgrown: restore it into a new database or data folder, which is then upgraded"
        )
    if not overwrite and tables.in_use(connection):
        raise InputError(
            "the database already holds plants or users: restore into an empty one, "
            "or add --overwrite to replace all that it holds"
        )
    tables.empty(connection, tables.names(manifest.migration))


def _load(connection: Connection, archive: zipfile.ZipFile, manifest: Manifest, path: Path) -> None:
    names = tables.names(manifest.migration)
    for name in names:
        table = manifest.tables[name]
        if unknown := set(table.columns) - set(schema.column_names(connection, name)):
            raise InputError(
                f"{path}: has {name}.{min(unknown)}, of a newer Headrace: upgrade this one"
            )
        with archive.open(f"{name}.tsv") as member:
            if tables.load(connection, name, table.columns, member) != table.rows:
                raise InputError(f"{path}: is damaged: rows of {name} are missing")
    schema.migrate(connection)
    tables.analyze(connection, names)

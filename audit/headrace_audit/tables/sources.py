"""A file's bytes, unpacked where they are packed, within the limits."""

import gzip
import io
import lzma
import os
import zipfile
import zlib
from codecs import BOM_UTF8
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeAlias

from headrace.errors import InputError
from headrace_audit.tables import limits
from headrace_audit.tables.on_disk import OnDisk, Text

_LONG = 8 * limits.MIB
_ZIP, _GZIP, _OLD_WORKBOOK = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml", "xl/workbook.xml", "xl/workbook.bin"}
_UNPACKING_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
    OverflowError,
)


@dataclass(frozen=True, slots=True)
class Upload:
    """A file that is already in memory."""

    name: str
    data: bytes


Source: TypeAlias = str | os.PathLike[str] | Upload


class Content(NamedTuple):
    name: str
    data: Text
    is_workbook: bool


def load(source: Source) -> Content:
    """What a file holds. Its first bytes tell its kind, since names often do not."""
    if isinstance(source, Upload):
        name, data = source.name, source.data
    else:
        name, found = str(source), _read(Path(source))
        if isinstance(found, OnDisk):
            return Content(name, found, is_workbook=False)
        data = found
    _check_size(name, len(data), limits.TEXT_BYTES)
    is_workbook = data.startswith(_OLD_WORKBOOK)
    try:
        if data.startswith(_ZIP):
            data, is_workbook = _unzip(name, data)
        elif data.startswith(_GZIP):
            data = _gunzip(name, data)
    except InputError:
        raise
    except _UNPACKING_ERRORS:
        raise InputError(
            f"{name}: the file is truncated, damaged or locked with a password: "
            "copy or export it again"
        ) from None
    if is_workbook:
        _check_size(name, len(data), limits.WORKBOOK_BYTES)
    return Content(name, data, is_workbook)


def _read(path: Path) -> Text:
    try:
        with path.open("rb") as file:
            status = os.fstat(file.fileno())
            size = status.st_size
            _check_size(str(path), size, limits.TEXT_BYTES)
            if file.peek().startswith(BOM_UTF8):  # to cut it off later would copy the whole file
                file.read(len(BOM_UTF8))
            if size > _LONG and not file.peek().startswith((_ZIP, _GZIP, _OLD_WORKBOOK)):
                return OnDisk(path, status.st_ino, file.tell(), size)
            data = file.read(size or limits.UNPACKED_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if not size:  # a pipe or a device, which may never end
        _check_size(str(path), len(data), limits.UNPACKED_BYTES)
    return data


def _check_size(name: str, size: int, limit: int, verb: str = "has") -> None:
    if size > limit:
        raise InputError(
            f"{name}: the file {verb} more than the limit of {limit // limits.MIB} MiB: "
            "split it into several CSV files"
        )


def _gunzip(name: str, data: bytes) -> bytes:
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
        size = 0
        while piece := file.read(limits.MIB):
            size += len(piece)
            _check_size(name, size, limits.UNPACKED_BYTES, "unpacks to")
    return gzip.decompress(data)


def _unzip(name: str, data: bytes) -> tuple[bytes, bool]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [part for part in archive.infolist() if not part.is_dir()]
        size = sum(part.file_size for part in parts)
        _check_size(name, size, limits.UNPACKED_BYTES, "unpacks to")
        # Only deflate is unpacked in bounded steps. Unpacking stops at a part's stated size, so
        # a part that understates it fails its checksum.
        if any(part.compress_type > zipfile.ZIP_DEFLATED for part in parts):
            raise InputError(f"{name}: the file is packed in an unusual way: unpack it first")
        if archive.testzip() is not None:
            raise zipfile.BadZipFile
        if any(part.filename in _WORKBOOK_PARTS for part in parts):
            return data, True
        if len(parts) != 1:
            raise InputError(f"{name}: the archive holds {len(parts)} files: unpack it first")
        return archive.read(parts[0]), False

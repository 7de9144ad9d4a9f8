"""What the server has handed this edge since it was installed: a new key, a new plant file."""

import hashlib
import json
import logging
from contextlib import suppress
from pathlib import Path

from headrace.plant.file import check_format
from headrace.saving import PRIVATE, save
from headrace.wire.link import Link
from headrace.wire.plant_file import digest_of

log = logging.getLogger(__name__)

FORMAT = 1


class Received:
    """Each thing is kept with what it replaced, so a newer file put here by hand always wins."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "received.json"
        self._entries: dict[str, str] = {}
        try:
            stored = json.loads(self._path.read_bytes())
            self._entries = {name: one for name, one in stored.items() if isinstance(one, str)}
        except FileNotFoundError:
            pass
        except (ValueError, AttributeError):
            log.warning("%s is damaged: using the link file and the plant file", self._path)
        else:
            check_format(stored.get("format", FORMAT), FORMAT, str(self._path))

    def key(self, link: Link) -> bytes:
        with suppress(KeyError, ValueError):
            if self._entries["key_replaces"] == _fingerprint(link):
                return bytes.fromhex(self._entries["key"])
        return link.key

    def keep_key(self, link: Link, key: bytes) -> None:
        self._keep(key=key.hex(), key_replaces=_fingerprint(link))

    def plant_text(self, local: str) -> str:
        is_newer = self._entries.get("plant_replaces") == digest_of(local)
        return self._entries.get("plant", local) if is_newer else local

    def keep_plant_text(self, local: str, text: str) -> None:
        self._keep(plant=text, plant_replaces=digest_of(local), server_digest=digest_of(text))

    @property
    def server_digest(self) -> str | None:
        """Of the last plant file that the server was known to hold."""
        return self._entries.get("server_digest")

    def keep_server_digest(self, digest: str) -> None:
        if digest != self.server_digest:
            self._keep(server_digest=digest)

    def _keep(self, **entries: str) -> None:
        merged = self._entries | entries
        save(self._path, json.dumps({"format": FORMAT, **merged}), PRIVATE)
        self._entries = merged


def _fingerprint(link: Link) -> str:
    return hashlib.sha256(link.key).hexdigest()[:16]

"""Writes `.env` and `private/` beside docker-compose.yml. What is there and still good is kept."""

import ipaddress
import os
import re
import secrets
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

from cryptography import x509

from headrace.errors import InputError
from headrace.saving import PRIVATE, save
from headrace_server.deployment import certificates
from headrace_server.deployment.certificates import Credential

SECRETS = (
    "HEADRACE_DATABASE_ADMIN_PASSWORD",
    "HEADRACE_DATABASE_PASSWORD",
    "HEADRACE_BROKER_PASSWORD",
    "HEADRACE_GRAFANA_DATABASE_PASSWORD",
    "HEADRACE_GRAFANA_ADMIN_PASSWORD",
    "HEADRACE_GRAFANA_SECRET_KEY",
)
LOOPBACK = "127.0.0.1"

_PORTS = {
    "HEADRACE_HTTPS_PORT": "443",
    "HEADRACE_GRAFANA_PORT": "3000",
    "HEADRACE_MQTTS_PORT": "8883",
}
_HEADING = "# Read by docker-compose.yml. It holds passwords: back it up, and keep it secret."
_SETTING = re.compile(r"""\s*(?:export\s+)?(\w+)\s*=\s*["']?([^"'\s]*)""")
_LIVES = {
    "broker": timedelta(days=25 * 365),  # edges must outlast a forgetful administrator
    "proxy": timedelta(days=825),  # the longest that Apple's devices accept
}
_RENEWAL = timedelta(days=365)
# Each container has its own user. On the host, `private/` itself keeps other users out.
_FOR_CONTAINERS = 0o644


class Prepared(NamedTuple):
    written: list[Path]
    control_room: str
    grafana: str
    broker: str
    public: bool


def prepare(folder: Path, host: str | None = None) -> Prepared:
    """`host` is the name by which others reach this machine. None given: as it was, or loopback."""
    if not (folder / "docker-compose.yml").is_file():
        raise InputError(
            f"{folder}: has no docker-compose.yml: name the folder of Headrace's source"
        )
    env = folder / ".env"
    lines = _read_lines(env)
    known = {found[1]: found[2] for line in lines if (found := _SETTING.match(line)) and found[2]}
    changes = _changes(known, host)
    settings = known | changes
    host = _checked_host(settings["HEADRACE_PUBLIC_HOST"], f"{env}: HEADRACE_PUBLIC_HOST")

    private = folder / "private"
    _make_folder(private, 0o700)
    _make_folder(private / "files", 0o700)
    authority, written = _authority(private)
    for service in _LIVES:
        written += _certificate(
            private / service, authority, {host, service, "localhost", LOOPBACK}
        )
    if changes:
        save(env, _changed_text(lines, changes), PRIVATE)
        written.append(env)
    https, grafana, mqtts = (settings[name] for name in _PORTS)
    return Prepared(
        written,
        control_room=f"https://{host}:{https}".removesuffix(":443"),
        grafana=f"https://{host}:{grafana}",
        broker=f"mqtts://{host}:{mqtts}",
        public=not _is_loopback(settings["HEADRACE_PUBLISH_ON"]),
    )


def _read_lines(env: Path) -> list[str]:
    try:
        return env.read_text("utf-8-sig").splitlines() if env.exists() else [_HEADING]
    except UnicodeDecodeError:
        raise InputError(f"{env}: is not UTF-8 text: save it as that") from None


def _changes(known: dict[str, str], host: str | None) -> dict[str, str]:
    first = {
        "HEADRACE_PUBLIC_HOST": LOOPBACK,
        "HEADRACE_PUBLISH_ON": LOOPBACK,
        **_PORTS,
        "HEADRACE_OWNER": f"{os.getuid()}:{os.getgid()}",
        **{name: secrets.token_hex(24) for name in SECRETS},
    }
    changes = {name: value for name, value in first.items() if name not in known}
    if host is not None and (host := _checked_host(host, "--host")) != known.get(
        "HEADRACE_PUBLIC_HOST"
    ):
        changes["HEADRACE_PUBLIC_HOST"] = host
        changes["HEADRACE_PUBLISH_ON"] = LOOPBACK if _is_loopback(host) else "0.0.0.0"
    return changes


def _changed_text(lines: list[str], changes: dict[str, str]) -> str:
    kept = [line for line in lines if not ((found := _SETTING.match(line)) and found[1] in changes)]
    return "\n".join([*kept, *(f"{name}={value}" for name, value in changes.items())]) + "\n"


def _checked_host(host: str, place: str) -> str:
    label = r"[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?"
    host = host.lower()
    is_name = re.fullmatch(rf"(?:{label}\.)*(?!\d+$){label}", host) and len(host) < 254
    if not (is_name or ((address := _address(host)) and not address.is_unspecified)):
        raise InputError(
            f"{place}: {host!r} is not a host: give the name or IPv4 address by which edges and "
            "browsers reach this machine, with no port, like hydro.example.org"
        )
    return host


def _address(host: str) -> ipaddress.IPv4Address | None:
    try:
        return ipaddress.IPv4Address(host)
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    return address.is_loopback if (address := _address(host)) else host == "localhost"


def _make_folder(path: Path, mode: int) -> None:
    path.mkdir(mode, exist_ok=True)
    path.chmod(mode)


def _authority(private: Path) -> tuple[Credential, list[Path]]:
    public, key = private / "authority" / "ca.pem", private / "authority-key.pem"
    _make_folder(public.parent, 0o755)
    if not (public.exists() or key.exists()):
        authority = certificates.new_authority()
        save(key, authority.key_pem, PRIVATE)
        save(public, authority.certificate_pem, _FOR_CONTAINERS)
        return authority, [key, public]
    if found := _load(public, key):
        return found, []
    raise InputError(
        f"{public} or {key} is missing or damaged: restore them from a backup. "
        "Deleting both makes a new authority, and then every edge needs a new link file"
    )


def _load(certificate: Path, key: Path) -> Credential | None:
    if certificate.exists() and key.exists():
        return certificates.parse(certificate.read_bytes(), key.read_bytes())
    return None


def _certificate(folder: Path, authority: Credential, hosts: set[str]) -> list[Path]:
    """A new one keeps the old one's hosts, which link files may still name."""
    public, key = folder / "certificate.pem", folder / "key.pem"
    _make_folder(folder, 0o755)
    title = f"Headrace {folder.name}"
    if _is_users_own(public, title):
        return []
    if old := _load(public, key):
        trusted = old.certificate.issuer == authority.certificate.subject
        if trusted and hosts <= old.hosts and old.time_left > _RENEWAL:
            return []
        hosts = hosts | old.hosts
    new = certificates.issue(authority, title, hosts, _LIVES[folder.name])
    save(key, new.key_pem, _FOR_CONTAINERS)
    save(public, new.certificate_pem, _FOR_CONTAINERS)
    return [key, public]


def _is_users_own(public: Path, title: str) -> bool:
    try:
        certificate = x509.load_pem_x509_certificate(public.read_bytes())
    except (FileNotFoundError, ValueError):
        return False
    return certificate.subject.rfc4514_string() != f"CN={title}"

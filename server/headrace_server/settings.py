"""How a server process is set up."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    database_url: str = field(repr=False)
    broker: str = field(repr=False)  # mqtt:// or mqtts://, with a login if it needs one
    host: str = "127.0.0.1"
    port: int = 8000
    edge_broker: str | None = None  # the broker as edges reach it; none given: as this server does
    broker_ca: Path | None = None  # vouches for the broker; none given: the system's authorities
    broker_files: Path | None = None  # the folder in which Mosquitto's logins are kept current
    proxies: str = "127.0.0.1"  # whose X-Forwarded headers are believed

"""What an edge and the broker need to know of each other: link files, and Mosquitto's logins."""

import hashlib
import ssl
from pathlib import Path

from headrace.errors import InputError
from headrace.plant.addresses import Host, parse_address
from headrace.saving import save
from headrace.wire import link
from headrace.wire.topics import MOSQUITTO_ACL, ROOT
from headrace_server.store import Connection, edges, keys, plants

LOCAL_BROKER = "mqtt://127.0.0.1:1883"


def broker_host(url: str, option: str = "--broker") -> Host:
    try:
        address = parse_address(url)
    except InputError:
        address = None
    if not isinstance(address, Host) or not address.is_mqtt:
        raise InputError(f"{option}: write it like mqtt://host:1883 or mqtts://user:password@host")
    return address


def without_login(host: Host) -> str:
    return f"{host.scheme}://{host}"


def read_authority(path: Path) -> str:
    """The certificates in a PEM file, and nothing else that it holds, such as a private key."""
    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.load_verify_locations(path)
        certificates = context.get_ca_certs(binary_form=True)
    except ssl.SSLError:
        certificates = []
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if not certificates:
        raise InputError(f"{path}: holds no certificate of an authority, in PEM")
    return "".join(map(ssl.DER_cert_to_PEM_cert, certificates))


def link_text(
    connection: Connection, plant_id: str, broker: str | None = None, authority: str | None = None
) -> str:
    """The plant's link file. Unless given, the broker is the one that the server last named."""
    stored = plants.get(connection, plant_id)
    if (secrets := keys.of(connection, stored.number)) is None:
        raise InputError(
            f"the key of {plant_id} is revoked: make a new one with `headrace plant rotate-key`"
        )
    recorded = edges.meeting(connection)
    host = broker_host(broker or recorded.url or LOCAL_BROKER, "--edge-broker")
    secure = host.scheme == "mqtts"
    return link.link_text(
        link.Link(
            plant=plant_id,
            broker=without_login(host),
            key=secrets.key,
            username=plant_id,
            password=secrets.broker_password,
            certificate_authority=(authority or recorded.certificate_authority) if secure else None,
            plant_digest=stored.digest,
        )
    )


def write_broker_files(connection: Connection, folder: Path, server: Host) -> bool:
    """Writes Mosquitto's `passwords` and `acl`. Gives whether it must read them again (SIGHUP)."""
    name, password = server.username, server.password
    if not (name and password) or "." not in name or set(name) & set(": \n+#/"):
        raise InputError(
            "--broker-files needs the server's own login in --broker, under a name with a dot, "
            "which no plant can have: mqtt://headrace.server:PASSWORD@host"
        )
    # The salt is fixed so that every server process writes the same file.
    own = keys.broker_hash(password, hashlib.sha256(name.encode()).digest()[:12])
    logins = {name: own} | keys.broker_logins(connection)
    texts = {
        "acl": f"{MOSQUITTO_ACL}\nuser {name}\ntopic readwrite {ROOT}/#\n",
        "passwords": "".join(f"{user}:{hashed}\n" for user, hashed in logins.items()),
    }
    folder.mkdir(parents=True, exist_ok=True)
    changed = {
        folder / file: text
        for file, text in texts.items()
        if not (folder / file).exists() or (folder / file).read_text() != text
    }
    for path, text in changed.items():
        save(path, text, 0o644)  # Mosquitto runs as another user; these are only hashes
    return bool(changed)

"""The services that carry messages, which Apprise names by URL."""

import logging
from typing import TYPE_CHECKING

from headrace.errors import InputError
from headrace_server.notifications.messages import Message

if TYPE_CHECKING:
    from apprise import NotifyBase

_TIMEOUT = 60


def _service(url: str) -> "NotifyBase":
    # Apprise loads a hundred plugins, which a server with no routes never needs.
    from apprise import Apprise, AppriseAsset

    logging.getLogger("apprise").propagate = False  # its lines may quote a URL's secrets
    asset = AppriseAsset(app_id="Headrace", app_desc="Headrace", app_url="", image_url_mask="")
    service = Apprise.instantiate(url, asset=asset)
    if service is None:
        raise InputError(
            "Apprise cannot use this URL. Write it like mailtos://user:password@host?to=address, "
            "tgram://token/chat or jsons://host/path"
        )
    return service


def without_secrets(url: str) -> str:
    """Only the service's name: tokens can stand anywhere in a URL. Refuses one that cannot work."""
    return f"{url.partition(':')[0]}://… ({_service(url).service_name})"


def send(url: str, message: Message) -> str | None:
    """Gives None if the service took the message, else why not."""
    from apprise import Apprise

    try:
        services = Apprise(_service(url))
    except InputError as error:
        return str(error)
    result = services.notify(
        message.body, message.title, message.tone, body_format="text", timeout=_TIMEOUT
    )
    if result:
        return None
    warnings = [entry.message for entry in result.logs() if entry.level in {"WARNING", "ERROR"}]
    return warnings[-1][:200] if warnings else result.status.name.lower()

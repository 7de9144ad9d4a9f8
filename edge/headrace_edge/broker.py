"""Connecting to an MQTT broker, for the uplink and for MQTT sensors alike."""

import secrets
import ssl

import aiomqtt

from headrace.errors import InputError
from headrace.plant.addresses import Host

_NO_CHECK_TIME = 0x200000  # OpenSSL's X509_V_FLAG_NO_CHECK_TIME, which `ssl` does not name
_KEEPALIVE = 120  # longer than the wait between batches, so that pings cost nothing
_NOT_ALLOWED = (4, 5, 134, 135)


def tls_context(authority: str | None, *, check_dates: bool) -> ssl.SSLContext:
    """Trusts the given authority alone, else the system's.

    Under a wrong clock every certificate looks too new or too old, and the edge could never
    connect to learn the time. So dates are checked only once the clock is known to be right.
    """
    context = ssl.create_default_context(cadata=authority)
    if authority:  # most home-made ones lack an extension that Python 3.13 began to insist on
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if not check_dates:
        context.verify_flags |= _NO_CHECK_TIME
    return context


def check_authority(authority: str, source: str) -> None:
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=authority)
    except (ssl.SSLError, TypeError, ValueError):
        raise InputError(f"{source}: not a certificate in PEM") from None


def client_for(
    host: Host, authority: str | None = None, *, check_dates: bool = False, patience: float = 30
) -> aiomqtt.Client:
    secure = host.scheme == "mqtts"
    return aiomqtt.Client(
        host.name,
        host.port,
        username=host.username,
        password=host.password,
        identifier=f"headrace{secrets.token_hex(7)}",
        tls_context=tls_context(authority, check_dates=check_dates) if secure else None,
        keepalive=_KEEPALIVE,
        timeout=patience,
        max_queued_incoming_messages=1000,
    )


def explain(host: Host, error: Exception) -> str:
    """What went wrong with a broker, and what to check."""
    if any(getattr(error, "rc", None) == code for code in _NOT_ALLOWED):
        return f"the broker {host} refuses the login: check the user name and the password"
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return f"the broker {host} is not trusted: check its name and its authority ({error})"
    return f"no connection to the broker {host} ({error}): check its address and the network"

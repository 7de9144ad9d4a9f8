"""A stream of bytes to and from a socket or a serial port."""

import asyncio
import errno
import os
import termios
from collections.abc import Callable
from typing import NamedTuple

import serial

from headrace.plant.addresses import Host, SerialPort

_CONNECT_SECONDS = 3


class SilentError(Exception):
    """A device cannot be reached, or did not answer. The message says what to check."""


class Port(NamedTuple):
    reader: asyncio.StreamReader
    write: Callable[[bytes], object]
    close: Callable[[], None]


async def open_port(address: Host | SerialPort) -> Port:
    if isinstance(address, SerialPort):
        return _open_serial(address)
    try:
        async with asyncio.timeout(_CONNECT_SECONDS):
            reader, writer = await asyncio.open_connection(address.name, address.port)
    except ConnectionRefusedError:
        raise SilentError(
            f"{address} refuses the connection: check the port, that Modbus TCP is switched on, "
            "and that no other program holds the device's only connection"
        ) from None
    except OSError as error:
        raise SilentError(
            f"cannot reach {address} ({error.strerror or 'no answer'}): "
            "check its address, its power and the network cable"
        ) from None
    return Port(reader, writer.write, writer.transport.abort)


def _open_serial(address: SerialPort) -> Port:
    # A virtual port, such as socat makes for a serial server, has no parity and refuses to set one.
    is_virtual = os.path.realpath(address.path).startswith("/dev/pts/")
    try:
        port = serial.Serial(
            address.path,
            address.baud,
            parity="N" if is_virtual else address.parity,
            stopbits=address.stopbits,
            timeout=0,
            write_timeout=0.2,
            exclusive=True,
        )
    except (OSError, ValueError, termios.error) as error:
        raise SilentError(f"cannot open {address}: {_advice(error)}") from None
    loop, reader, descriptor = asyncio.get_running_loop(), asyncio.StreamReader(), port.fileno()

    def take() -> None:
        try:
            reader.feed_data(port.read(4096))
        except OSError as error:  # the adapter was pulled out
            loop.remove_reader(descriptor)
            reader.set_exception(error)

    def close() -> None:
        loop.remove_reader(descriptor)
        port.close()

    loop.add_reader(descriptor, take)
    return Port(reader, port.write, close)


def _advice(error: Exception) -> str:
    match getattr(error, "errno", None):
        case errno.ENOENT:
            return "there is no such port: check the adapter, and see /dev/serial/by-id"
        case errno.EACCES:
            return "permission denied: add this user to the group dialout"
        case errno.EAGAIN | errno.EBUSY:
            return "another program is using it: if that is the agent, stop it first"
        case int(number):
            return os.strerror(number)
    return f"check that it is a serial port that takes these settings ({error})"

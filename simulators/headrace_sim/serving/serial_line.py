"""A serial line made of a pseudo-terminal. A real port is never opened: a plant may be on it."""

import asyncio
import os
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, closing, contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

from headrace.errors import InputError
from headrace.plant.addresses import Host, SerialPort, parse_address
from headrace.plant.devices import Device
from headrace_sim.serving import modbus
from headrace_sim.serving.source import Source

_FRAME = 512


@asynccontextmanager
async def serve(
    source: Source, devices: Sequence[Device], port: SerialPort, *, keep_path: bool
) -> AsyncIterator[str]:
    """Yields the URL. Its path is the plant file's where a link can be put there."""
    # pymodbus opens serial ports by name, which a terminal's far end lacks: so it is given the
    # same frames over TCP.
    async with modbus.serve(source, devices, Host("rtu+tcp", "127.0.0.1", 0)) as url:
        address = parse_address(url)
        assert isinstance(address, Host)
        with _terminal() as (far_end, name), _linked(Path(port.path), name, keep_path) as path:
            relay = asyncio.create_task(_relay(far_end, address))
            try:
                settings = f"baud={port.baud}&parity={port.parity}&stopbits={port.stopbits}"
                yield f"rtu://{quote(path)}?{settings}"
            finally:
                relay.cancel()
                await asyncio.wait([relay])


async def _relay(far_end: int, server: Host) -> None:
    loop = asyncio.get_running_loop()
    replies, requests = await asyncio.open_connection(server.name, server.port)
    loop.add_reader(far_end, lambda: requests.write(_request(far_end)))
    try:
        with closing(requests):
            while reply := await replies.read(_FRAME):
                with suppress(BlockingIOError):  # nobody listens, and the line has filled up
                    os.write(far_end, reply)
    finally:
        loop.remove_reader(far_end)


def _request(far_end: int) -> bytes:
    # A terminal has no parity, and the C library refuses settings of which none takes effect. So
    # the speed, which means nothing here, is left for the next client to change.
    import termios

    settings = termios.tcgetattr(far_end)
    settings[4] = settings[5] = termios.B50
    termios.tcsetattr(far_end, termios.TCSANOW, settings)
    return os.read(far_end, _FRAME)


@contextmanager
def _terminal() -> Iterator[tuple[int, str]]:
    if not hasattr(os, "openpty"):
        raise InputError("this system cannot simulate a serial line: use an rtu+tcp:// url")
    import tty

    far_end, near_end = os.openpty()  # the near end stays open, so that clients may come and go
    try:
        tty.setraw(near_end)
        os.set_blocking(far_end, False)
        yield far_end, os.ttyname(near_end)
    finally:
        os.close(far_end)
        os.close(near_end)


@contextmanager
def _linked(link: Path, terminal: str, wanted: bool) -> Iterator[str]:
    if not wanted or not link.is_absolute() or link.parent.resolve().is_relative_to("/dev"):
        yield terminal
        return
    try:
        # A killed run leaves its link behind, to a terminal that is gone or is now this one.
        leftover = link.is_symlink() and link.readlink().parent == Path(terminal).parent
        if leftover and (not link.exists() or str(link.readlink()) == terminal):
            link.unlink()
        link.symlink_to(terminal)
    except OSError:
        yield terminal
        return
    try:
        yield str(link)
    finally:
        link.unlink(missing_ok=True)

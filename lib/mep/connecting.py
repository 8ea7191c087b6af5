"""From a port and a key to a `Meter`. The firmware builds its own, and never loads this."""

import os
import sys

from .channel import DEFAULT_CLIENT_ID, Channel
from .client import Client
from .link import Link
from .meter import Meter
from .runtime import Clock
from .streams import as_stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

DEFAULT_BAUD = 9600


class AttachedMeter(Meter):
    """A meter that can give its port back: by `close`, or at the end of a `with` block."""

    def __init__(self, client: Client, opened: "Any") -> None:
        super().__init__(client)
        self._opened = opened

    def close(self) -> None:
        """Close a port that was given by name. One that was given open stays the caller's."""
        if self._opened:
            self._opened.close()

    def __enter__(self) -> "AttachedMeter":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def attach(
    uart: "Any",
    key: "str | bytes",
    *,
    security: str = "auto",
    key_type: str = "basic",
    client_id: int = DEFAULT_CLIENT_ID,
    baud: "int | None" = None,
    clock: "Clock | None" = None,
    random: "Callable[[int], bytes]" = os.urandom,
) -> AttachedMeter:
    """A meter that has not been spoken to yet.

    `uart` is a `machine.UART` with buffers of 512 bytes or more, a pyserial port, or a stream
    (see `streams`). `baud` is the rate that it is set to; the timeouts depend on it.
    On CPython it may also be a device's path or a pyserial URL, which is opened at `baud`.
    """
    clock = clock or Clock()
    baud = baud or int(getattr(uart, "baudrate", DEFAULT_BAUD))
    opened = _open(uart, baud) if isinstance(uart, str) or hasattr(uart, "__fspath__") else None
    try:
        link = Link(as_stream(opened or _checked(uart), clock), clock, baud)
        channel = Channel(link, key, security, key_type, random, client_id)
    except BaseException:
        if opened:
            opened.close()
        raise
    return AttachedMeter(Client(channel), opened)


async def connect(uart: "Any", key: "str | bytes", **options: "Any") -> AttachedMeter:
    """Like `attach`, but returns only once the meter has answered and accepted the key."""
    meter = attach(uart, key, **options)
    try:
        await meter.describe()
    except BaseException:
        meter.close()
        raise
    return meter


def _open(name: "Any", baud: int) -> "Any":
    if sys.implementation.name == "micropython":
        raise TypeError("MicroPython cannot open a port by its name: give a machine.UART")
    from .serial_device import open_serial

    return open_serial(os.fspath(name), baud)


def _checked(port: "Any") -> "Any":
    """A file has `read` and `write` as well, but would block."""
    is_uart = hasattr(port, "any") or hasattr(port, "baudrate")
    if is_uart or (hasattr(port, "read") and hasattr(port, "write") and not hasattr(port, "seek")):
        return port
    raise TypeError(
        "the port must be a UART, a pyserial port, a path or URL, or a stream with write(data)"
        " and async read(timeout_ms), and not " + type(port).__name__
    )

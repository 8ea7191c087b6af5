"""A socket to the broker that never waits, with or without TLS, on either runtime.

The TLS handshake is left to the first reads and writes, which take it a step at a time.
"""

import asyncio
import binascii
import errno
import select
import socket

from mep.runtime import MICROPYTHON, Clock

from ... import names
from ...textfile import SettingsError, read_text
from .url import Broker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CONNECT_S = 10
_POLL_MS = 20


def trust(ca_file: "str | None") -> "Any":
    """A TLS context that accepts only a broker whose certificate and name are right."""
    if MICROPYTHON:
        import tls

        if not ca_file:
            raise SettingsError("mqtts:// needs mqtt.ca_file, to verify the broker with")
        context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
        context.verify_mode = tls.CERT_REQUIRED
    else:
        import ssl

        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if ca_file:
        _load_authorities(context, ca_file)
    else:
        context.load_default_certs()
    return context


def _load_authorities(context: "Any", path: str) -> None:
    blocks = read_text(path).split("-----BEGIN CERTIFICATE-----")[1:]
    try:
        for block in blocks:
            der = binascii.a2b_base64(block.split("-")[0])  # not every board reads PEM
            if MICROPYTHON:
                context.load_verify_locations(der)
            else:
                context.load_verify_locations(cadata=der)
    except (OSError, ValueError):
        blocks = []
    if not blocks:
        raise SettingsError("mqtt.ca_file must hold certificates in PEM form")


async def connect(broker: Broker, context: "Any", clock: Clock) -> "Transport":
    family, kind, _, _, address = names.resolve(broker.host, broker.port)
    plain = socket.socket(family, kind)
    try:
        plain.setblocking(False)
        await asyncio.wait_for(_reach(plain, address, clock), _CONNECT_S)
        if not context:
            return Transport(plain)
        return Transport(
            context.wrap_socket(plain, server_hostname=broker.host, do_handshake_on_connect=False)
        )
    except BaseException as error:
        plain.close()
        if isinstance(error, asyncio.TimeoutError):
            raise OSError("no answer")
        raise


async def _reach(plain: socket.socket, address: "Any", clock: Clock) -> None:
    if not MICROPYTHON:
        await asyncio.get_running_loop().sock_connect(plain, address)
        return
    try:
        plain.connect(address)
    except OSError as error:
        if error.errno != errno.EINPROGRESS:
            raise
    poller = select.poll()
    poller.register(plain, select.POLLOUT)
    while not (events := poller.poll(0)):
        await clock.sleep(_POLL_MS)
    if events[0][1] & (select.POLLERR | select.POLLHUP):
        raise OSError("refused or unreachable")


class Transport:
    """`send` and `recv_into` raise EAGAIN where they would wait, and only ever an OSError."""

    def __init__(self, stream: "Any") -> None:
        self.close = stream.close
        self._write = stream.write if MICROPYTHON else stream.send
        self._read = stream.readinto if MICROPYTHON else stream.recv_into

    def send(self, data: bytes) -> int:
        return _attempt(self._write, data)

    def recv_into(self, buffer: memoryview, size: int) -> int:
        return _attempt(self._read, buffer[:size])


def _attempt(move: "Any", buffer: "bytes | memoryview") -> int:
    try:
        count: int | None = move(buffer)
    except ValueError as error:  # how both runtimes refuse a certificate
        raise OSError(str(error).strip())
    except OSError as error:
        if type(error).__name__ not in ("BlockingIOError", "SSLWantReadError", "SSLWantWriteError"):
            raise
        count = None
    if count is None:
        raise OSError(errno.EAGAIN, "")
    return count

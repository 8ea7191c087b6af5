"""MicroPython's own `tls`, driven over a stream in memory."""

import io

import tls

from . import Surprise

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SUITE = "TLS-PSK-WITH-AES-256-GCM-SHA384"
_LONGEST_MESSAGE = 476


def usable() -> bool:
    context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
    return hasattr(context, "psk_key") and _SUITE in context.get_ciphers()


class _Pipe(io.IOBase):
    def __init__(self) -> None:
        self.inbound = b""
        self.outbound = b""

    def readinto(self, buffer: bytearray) -> "int | None":
        size = min(len(buffer), len(self.inbound))
        buffer[:size] = self.inbound[:size]
        self.inbound = self.inbound[size:]
        return size or None  # nothing yet, which is not the end

    def write(self, data: bytes) -> int:
        self.outbound += data
        return len(data)

    def ioctl(self, request: int, argument: int) -> int:
        return 0


class MbedTls:
    def __init__(self, key: bytes, identity: bytes) -> None:
        context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
        context.verify_mode = tls.CERT_NONE  # the suite has no certificates: the key authenticates
        context.set_ciphers([_SUITE])
        context.psk_identity = identity
        context.psk_key = key
        self._pipe = _Pipe()
        self._socket: Any = context.wrap_socket(self._pipe, do_handshake_on_connect=False)

    def hello(self) -> bytes:
        return self.answer(b"")

    def answer(self, flight: bytes) -> bytes:
        if self._feed(flight) is not None or not self._pipe.outbound:
            raise Surprise
        return self._take()

    def finish(self, flight: bytes) -> None:
        if self._feed(flight) is not None or self._take():
            raise Surprise

    def encrypt(self, message: bytes) -> bytes:
        try:
            if self._socket.write(message) != len(message):
                raise Surprise
        except OSError:
            raise Surprise
        return self._take()

    def decrypt(self, record: bytes) -> bytes:
        message = self._feed(record)
        if not message or self._take():
            raise Surprise
        return message

    def _feed(self, data: bytes) -> "bytes | None":
        """Reading is what drives the handshake too. mbedTLS must take all that it is given."""
        self._pipe.inbound = data
        try:
            message: bytes | None = self._socket.read(_LONGEST_MESSAGE)
        except (OSError, ValueError):
            raise Surprise
        if self._pipe.inbound:
            raise Surprise
        return message

    def _take(self) -> bytes:
        data, self._pipe.outbound = self._pipe.outbound, b""
        return data

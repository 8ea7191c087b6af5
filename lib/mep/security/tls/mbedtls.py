"""MicroPython's own `tls`, driven over a stream in memory."""

import io

import tls

from . import SUITE, Surprise, usable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

__all__ = ("MbedTls", "usable")

_LONGEST_MESSAGE = 476
# An error of mbedTLS is the sum of a high layer's and a low layer's. These are the ALLOC_FAILED of
# SSL, CIPHER, MD, ECP, PK, DHM, X509 and PEM; then of MPI and ASN1; then ENOMEM, and PSA's own.
_HIGH = (0x7F00, 0x6180, 0x5180, 0x4D80, 0x3F80, 0x3400, 0x2880, 0x1180)
_LOW = (0x10, 0x6A)
_WHOLE = (12, 141)


def _failure(error: Exception) -> Exception:
    """MicroPython changes the sign of some codes, at some steps."""
    code = abs(error.args[0]) if isinstance(error, OSError) else 0
    starved = code in _WHOLE or code & 0x7F80 in _HIGH or code & 0x7F in _LOW
    return MemoryError() if starved else Surprise()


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
    """Raises MemoryError for a lack of memory, however mbedTLS reports it."""

    def __init__(self, key: bytes, identity: bytes) -> None:
        self._pipe = _Pipe()
        try:
            context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
            context.verify_mode = tls.CERT_NONE  # there are no certificates: the key authenticates
            context.set_ciphers([SUITE])
            context.psk_identity = identity
            context.psk_key = key
            self._socket: Any = context.wrap_socket(self._pipe, do_handshake_on_connect=False)
        except OSError as error:
            raise _failure(error)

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
        except OSError as error:
            raise _failure(error)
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
        except (OSError, ValueError) as error:
            raise _failure(error)
        if self._pipe.inbound:
            raise Surprise
        return message

    def _take(self) -> bytes:
        data, self._pipe.outbound = self._pipe.outbound, b""
        return data

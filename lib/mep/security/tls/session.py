"""A conversation under TLS: the MEP codes around the records, and when to shake hands again."""

import gc
import struct

from ...errors import BadDigest, KeyRejected, LineError, NoTls, SessionLost
from .. import module
from . import APPLICATION_DATA, CHANGE_CIPHER_SPEC, HANDSHAKE, Surprise, records, usable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from . import Engine

_HANDSHAKE = b"\x58"
_HANDSHAKE_CONTINUED = b"\x59"
_TABLE = b"\x80"

_OK = 0x00
_TLS_ERROR = 0x01
_INVALID_KEY = 0x03
_HIGHEST_CODE = 0x0C
_LONGEST_REFUSAL = 32  # a code and an encrypted alert

# What we wait for from the meter.
_HELLO, _FINISHED, _REPLY = range(3)


_starved = False  # there is no room for mbedTLS


def best_engine() -> str:
    """mbedTLS where the runtime's own `tls` can serve, until it has once run out of memory."""
    return "mbedtls" if not _starved and usable() else "portable"


def do_without_mbedtls() -> None:
    """For a heap that has other uses for the room that its buffers take."""
    global _starved
    _starved = True


def load(cryptography: bool) -> None:
    """Import the best engine, and perhaps what it needs once a meter has answered its hello."""
    name = best_engine()
    engine = module("tls." + name)
    if cryptography and name == "portable":
        engine.load_cryptography()


class TlsSession:
    mode = "tls"
    max_read = 443
    max_write = 438
    announces_changes = False

    def __init__(
        self,
        key: bytes,
        key_id: int,
        client_id: int,
        random: "Callable[[int], bytes]",
        engine: "str | None" = None,
    ) -> None:
        self.engine: str | None = engine or best_engine()
        self.proven = False
        self.spoken = False  # the meter has shown that it speaks TLS, with whatever key
        self.resyncs = 0
        self._key = key
        self._identity = struct.pack("<HB", client_id, key_id)
        self._random = random
        self._tls: Engine | None = None
        self._stage = _HELLO
        self._flight = b""
        self._unanswered = False

    @property
    def ready(self) -> bool:
        return bool(self._tls) and self._stage == _REPLY and not self._unanswered

    def seal(self, message: bytes) -> bytes:
        """A frame that went unanswered leaves the record counters in doubt, so we start afresh.

        That is also why no nonce is used twice: no record is ever sent again.
        """
        afresh, self._unanswered = self._unanswered, True
        try:
            try:
                return self._next_frame(message, afresh)
            except MemoryError:
                if self.engine != "mbedtls":
                    raise
            self._give_up_mbedtls()
            return self._next_frame(message, True)
        except Surprise:
            raise BadDigest() if self._stage == _FINISHED else SessionLost()

    def open(self, body: bytes) -> "bytes | None":
        if body[0] != _OK:
            raise self._refusal(body)
        tls = self._tls
        if not (tls and self._unanswered and self._expected(body[1:])):
            raise BadDigest()  # which may be stray bytes, with the real reply still to come
        self._tls = reply = None  # unless all goes well
        try:
            if self._stage == _HELLO:
                # The answer may need imports, so it waits for `seal`, higher up the stack.
                self._flight, self._stage = body[1:], _FINISHED
            elif self._stage == _FINISHED:
                tls.finish(body[1:])
                self._stage, self.proven = _REPLY, True
                self.resyncs += 1
            else:
                reply = tls.decrypt(body[1:])
        except Surprise:
            raise BadDigest()
        except MemoryError:
            if self.engine != "mbedtls":
                raise
            tls = None
            self._give_up_mbedtls()
            raise SessionLost()
        self._tls, self._unanswered = tls, False
        return reply

    def _next_frame(self, message: bytes, afresh: bool) -> bytes:
        if afresh or not self._tls:
            self._tls, self._stage = None, _HELLO  # let its memory go first
            self._tls = self._new_engine()
            return _HANDSHAKE + self._tls.hello()
        if self._stage == _FINISHED:
            flight, self._flight = self._flight, b""
            flight = self._tls.answer(flight)
            self.spoken = True
            return _HANDSHAKE_CONTINUED + flight
        return _TABLE + self._tls.encrypt(message)

    def _give_up_mbedtls(self) -> None:
        do_without_mbedtls()
        self.engine, self._tls = "portable", None
        gc.collect()  # its buffers are freed by a finaliser, and on an ESP32 lie outside our heap

    def _expected(self, data: bytes) -> bool:
        try:
            types = [kind for kind, _ in records(data)]
        except Surprise:
            return False
        if self._stage == _HELLO:
            return set(types) == {HANDSHAKE}
        return types == (
            [APPLICATION_DATA] if self._stage == _REPLY else [CHANGE_CIPHER_SPEC, HANDSHAKE]
        )

    def _refusal(self, body: bytes) -> LineError:
        """These codes are not authenticated. They only ever decide what we report."""
        if body[0] > _HIGHEST_CODE or len(body) > _LONGEST_REFUSAL:
            return BadDigest()
        if self._stage == _HELLO and not self.spoken:
            return NoTls()
        if self._stage == _FINISHED and body[0] in (_TLS_ERROR, _INVALID_KEY):
            return KeyRejected()
        return SessionLost()

    def _new_engine(self) -> "Engine":
        if self.engine == "mbedtls":
            from .mbedtls import MbedTls

            return MbedTls(self._key, self._identity)
        from .portable import Portable

        return Portable(self._key, self._identity, self._random)

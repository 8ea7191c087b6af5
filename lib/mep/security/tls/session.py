"""A conversation under TLS: the MEP codes around the records, and when to shake hands again."""

import struct

from ...errors import BadDigest, KeyRejected, LineError, NoTls, SessionLost
from . import APPLICATION_DATA, CHANGE_CIPHER_SPEC, HANDSHAKE, Surprise, records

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


def best_engine() -> str:
    """mbedTLS where the runtime's own `tls` has pre-shared keys and our suite."""
    try:
        from . import mbedtls
    except (ImportError, AttributeError):
        return "portable"
    return "mbedtls" if mbedtls.usable() else "portable"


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
            if afresh or not self._tls:
                self._tls = None  # let its memory go first
                self._tls, self._stage = self._new_engine(), _HELLO
                return _HANDSHAKE + self._tls.hello()
            if self._stage == _FINISHED:
                return _HANDSHAKE_CONTINUED + self._flight
            return _TABLE + self._tls.encrypt(message)
        except Surprise:
            raise SessionLost()

    def open(self, body: bytes) -> "bytes | None":
        if body[0] != _OK:
            raise self._refusal(body)
        tls = self._tls
        if not (tls and self._unanswered and self._expected(body[1:])):
            raise BadDigest()  # which may be stray bytes, with the real reply still to come
        self._tls = reply = None  # unless all goes well
        try:
            if self._stage == _HELLO:
                self._flight = tls.answer(body[1:])
                self._stage, self.spoken = _FINISHED, True
            elif self._stage == _FINISHED:
                tls.finish(body[1:])
                self._stage, self.proven = _REPLY, True
                self.resyncs += 1
            else:
                reply = tls.decrypt(body[1:])
        except Surprise:
            raise BadDigest()
        self._tls, self._unanswered = tls, False
        return reply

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

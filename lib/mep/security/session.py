"""A conversation under the digest, with or without RC4."""

from ..errors import BadDigest, KeyRejected
from . import load, module, same

_AUTHENTICATION_FAILED = 0x0B
_WRONG_SEQUENCE = 0x0C
_SEQUENCE_SIZE = 4
_TAG_SIZE = 8
# A meter announces new dimensions by moving its sequence number out of our reach. Requests
# that it never heard move ours too, so a run of them could hide the announcement.
_MOST_UNANSWERED = 4


class DigestSession:
    max_read = 465
    max_write = 456
    announces_changes = True
    ready = True
    spoken = False
    engine: "str | None" = None

    def __init__(self, key: bytes, sequence: int, encrypt: bool) -> None:
        self.mode = "rc4" if encrypt else "digest"
        self.sequence = sequence  # of the next request
        self.proven = False
        self.resyncs = 0
        load(self.mode)
        self._digest = module("digest").digest
        self._rc4 = module("rc4") if encrypt else None
        self._key = key
        self._base = self._rc4.base_key(key) if self._rc4 else b""
        self._request = b""
        self._stream_key = b""
        self._unanswered = 0

    def seal(self, message: bytes) -> bytes:
        """Every attempt takes a new number, so no reply can pass for a later one's."""
        if self._unanswered == _MOST_UNANSWERED:
            self.resyncs += 1
        self._unanswered += 1
        self._request = message + self.sequence.to_bytes(_SEQUENCE_SIZE, "big")
        self.sequence = (self.sequence + 1) & 0xFFFFFFFF
        tag: bytes = self._digest(self._key, self._request)
        if not self._rc4:
            return self._request + tag
        self._stream_key = self._rc4.exchange_key(self._base, tag)
        sealed: bytes = self._rc4.rc4(self._stream_key, self._request)
        return sealed + tag

    def open(self, body: bytes) -> "bytes | None":
        reply, tag = body[:-_TAG_SIZE], body[-_TAG_SIZE:]
        if self._rc4:
            reply = self._rc4.rc4(self._stream_key, reply, len(self._request))
        authentic = reply and same(tag, self._digest(self._key, self._request + reply))
        if not authentic or reply[0] == _AUTHENTICATION_FAILED:
            rejected = body[0] == _AUTHENTICATION_FAILED and len(body) in (1, 1 + _TAG_SIZE)
            raise KeyRejected() if rejected else BadDigest()

        resync = reply[0] == _WRONG_SEQUENCE
        if resync and len(reply) != 1 + _SEQUENCE_SIZE:  # trailing zeros escape the digest
            raise BadDigest()
        self.proven = True
        self._unanswered = 0
        if not resync:
            return reply
        self.sequence = (int.from_bytes(reply[1:], "big") + 1) & 0xFFFFFFFF
        self.resyncs += 1
        return None

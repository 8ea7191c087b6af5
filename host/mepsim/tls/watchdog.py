"""Catches a client that uses a GCM nonce twice. No real meter does this."""

import hashlib
from collections import OrderedDict

from mepsim.tls.records import NONCE_SIZE, TAG_SIZE, Record

CAPACITY = 4096  # the latest nonces, over all keys


class NonceWatchdog:
    """Counts records that share a key and a nonce with an earlier one, yet differ from it.

    It outlives sessions, since a client can go on using a key that the server has dropped, and
    repeated randoms bring an old key back.
    """

    def __init__(self) -> None:
        self.reused = 0
        self._key: bytes | None = None
        self._seen: OrderedDict[bytes, bytes] = OrderedDict()

    def follow(self, key_fingerprint: bytes) -> None:
        """Take the records that come from now on to be under this key."""
        self._key = key_fingerprint

    def observe(self, record: Record) -> None:
        if self._key is None or len(record.fragment) < NONCE_SIZE + TAG_SIZE:
            return
        digest = hashlib.sha256(bytes(record)).digest()
        if self._seen.setdefault(self._key + record.fragment[:NONCE_SIZE], digest) != digest:
            self.reused += 1
        if len(self._seen) > CAPACITY:
            self._seen.popitem(last=False)

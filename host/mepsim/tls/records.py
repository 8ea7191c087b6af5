"""The record layer (RFC 5246, section 6) and its AES-GCM protection (RFC 5288)."""

import hashlib
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from mepsim.tls.encoding import Reader, vector
from mepsim.tls.errors import Alert, Error, SessionError

TLS_1_2 = b"\x03\x03"
MAX_FRAGMENT = 2**14
NONCE_SIZE = 8  # the explicit part
TAG_SIZE = 16


class Content(IntEnum):
    """What a record carries."""

    CHANGE_CIPHER_SPEC = 20
    ALERT = 21
    HANDSHAKE = 22
    APPLICATION_DATA = 23


class Record(NamedTuple):
    content: Content
    version: bytes
    fragment: bytes

    def __bytes__(self) -> bytes:
        return bytes([self.content]) + self.version + vector(2, self.fragment)


def split(data: bytes) -> Iterator[Record]:
    """The records of a frame, which must hold at least one, and only whole ones."""
    reader = Reader(data, SessionError(Error.INVALID_RECORD))
    while True:
        try:
            content = Content(reader.number(1))
        except ValueError:
            raise SessionError(Error.INVALID_RECORD, Alert.UNEXPECTED_MESSAGE) from None
        yield Record(content, reader.take(2), reader.vector(2, 1, MAX_FRAGMENT))
        if not reader:
            return


class Cipher:
    """One direction's key and record counter."""

    def __init__(self, key: bytes, salt: bytes) -> None:
        self.fingerprint = hashlib.sha256(key).digest()
        self._aead = AESGCM(key)
        self._salt = salt
        self._sequence = 0

    def seal(self, content: Content, plain: bytes) -> bytes:
        nonce = self._next_sequence()
        associated = _associated(nonce, content, len(plain))
        return nonce + self._aead.encrypt(self._salt + nonce, plain, associated)

    def open(self, record: Record) -> bytes:
        nonce, sealed = record.fragment[:NONCE_SIZE], record.fragment[NONCE_SIZE:]
        forged = SessionError(Error.INVALID_MAC, Alert.BAD_RECORD_MAC)
        if len(sealed) < TAG_SIZE:
            raise forged
        associated = _associated(self._next_sequence(), record.content, len(sealed) - TAG_SIZE)
        try:
            return self._aead.decrypt(self._salt + nonce, sealed, associated)
        except InvalidTag:
            raise forged from None

    def _next_sequence(self) -> bytes:
        sequence = self._sequence.to_bytes(NONCE_SIZE, "big")
        self._sequence += 1
        return sequence


def _associated(sequence: bytes, content: Content, size: int) -> bytes:
    return sequence + bytes([content]) + TLS_1_2 + size.to_bytes(2, "big")

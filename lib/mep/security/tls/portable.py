"""A TLS 1.2 client for this one suite and nothing else (RFC 5246, 4279, 5288 and 5487).

The cryptography is imported only once a meter has answered the hello, so a meter without TLS
costs a board no memory for it.
"""

import hashlib

from ...runtime import MICROPYTHON
from .. import module, same, twins
from . import APPLICATION_DATA, CHANGE_CIPHER_SPEC, HANDSHAKE, VERSION, Surprise, records

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_CLIENT_HELLO = 1
_SERVER_HELLO = 2
_SERVER_KEY_EXCHANGE = 12  # carries only an identity hint, which we have no use for
_SERVER_HELLO_DONE = 14
_CLIENT_KEY_EXCHANGE = 16
_FINISHED = 20

_SUITE = b"\x00\xa9"
_NO_RENEGOTIATION = b"\x00\xff"
_NO_COMPRESSION = b"\0"
# The only extensions that our hello allows the meter: none, or an empty renegotiation_info.
_EXTENSIONS = (b"", b"\0\0", b"\x00\x05\xff\x01\x00\x01\x00")
_CIPHER_CHANGED = b"\1"

_RANDOM_SIZE = 32
_LONGEST_SESSION_ID = 32
_MASTER_SIZE = 48
_KEY_SIZE = 32
_SALT_SIZE = 4
_COUNTER_SIZE = 8
_TAG_SIZE = 16
_VERIFY_SIZE = 12


def load_cryptography() -> None:
    if not hasattr(hashlib, "sha384"):
        twins("tls.sha384")
        module("tls.sha384")
    if MICROPYTHON:
        twins("tls.gcm")
        module("tls.gcm")
    module("tls.primitives")


def _sized(data: bytes, width: int) -> bytes:
    return len(data).to_bytes(width, "big") + data


def _record(kind: int, contents: bytes) -> bytes:
    return bytes((kind,)) + VERSION + _sized(contents, 2)


def _message(kind: int, body: bytes) -> bytes:
    return bytes((kind,)) + _sized(body, 3)


def _messages(data: bytes) -> "list[tuple[int, bytes]]":
    found = []
    while data:
        end = 4 + int.from_bytes(data[1:4], "big")
        if end > len(data):
            raise Surprise
        found.append((data[0], data[4:end]))
        data = data[end:]
    return found


def _server_random(flight: "list[tuple[int, bytes]]") -> bytes:
    """Check the meter's first flight, all of it."""
    kinds = [kind for kind, _ in flight]
    if kinds[1:2] == [_SERVER_KEY_EXCHANGE]:
        del kinds[1]
        hint = flight[1][1]
        if hint != _sized(hint[2:], 2):
            raise Surprise
    if kinds != [_SERVER_HELLO, _SERVER_HELLO_DONE] or flight[-1][1]:
        raise Surprise
    hello = flight[0][1]
    at = len(VERSION) + _RANDOM_SIZE
    if len(hello) <= at or not hello.startswith(VERSION) or hello[at] > _LONGEST_SESSION_ID:
        raise Surprise
    choices = hello[at + 1 + hello[at] :]
    if choices[:3] != _SUITE + _NO_COMPRESSION or choices[3:] not in _EXTENSIONS:
        raise Surprise
    return hello[len(VERSION) : at]


class _Direction:
    """The records that go one way. The count of those so far is authenticated with each."""

    def __init__(self, key: bytes, salt: bytes) -> None:
        from .primitives import aes_gcm

        self._gcm = aes_gcm(key)
        self._salt = salt
        self._count = 0

    def seal(self, kind: int, plain: bytes) -> bytes:
        header = self._next_header(kind, len(plain))
        nonce = header[:_COUNTER_SIZE]
        return _record(kind, nonce + self._gcm.encrypt(self._salt + nonce, plain, header))

    def open(self, kind: int, contents: bytes) -> bytes:
        size = len(contents) - _COUNTER_SIZE - _TAG_SIZE
        if size <= 0:
            raise Surprise
        nonce, sealed = contents[:_COUNTER_SIZE], contents[_COUNTER_SIZE:]
        return self._gcm.decrypt(self._salt + nonce, sealed, self._next_header(kind, size))

    def _next_header(self, kind: int, size: int) -> bytes:
        self._count += 1
        count = (self._count - 1).to_bytes(_COUNTER_SIZE, "big")
        return count + bytes((kind,)) + VERSION + size.to_bytes(2, "big")


class Portable:
    """The session has checked the types of the records that it hands over."""

    def __init__(self, key: bytes, identity: bytes, random: "Callable[[int], bytes]") -> None:
        self._key = key
        self._identity = identity
        self._random = random(_RANDOM_SIZE)
        offer = b"\0" + _sized(_SUITE + _NO_RENEGOTIATION, 2) + _sized(_NO_COMPRESSION, 1)
        self._hello = _message(_CLIENT_HELLO, VERSION + self._random + offer)

    def hello(self) -> bytes:
        return _record(HANDSHAKE, self._hello)

    def answer(self, flight: bytes) -> bytes:
        received = b"".join([contents for _, contents in records(flight)])
        theirs = _server_random(_messages(received))
        load_cryptography()
        from .primitives import Hmac, sha384

        premaster = Hmac(_sized(bytes(len(self._key)), 2) + _sized(self._key, 2))
        master = Hmac(premaster.expand(b"master secret" + self._random + theirs, _MASTER_SIZE))
        keys = master.expand(b"key expansion" + theirs + self._random, 2 * (_KEY_SIZE + _SALT_SIZE))
        salts = keys[2 * _KEY_SIZE :]
        self._sending = _Direction(keys[:_KEY_SIZE], salts[:_SALT_SIZE])
        self._receiving = _Direction(keys[_KEY_SIZE : 2 * _KEY_SIZE], salts[_SALT_SIZE:])

        def finished(label: bytes, transcript: bytes) -> bytes:
            return _message(_FINISHED, master.expand(label + sha384(transcript), _VERIFY_SIZE))

        exchange = _message(_CLIENT_KEY_EXCHANGE, _sized(self._identity, 2))
        transcript = self._hello + received + exchange
        ours = finished(b"client finished", transcript)
        self._their_finished = finished(b"server finished", transcript + ours)
        return (
            _record(HANDSHAKE, exchange)
            + _record(CHANGE_CIPHER_SPEC, _CIPHER_CHANGED)
            + self._sending.seal(HANDSHAKE, ours)
        )

    def finish(self, flight: bytes) -> None:
        (_, change), (_, finished) = records(flight)
        if change != _CIPHER_CHANGED:
            raise Surprise
        if not same(self._receiving.open(HANDSHAKE, finished), self._their_finished):
            raise Surprise

    def encrypt(self, message: bytes) -> bytes:
        return self._sending.seal(APPLICATION_DATA, message)

    def decrypt(self, record: bytes) -> bytes:
        kind, contents = records(record)[0]
        return self._receiving.open(kind, contents)

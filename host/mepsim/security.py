"""The authentication digest and RC4 (the guide's Appendices A and B)."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import cycle
from operator import xor

from mepsim.protocol import DIGEST_SIZE, SEQUENCE_SIZE, Access

KEY_SIZE = 16
DIGEST_BLOCK = 192  # one message byte for each bit of the key and of its first half again
CIPHER_CONSTANT = bytes.fromhex("388b8fbc36a8558587afc90fb23a3b99")
RC4_ORDER = (*range(1, 256), 0)  # in which the stream visits its box


@cache
def _mixer(cell: int, key_bit: int) -> bytes:
    """What one step of the digest adds, for each value that its cell might hold."""
    inverted = [~(value + cell) & 0xFF for value in range(256)]
    if key_bit:
        return bytes((n << 1 | n >> 7) & 0xFF for n in inverted)
    return bytes(-(n >> 1 | n << 7) & 0xFF for n in inverted)


def rc4(key: bytes) -> Iterator[int]:
    """The endless RC4 key stream."""
    box = list(range(256))
    j = 0
    for i, byte in zip(range(256), cycle(key)):
        held = box[i]
        j = (j + held + byte) & 0xFF
        box[i], box[j] = box[j], held
    j = 0
    for i in cycle(RC4_ORDER):
        held = box[i]
        j = (j + held) & 0xFF
        box[i], box[j] = box[j], held
        yield box[(box[i] + held) & 0xFF]


def crypt(data: bytes, stream: Iterator[int]) -> bytes:
    """Encrypt or decrypt, using up exactly `len(data)` bytes of the key stream."""
    return bytes(map(xor, data, stream))


class Key:
    """One of the meter's two keys. Only the first 16 bytes of a longer secret count."""

    def __init__(self, secret: bytes, access: Access) -> None:
        if len(secret) < KEY_SIZE:
            raise ValueError(f"the {access.name.lower()} key needs at least {KEY_SIZE} bytes")
        secret = secret[:KEY_SIZE]
        self.access = access
        self._cipher_key = crypt(CIPHER_CONSTANT, rc4(secret))
        self._rounds = [
            [_mixer(7 - bit, byte >> bit & 1) for bit in range(8)]
            for byte in secret + secret[: KEY_SIZE // 2]
        ]

    def digest(self, message: bytes) -> bytes:
        """The digest of a message, which is padded with zeros to whole blocks.

        Eight bytes make a round of the eight cells, from the last. Each carries into the next.
        """
        padded = message + bytes(-len(message) % DIGEST_BLOCK)
        a = b = c = d = e = f = g = h = 0
        for byte, mixer in zip(struct.iter_unpack("8B", padded), cycle(self._rounds)):
            h = (a + byte[0] + mixer[0][h]) & 0xFF
            g = (h + byte[1] + mixer[1][g]) & 0xFF
            f = (g + byte[2] + mixer[2][f]) & 0xFF
            e = (f + byte[3] + mixer[3][e]) & 0xFF
            d = (e + byte[4] + mixer[4][d]) & 0xFF
            c = (d + byte[5] + mixer[5][c]) & 0xFF
            b = (c + byte[6] + mixer[6][b]) & 0xFF
            a = (b + byte[7] + mixer[7][a]) & 0xFF
        return bytes((a, b, c, d, e, f, g, h))

    def stream(self, digest: bytes) -> Iterator[int]:
        """The key stream of one exchange, which the request's digest selects."""
        return rc4(crypt(self._cipher_key, iter(digest.ljust(KEY_SIZE, b"\0"))))


@lru_cache(maxsize=4)
def key_ring(basic: bytes, advanced: bytes) -> tuple[Key, ...]:
    """The keys to try, the likelier first. A secret that is both grants advanced access."""
    strong, usual = Key(advanced, Access.ADVANCED), Key(basic, Access.BASIC)
    return (strong,) if basic[:KEY_SIZE] == advanced[:KEY_SIZE] else (usual, strong)


@dataclass(frozen=True, repr=False)
class Envelope:
    """An authentic request, and the means to answer it in kind."""

    key: Key
    plain: bytes
    stream: Iterator[int] | None  # the reply carries on where the request stopped

    @property
    def message(self) -> bytes:
        return self.plain[:-SEQUENCE_SIZE]

    @property
    def sequence(self) -> int:
        return int.from_bytes(self.plain[-SEQUENCE_SIZE:], "big")

    @property
    def encrypted(self) -> bool:
        return self.stream is not None

    def seal(self, reply: bytes) -> bytes:
        """The body that carries `reply`. Its digest covers the request too."""
        digest = self.key.digest(self.plain + reply)
        return (reply if self.stream is None else crypt(reply, self.stream)) + digest


def authenticate(body: bytes, keys: Sequence[Key], *, accept_rc4: bool) -> Envelope | None:
    """Open a request with the first key that fits, as plain text or else decrypted."""
    text, digest = body[:-DIGEST_SIZE], body[-DIGEST_SIZE:]
    if len(text) <= SEQUENCE_SIZE:
        return None
    for key in keys:
        if key.digest(text) == digest:
            return Envelope(key, text, None)
        if accept_rc4:
            stream = key.stream(digest)
            plain = crypt(text, stream)
            if key.digest(plain) == digest:
                return Envelope(key, plain, stream)
    return None

"""AES-GCM (NIST SP 800-38D) with a 12-byte nonce, built on `cryptolib`'s ECB."""

import struct

import cryptolib

from .. import same, twins
from . import Surprise

_ECB = 1
_BLOCK = 16

absorb = twins("tls.gcm").absorb
mix = twins("tls.gcm").mix


class Gcm:
    def __init__(self, key: bytes) -> None:
        self._aes = cryptolib.aes(key, _ECB)
        self._hash_key = self._aes.encrypt(bytes(_BLOCK))

    def encrypt(self, nonce: bytes, plain: bytes, header: bytes) -> bytes:
        """The cipher text and its tag."""
        mask, cipher = self._apply(nonce, plain)
        return cipher + self._tag(mask, cipher, header)

    def decrypt(self, nonce: bytes, sealed: bytes, header: bytes) -> bytes:
        cipher, tag = sealed[:-_BLOCK], sealed[-_BLOCK:]
        mask, plain = self._apply(nonce, cipher)
        if not same(tag, self._tag(mask, cipher, header)):
            raise Surprise
        return plain

    def _apply(self, nonce: bytes, data: bytes) -> "tuple[bytes, bytes]":
        """The first block of the key stream, which masks the tag, and `data` under the rest."""
        blocks = 1 + (len(data) + _BLOCK - 1) // _BLOCK
        counters = bytearray((nonce + bytes(4)) * blocks)
        for block in range(blocks):  # a frame has far fewer than 255
            counters[_BLOCK * block + _BLOCK - 1] = block + 1
        stream = self._aes.encrypt(counters)
        result = bytearray(data)
        mix(result, stream[_BLOCK:], len(result))
        return stream[:_BLOCK], bytes(result)

    def _tag(self, mask: bytes, cipher: bytes, header: bytes) -> bytes:
        data = header + bytes(-len(header) % _BLOCK) + cipher + bytes(-len(cipher) % _BLOCK)
        data += struct.pack(">4I", 0, 8 * len(header), 0, 8 * len(cipher))
        state = bytearray(_BLOCK)
        absorb(state, self._hash_key, data, len(data))
        mix(state, mask, _BLOCK)
        return bytes(state)

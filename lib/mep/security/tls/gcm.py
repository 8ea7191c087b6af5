"""AES-GCM (NIST SP 800-38D) with a 12-byte nonce, built on `cryptolib`'s ECB."""

import struct

import cryptolib

from ...runtime import fastest
from .. import same
from . import Surprise

_ECB = 1
_BLOCK = 16
_REDUCTION = 0xE1 << 120


def absorb(state: bytearray, key: bytes, data: bytes, size: int) -> None:
    """GHASH: add each block to `state`, and multiply by `key` in GF(2^128)."""
    total = int.from_bytes(state, "big")
    for at in range(0, size, _BLOCK):
        factor = total ^ int.from_bytes(data[at : at + _BLOCK], "big")
        power, total = int.from_bytes(key, "big"), 0
        for bit in range(127, -1, -1):
            total ^= power * (factor >> bit & 1)
            power = power >> 1 ^ _REDUCTION * (power & 1)
    state[:] = total.to_bytes(_BLOCK, "big")


def mix(target: bytearray, source: bytes, size: int) -> None:
    for index in range(size):
        target[index] ^= source[index]


_absorb = fastest("mep.security.tls.gcm_viper", absorb)
_mix = fastest("mep.security.tls.gcm_viper", mix)


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % _BLOCK)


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
        _mix(result, stream[_BLOCK:], len(result))
        return stream[:_BLOCK], bytes(result)

    def _tag(self, mask: bytes, cipher: bytes, header: bytes) -> bytes:
        data = (
            _padded(header)
            + _padded(cipher)
            + struct.pack(">4I", 0, 8 * len(header), 0, 8 * len(cipher))
        )
        state = bytearray(_BLOCK)
        _absorb(state, self._hash_key, data, len(data))
        _mix(state, mask, _BLOCK)
        return bytes(state)

"""SHA-384 (FIPS 180-4), for runtimes whose `hashlib` lacks it.

A 64-bit word is held as two of 32 bits, the high one first.
"""

import struct
from array import array

from .. import twins

_BLOCK = 128
_LENGTH_SIZE = 16
_DIGEST_WORDS = 12
_ROUNDS = 80


def _roots(degree: int, first: int, count: int) -> "array[int]":
    """64 bits of the fractional part of the root of each of `count` primes, from `first` on.

    Written out, the constants would stay in the heap twice: as text and as words.
    """
    words, number = array("I", bytes(8 * count)), first
    for at in range(0, 2 * count, 2):
        while not all(number % divisor for divisor in range(2, min(number, 21))):
            number += 1  # the last prime is 409, which is below 21 squared
        root, better = 9 << 64, 8 << 64
        while better < root:  # Newton's method, from above
            root = better
            better = (
                (degree - 1) * root + (number << 64 * degree) // root ** (degree - 1)
            ) // degree
        words[at], words[at + 1] = root >> 32 & 0xFFFFFFFF, root & 0xFFFFFFFF
        number += 1
    return words


_START = _roots(2, 23, 8)
_CONSTANTS = _roots(3, 2, _ROUNDS)
del _roots

compress = twins("tls.sha384").compress


def sha384(data: bytes) -> bytes:
    padding = bytes(-(len(data) + 1 + _LENGTH_SIZE) % _BLOCK + _LENGTH_SIZE - 4)
    padded = data + b"\x80" + padding + struct.pack(">I", 8 * len(data))
    state = _START[:]
    scratch = _CONSTANTS + _START  # as long as the viper twin needs: 80 words and 8
    for at in range(0, len(padded), _BLOCK):
        compress(state, _CONSTANTS, padded[at : at + _BLOCK], scratch)
    return struct.pack(">12I", *state[:_DIGEST_WORDS])

"""SHA-384 (FIPS 180-4), for runtimes whose `hashlib` lacks it.

A 64-bit word is held as two of 32 bits, the high one first.
"""

import struct
from array import array

from ...runtime import fastest

_BLOCK = 128
_LENGTH_SIZE = 16
_DIGEST_WORDS = 12
_ROUNDS = 80
_MASK = (1 << 64) - 1


def _words(text: str) -> "array[int]":
    return array("I", [int(text[at : at + 8], 16) for at in range(0, len(text), 8)])


# The fractional parts of the square roots of the ninth to the sixteenth prime.
_START = _words(
    "cbbb9d5dc1059ed8629a292a367cd5079159015a3070dd17152fecd8f70e593967332667ffc00b31"
    "8eb44a8768581511db0c2e0d64f98fa747b5481dbefa4fa4"
)
# Those of the cube roots of the first eighty primes.
_CONSTANTS = _words(
    "428a2f98d728ae227137449123ef65cdb5c0fbcfec4d3b2fe9b5dba58189dbbc3956c25bf348b538"
    "59f111f1b605d019923f82a4af194f9bab1c5ed5da6d8118d807aa98a303024212835b0145706fbe"
    "243185be4ee4b28c550c7dc3d5ffb4e272be5d74f27b896f80deb1fe3b1696b19bdc06a725c71235"
    "c19bf174cf692694e49b69c19ef14ad2efbe4786384f25e30fc19dc68b8cd5b5240ca1cc77ac9c65"
    "2de92c6f592b02754a7484aa6ea6e4835cb0a9dcbd41fbd476f988da831153b5983e5152ee66dfab"
    "a831c66d2db43210b00327c898fb213fbf597fc7beef0ee4c6e00bf33da88fc2d5a79147930aa725"
    "06ca6351e003826f142929670a0e6e7027b70a8546d22ffc2e1b21385c26c9264d2c6dfc5ac42aed"
    "53380d139d95b3df650a73548baf63de766a0abb3c77b2a881c2c92e47edaee692722c851482353b"
    "a2bfe8a14cf10364a81a664bbc423001c24b8b70d0f89791c76c51a30654be30d192e819d6ef5218"
    "d69906245565a910f40e35855771202a106aa07032bbd1b819a4c116b8d2d0c81e376c085141ab53"
    "2748774cdf8eeb9934b0bcb5e19b48a8391c0cb3c5c95a634ed8aa4ae3418acb5b9cca4f7763e373"
    "682e6ff3d6b2b8a3748f82ee5defb2fc78a5636f43172f6084c87814a1f0ab728cc702081a6439ec"
    "90befffa23631e28a4506cebde82bde9bef9a3f7b2c67915c67178f2e372532bca273eceea26619c"
    "d186b8c721c0c207eada7dd6cde0eb1ef57d4f7fee6ed17806f067aa72176fba0a637dc5a2c898a6"
    "113f9804bef90dae1b710b35131c471b28db77f523047d8432caab7b40c724933c9ebe0a15c9bebc"
    "431d67c49c100d4c4cc5d4becb3e42b6597f299cfc657e2a5fcb6fab3ad6faec6c44198c4a475817"
)


def _turn(word: int, by: int) -> int:
    return (word >> by | word << 64 - by) & _MASK


def compress(state: "array[int]", constants: "array[int]", block: bytes, _: "array[int]") -> None:
    schedule = list(struct.unpack(">16Q", block))
    for n in range(16, _ROUNDS):
        early, late = schedule[n - 15], schedule[n - 2]
        early = _turn(early, 1) ^ _turn(early, 8) ^ early >> 7
        late = _turn(late, 19) ^ _turn(late, 61) ^ late >> 6
        schedule.append((schedule[n - 16] + early + schedule[n - 7] + late) & _MASK)

    before = [state[n] << 32 | state[n + 1] for n in range(0, 16, 2)]
    a, b, c, d, e, f, g, h = before
    for n in range(_ROUNDS):
        first = h + (_turn(e, 14) ^ _turn(e, 18) ^ _turn(e, 41)) + (g ^ e & (f ^ g))
        first += (constants[2 * n] << 32 | constants[2 * n + 1]) + schedule[n]
        second = (_turn(a, 28) ^ _turn(a, 34) ^ _turn(a, 39)) + (a & b | c & (a | b))
        a, b, c, d, e, f, g, h = (first + second) & _MASK, a, b, c, (d + first) & _MASK, e, f, g
    for n, word in enumerate((a, b, c, d, e, f, g, h)):
        state[2 * n], state[2 * n + 1] = divmod((before[n] + word) & _MASK, 1 << 32)


_compress = fastest("mep.security.tls.sha384_viper", compress)


def sha384(data: bytes) -> bytes:
    padding = bytes(-(len(data) + 1 + _LENGTH_SIZE) % _BLOCK + _LENGTH_SIZE - 4)
    padded = data + b"\x80" + padding + struct.pack(">I", 8 * len(data))
    state = _START[:]
    scratch = _CONSTANTS + _START  # as long as the viper twin needs: 80 words and 8
    for at in range(0, len(padded), _BLOCK):
        _compress(state, _CONSTANTS, padded[at : at + _BLOCK], scratch)
    return struct.pack(">12I", *state[:_DIGEST_WORDS])

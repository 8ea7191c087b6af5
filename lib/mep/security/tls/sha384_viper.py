"""The viper twin of `sha384_plain`.

Each 64-bit word is a pair `h`, `l`. A sum of several gathers the two 16-bit halves of its low words
apart, so that the carry needs no comparison and no branch. Viper's calls are too slow for helpers.
"""

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    ptr8 = bytearray
    ptr32 = list[int]
    uint = int


@micropython.viper
def _schedule(w: ptr32, block: ptr8):
    for n in range(32):
        at = 4 * n
        w[n] = block[at] << 24 | block[at + 1] << 16 | block[at + 2] << 8 | block[at + 3]
    n = 32
    while n < 160:
        h = uint(w[n - 30])
        l = uint(w[n - 29])
        high = (h >> 1 | l << 31) ^ (h >> 8 | l << 24) ^ h >> 7
        x = (l >> 1 | h << 31) ^ (l >> 8 | h << 24) ^ (l >> 7 | h << 25)
        h = uint(w[n - 4])
        l = uint(w[n - 3])
        high += (h >> 19 | l << 13) ^ (l >> 29 | h << 3) ^ h >> 6
        y = (l >> 19 | h << 13) ^ (h >> 29 | l << 3) ^ (l >> 6 | h << 26)
        h = uint(w[n - 31])
        l = uint(w[n - 13])
        low = (x & 0xFFFF) + (y & 0xFFFF) + (h & 0xFFFF) + (l & 0xFFFF)
        middle = (x >> 16 & 0xFFFF) + (y >> 16 & 0xFFFF) + (h >> 16) + (l >> 16) + (low >> 16)
        w[n] = high + uint(w[n - 32]) + uint(w[n - 14]) + (middle >> 16)
        w[n + 1] = x + y + h + l
        n += 2


@micropython.viper
def _rounds(w: ptr32, constants: ptr32):
    """The working words a to h follow the schedule in `w`, as a ring that turns once a round."""
    turn = 0
    for step in range(80):
        a = 160 + turn
        b = 160 + (turn + 2 & 15)
        c = 160 + (turn + 4 & 15)
        d = 160 + (turn + 6 & 15)
        e = 160 + (turn + 8 & 15)
        f = 160 + (turn + 10 & 15)
        g = 160 + (turn + 12 & 15)
        turn = turn + 14 & 15
        last = 160 + turn
        n = 2 * step

        h = uint(w[e])
        l = uint(w[e + 1])
        high = (h >> 14 | l << 18) ^ (h >> 18 | l << 14) ^ (l >> 9 | h << 23)
        high += uint(w[g] ^ w[e] & (w[f] ^ w[g])) + uint(w[last] + constants[n] + w[n])
        x = (l >> 14 | h << 18) ^ (l >> 18 | h << 14) ^ (h >> 9 | l << 23)
        y = uint(w[g + 1] ^ w[e + 1] & (w[f + 1] ^ w[g + 1]))
        h = uint(constants[n + 1])
        l = uint(w[n + 1])
        z = uint(w[last + 1])
        low = (x & 0xFFFF) + (y & 0xFFFF) + (h & 0xFFFF) + (l & 0xFFFF) + (z & 0xFFFF)
        middle = (x >> 16 & 0xFFFF) + (y >> 16) + (h >> 16) + (l >> 16) + (z >> 16)

        x = uint(w[d + 1])
        y = low + (x & 0xFFFF)
        z = middle + (x >> 16) + (y >> 16)
        w[d] = high + uint(w[d]) + (z >> 16)
        w[d + 1] = z << 16 | y & 0xFFFF

        h = uint(w[a])
        l = uint(w[a + 1])
        high += (h >> 28 | l << 4) ^ (l >> 2 | h << 30) ^ (l >> 7 | h << 25)
        high += uint(w[a] & w[b] | w[c] & (w[a] | w[b]))
        x = (l >> 28 | h << 4) ^ (h >> 2 | l << 30) ^ (h >> 7 | l << 25)
        y = uint(w[a + 1] & w[b + 1] | w[c + 1] & (w[a + 1] | w[b + 1]))
        low += (x & 0xFFFF) + (y & 0xFFFF)
        middle += (x >> 16 & 0xFFFF) + (y >> 16) + (low >> 16)
        w[last] = high + (middle >> 16)
        w[last + 1] = middle << 16 | low & 0xFFFF


@micropython.viper
def compress(state: ptr32, constants: object, block: object, scratch: object):
    w = ptr32(scratch)
    for n in range(16):
        w[160 + n] = state[n]
    _schedule(scratch, block)
    _rounds(scratch, constants)
    for word in range(8):
        n = 2 * word
        x = uint(state[n + 1])
        y = uint(w[161 + n])
        carry = (x >> 16) + (y >> 16) + ((x & 0xFFFF) + (y & 0xFFFF) >> 16) >> 16
        state[n] = uint(state[n] + w[160 + n]) + carry
        state[n + 1] = x + y

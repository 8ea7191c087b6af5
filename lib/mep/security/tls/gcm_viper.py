"""The viper twins of `gcm_plain`. No branch or address depends on the data.

Words are kept to 32 bits by hand, since a machine word may have 64.
"""

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    ptr8 = bytearray
    uint = int


@micropython.viper
def absorb(state: ptr8, key: ptr8, data: ptr8, size: int):
    ones = uint(0xFFFF) << 16 | uint(0xFFFF)
    reduction = uint(0xE1) << 24
    k0 = uint(key[0] << 24 | key[1] << 16 | key[2] << 8 | key[3])
    k1 = uint(key[4] << 24 | key[5] << 16 | key[6] << 8 | key[7])
    k2 = uint(key[8] << 24 | key[9] << 16 | key[10] << 8 | key[11])
    k3 = uint(key[12] << 24 | key[13] << 16 | key[14] << 8 | key[15])
    at = 0
    while at < size:
        p0 = k0
        p1 = k1
        p2 = k2
        p3 = k3
        t0 = t1 = t2 = t3 = uint(0)
        for index in range(16):
            byte = state[index] ^ data[at + index]
            for bit in range(8):
                chosen = uint(0 - (byte >> 7 - bit & 1))
                t0 ^= p0 & chosen
                t1 ^= p1 & chosen
                t2 ^= p2 & chosen
                t3 ^= p3 & chosen
                carried = uint(0) - (p3 & 1)
                p3 = (p3 >> 1 | p2 << 31) & ones
                p2 = (p2 >> 1 | p1 << 31) & ones
                p1 = (p1 >> 1 | p0 << 31) & ones
                p0 = p0 >> 1 ^ reduction & carried
        for index in range(4):
            shift = 24 - 8 * index
            state[index] = t0 >> shift
            state[4 + index] = t1 >> shift
            state[8 + index] = t2 >> shift
            state[12 + index] = t3 >> shift
        at += 16


@micropython.viper
def mix(target: ptr8, source: ptr8, size: int):
    for index in range(size):
        target[index] = target[index] ^ source[index]

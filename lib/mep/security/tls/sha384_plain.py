"""SHA-384's work on one block, for where viper cannot run."""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_ROUNDS = 80
_MASK = (1 << 64) - 1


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

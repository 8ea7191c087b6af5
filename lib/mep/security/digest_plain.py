"""The inner loops of the digest and of RC4, for where viper cannot run."""

_BLOCK = 192
_ORDERED = bytes(range(256))


def _terms(key_bit: int) -> bytes:
    """What a step adds, for each sum of a cell's value and its number."""
    flipped = [~total & 0xFF for total in range(256 + 7)]
    return bytes((n << 1 | n >> 7 if key_bit else -(n >> 1 | n << 7)) & 0xFF for n in flipped)


_TERMS = _terms(0), _terms(1)


def stir(cells: bytearray, key: bytes, data: bytes, size: int) -> None:
    """Each byte of the key steers one round of the eight cells, from the last."""
    c0, c1, c2, c3, c4, c5, c6, c7 = cells
    carried, whole = 0, size & ~7
    for at in range(0, whole, 8):
        bits = key[at % _BLOCK >> 3 & 15]
        d0, d1, d2, d3, d4, d5, d6, d7 = data[at : at + 8]
        c7 = (carried + d0 + _TERMS[bits & 1][c7 + 7]) & 0xFF
        c6 = (c7 + d1 + _TERMS[bits >> 1 & 1][c6 + 6]) & 0xFF
        c5 = (c6 + d2 + _TERMS[bits >> 2 & 1][c5 + 5]) & 0xFF
        c4 = (c5 + d3 + _TERMS[bits >> 3 & 1][c4 + 4]) & 0xFF
        c3 = (c4 + d4 + _TERMS[bits >> 4 & 1][c3 + 3]) & 0xFF
        c2 = (c3 + d5 + _TERMS[bits >> 5 & 1][c2 + 2]) & 0xFF
        c1 = (c2 + d6 + _TERMS[bits >> 6 & 1][c1 + 1]) & 0xFF
        c0 = carried = (c1 + d7 + _TERMS[bits >> 7][c0]) & 0xFF
    cells[:] = bytes((c0, c1, c2, c3, c4, c5, c6, c7))
    for step in range(size - whole):  # a last round that is cut short
        cell, terms = 7 - step, _TERMS[key[whole % _BLOCK >> 3 & 15] >> step & 1]
        cells[cell] = carried = (carried + data[whole + step] + terms[cells[cell] + cell]) & 0xFF


def scramble(box: bytearray, key: bytes, data: bytearray, size: int) -> None:
    """XOR `data` with the stream of a 16-byte key. `box` is 256 bytes of working space."""
    box[:] = _ORDERED
    j = 0
    for i in range(256):
        held = box[i]
        j = (j + held + key[i & 15]) & 0xFF
        box[i], box[j] = box[j], held
    j = 0
    for index in range(size):
        i = (index + 1) & 0xFF
        held = box[i]
        j = (j + held) & 0xFF
        box[i], box[j] = box[j], held
        data[index] ^= box[(box[i] + held) & 0xFF]

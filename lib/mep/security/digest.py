"""The guide's eight-byte authentication digest (Appendix A).

Each message byte is stirred into one of eight cells, steered by one bit of the key. A block
takes the key's 128 bits one and a half times, and the last block is padded with zeros.
"""

from ..runtime import fastest

SIZE = 8
_BLOCK = 192


def stir(cells: bytearray, key: bytes, data: bytes, size: int) -> None:
    carried = 0
    for index in range(size):
        step = index % _BLOCK
        cell = 7 - (step & 7)
        flipped = ~(cells[cell] + cell) & 0xFF
        if key[step >> 3 & 15] >> (step & 7) & 1:
            carried += flipped << 1 | flipped >> 7
        else:
            carried -= flipped >> 1 | flipped << 7
        cells[cell] = carried = (carried + data[index]) & 0xFF


_stir = fastest("mep.security.digest_viper", stir)


def digest(key: bytes, data: bytes) -> bytes:
    padded = data + bytes(-len(data) % _BLOCK)
    cells = bytearray(SIZE)
    _stir(cells, key, padded, len(padded))
    return bytes(cells)

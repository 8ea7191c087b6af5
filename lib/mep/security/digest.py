"""The guide's eight-byte authentication digest (Appendix A).

Each message byte is stirred into one of eight cells, steered by one bit of the key. A block
takes the key's 128 bits one and a half times, and the last block is padded with zeros.
"""

from . import twins

SIZE = 8
_BLOCK = 192


stir = twins("digest").stir


def digest(key: bytes, data: bytes) -> bytes:
    padded = data + bytes(-len(data) % _BLOCK)
    cells = bytearray(SIZE)
    stir(cells, key, padded, len(padded))
    return bytes(cells)

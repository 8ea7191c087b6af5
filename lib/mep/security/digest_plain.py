"""The inner loops of the digest and of RC4, for where viper cannot run."""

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


def scramble(box: bytearray, key: bytes, data: bytearray, size: int) -> None:
    """XOR `data` with the stream of a 16-byte key. `box` is 256 bytes of working space."""
    box[:] = bytes(range(256))
    j = 0
    for i in range(256):
        j = (j + box[i] + key[i & 15]) & 0xFF
        box[i], box[j] = box[j], box[i]
    j = 0
    for index in range(size):
        i = (index + 1) & 0xFF
        j = (j + box[i]) & 0xFF
        box[i], box[j] = box[j], box[i]
        data[index] ^= box[(box[i] + box[j]) & 0xFF]

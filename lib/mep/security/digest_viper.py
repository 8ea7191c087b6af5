"""The viper twins of `digest_plain`. Viper does not take `-> None`."""

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    ptr8 = bytearray


@micropython.viper
def stir(cells: ptr8, key: ptr8, data: ptr8, size: int):
    carried = 0
    step = 0
    for index in range(size):
        cell = 7 - (step & 7)
        flipped = ((cells[cell] + cell) & 0xFF) ^ 0xFF
        if key[step >> 3 & 15] >> (step & 7) & 1:
            carried += flipped << 1 | flipped >> 7
        else:
            carried -= flipped >> 1 | flipped << 7
        carried = (carried + data[index]) & 0xFF
        cells[cell] = carried
        step += 1
        if step == 192:
            step = 0


@micropython.viper
def scramble(box: ptr8, key: ptr8, data: ptr8, size: int):
    for i in range(256):
        box[i] = i
    j = 0
    for i in range(256):
        held = box[i]
        j = (j + held + key[i & 15]) & 0xFF
        box[i] = box[j]
        box[j] = held
    j = 0
    for index in range(size):
        i = (index + 1) & 0xFF
        held = box[i]
        j = (j + held) & 0xFF
        box[i] = box[j]
        box[j] = held
        data[index] = data[index] ^ box[(box[i] + held) & 0xFF]

"""Finds the MicroPython image, and tells which board it is for."""

import os
from pathlib import Path

from rp2040py.device.load_flash import UF2_BLOCK_SIZE, decode_block

_NAMES = {b"Raspberry Pi Pico with RP2040": "pico", b"Raspberry Pi Pico W with RP2040": "pico_w"}


def image():
    path = os.environ.get("MEP_UF2")
    if not path:
        raise RuntimeError("set MEP_UF2 to a MicroPython image for the Pico or the Pico W")
    return Path(path)


def board_name(uf2):
    program = b"".join(block.payload for block in blocks(uf2))
    for text, name in _NAMES.items():
        if text in program:
            return name
    raise ValueError(f"{uf2} is not MicroPython for the Pico or the Pico W")


def blocks(uf2):
    data = Path(uf2).read_bytes()
    starts = range(0, len(data), UF2_BLOCK_SIZE)
    return [decode_block(data[at : at + UF2_BLOCK_SIZE]) for at in starts]

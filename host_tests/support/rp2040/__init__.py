"""A stock MicroPython image on an emulated RP2040, wired to the emulated meter."""

from .board import Board
from .repl import DeviceError
from .uf2 import board_name, image

__all__ = ["Board", "DeviceError", "board_name", "image"]

"""A stock MicroPython image on an emulated RP2040, wired to the emulated meter."""

from .board import Board
from .memory import STACK_SIZE
from .network import HOME
from .repl import DeviceError
from .uf2 import board_name, image

__all__ = ["HOME", "STACK_SIZE", "Board", "DeviceError", "board_name", "image"]

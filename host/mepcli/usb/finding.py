"""Which serial port a board is on, also after it has left the bus and come back."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from serial.tools import list_ports

from . import BoardError
from .chips import RP2

_PICO = (0x2E8A, 0x0005)  # the vendor and product of MicroPython on an RP2
_ESP32_VENDORS = (0x303A, 0x10C4, 0x1A86, 0x0403)  # Espressif, and the makers of serial bridges
_LOOK_S = 0.1

T = TypeVar("T")


@dataclass(frozen=True)
class Port:
    name: str
    serial_number: str | None = None

    def device(self) -> str:
        """Its name now: a board that resets may come back under another."""
        if self.serial_number:
            same = [
                p.device for p in list_ports.comports() if p.serial_number == self.serial_number
            ]
            if len(same) == 1:  # cheap bridges all have the same number
                return same[0]
        return self.name


def named(name: str) -> Port:
    numbers = {port.device: port.serial_number for port in list_ports.comports()}
    return Port(name, numbers.get(name) or numbers.get(os.path.realpath(name)))


def candidates(chip: str | None) -> list[Port]:
    """The ports that could be a board with this chip, or with any."""
    return [
        Port(port.device, port.serial_number)
        for port in sorted(list_ports.comports(), key=lambda port: port.device)
        if (chip in (None, *RP2) and (port.vid, port.pid) == _PICO)
        or (chip not in RP2 and port.vid in _ESP32_VENDORS)
    ]


def find(name: str | None, chip: str | None = None) -> Port:
    if name is not None:
        return named(name)
    found = candidates(chip)
    if len(found) > 1:
        names = ", ".join(port.name for port in found)
        raise BoardError(f"several ports could be the board ({names}): choose one with --port")
    if not found:
        hint = ". A new Pico needs --image, and BOOTSEL held while it is plugged in"
        raise BoardError(
            "no board found: plug it in with a cable that carries data, or give --port"
            + hint * (chip in RP2)
        )
    return found[0]


def wait_for(look: Callable[[], T | None], timeout_s: float, otherwise: str) -> T:
    deadline = time.monotonic() + timeout_s
    while (found := look()) is None:
        if time.monotonic() > deadline:
            raise BoardError(otherwise)
        time.sleep(_LOOK_S)
    return found

"""The meter's port under MicroPython's unix port, which has no `machine.UART`."""

import select
import termios

from mep.runtime import Clock
from mep.streams import UartStream

from . import SettingsError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_INPUT_SPEED, _OUTPUT_SPEED = 4, 5


class _Tty:
    """As much of a UART as the library uses."""

    def __init__(self, path: str, baud: int) -> None:
        terminal: Any = termios
        try:
            self._file = open(path, "r+b")  # noqa: SIM115
            terminal.setraw(self._file.fileno())
            self.init(baud)
        except (OSError, ValueError):
            raise SettingsError(f"{path} cannot be opened as a serial port at {baud} baud")
        self._poll = select.poll()
        self._poll.register(self._file, select.POLLIN)
        self.write = self._file.write

    def init(self, baudrate: int, **_: int) -> None:
        terminal: Any = termios
        if not hasattr(terminal, f"B{baudrate}"):
            raise ValueError
        mode = terminal.tcgetattr(self._file.fileno())
        mode[_INPUT_SPEED] = mode[_OUTPUT_SPEED] = getattr(terminal, f"B{baudrate}")
        terminal.tcsetattr(self._file.fileno(), terminal.TCSANOW, mode)

    def any(self) -> int:
        return 512 if self._poll.poll(0) else 0

    def read(self, most: int) -> bytes:
        data = bytearray()
        while len(data) < most and self.any() and (byte := self._file.read(1)):
            data += byte
        return bytes(data)


class TtyPort(UartStream):
    """The kernel raises RTS, which serves as ENABLE, for as long as the device is open."""

    settle_ms = 0

    def __init__(self, path: "str | None", baud: int, clock: Clock) -> None:
        if path is None:
            raise SettingsError("meter.port is missing: name the serial device")
        super().__init__(_Tty(path, baud), clock)

    def enable(self, on: bool) -> None:
        """This runtime cannot move RTS."""

    def power(self, on: bool) -> None:
        """The adapter powers its own transceiver."""

"""The meter's port on a board: a UART, ENABLE, and the transceiver's power."""

from machine import UART, Pin

from mep.errors import PortError
from mep.runtime import Clock
from mep.streams import UartStream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RECEIVE_BUFFER = 1024  # an echo and a reply; the default of 256 is less than one frame
_SEND_BUFFER = 512


class BoardPort(UartStream):
    settle_ms = 1000

    def __init__(self, board: "Any", baud: int, clock: Clock) -> None:
        self._board = board
        self._baud = baud
        self._enable = Pin(board.ENABLE, Pin.OUT, value=1)
        self._power = None
        self._closed = False
        if board.TRANSCEIVER_POWER is not None:
            self._power = Pin(board.TRANSCEIVER_POWER, Pin.OUT, value=0)
        super().__init__(self._open(), clock)

    def enable(self, on: bool) -> None:
        self._enable.value(not on and self._powered())  # the transceiver inverts it

    def power(self, on: bool) -> None:
        """Without a power pin, this restarts the UART alone."""
        self._uart.deinit()
        self._closed = True
        if self._power:
            self._power.value(on)
        # A high input would keep a latched-up transceiver alive through its protection diodes.
        self.enable(False)
        Pin(self._board.METER_TX, Pin.OUT, value=on or not self._power)
        if on:
            self._reopen()

    def write(self, data: bytes) -> None:
        if self._closed:  # a peripheral's task goes on while recovery has the UART off
            raise PortError("the transceiver is being restarted")
        super().write(data)

    def _waiting(self) -> "bytes | None":
        return None if self._closed else super()._waiting()

    def set_baud(self, baud: int) -> None:
        self._baud = baud
        self._uart.deinit()
        self._reopen()

    def _reopen(self) -> None:
        self._uart = self._open()
        self._any, self._closed = self._uart.any, False

    def _powered(self) -> bool:
        return not self._power or bool(self._power.value())

    def _open(self) -> UART:
        return UART(
            self._board.METER_UART,
            baudrate=self._baud,
            tx=Pin(self._board.METER_TX),
            rx=Pin(self._board.METER_RX),
            txbuf=_SEND_BUFFER,
            rxbuf=_RECEIVE_BUFFER,
        )

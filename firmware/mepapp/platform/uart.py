"""The meter's port on a board: a UART, ENABLE, and the transceiver's power."""

import asyncio
import time

from machine import UART, Pin

from mep.errors import PortError
from mep.runtime import Clock
from mep.streams import UartStream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BUFFER = 512  # the default of 256 is less than one frame
_SMALLEST_BUFFER = 132  # that an ESP32 takes


class BoardPort(UartStream):
    settle_ms = 1000

    def __init__(self, board: "Any", baud: int, only_reads: bool = False) -> None:
        """`only_reads` says that every request is a read without TLS, and so is short."""
        self._longest = _SMALLEST_BUFFER if only_reads else _BUFFER
        self.clock: Any = Clock()
        # Without a frame of its own for each task that sleeps.
        self.clock.sleep = getattr(asyncio, "sleep_ms", self.clock.sleep)  # type: ignore[method-assign]
        self.up_at = 0  # when what was last switched on will have settled
        self._number, self._tx, self._rx = board.METER_UART, board.METER_TX, board.METER_RX
        self._baud = baud
        self._enable = Pin(board.ENABLE, Pin.OUT, value=1)
        self._power = None
        self._closed = False
        if board.TRANSCEIVER_POWER is not None:
            self._power = Pin(board.TRANSCEIVER_POWER, Pin.OUT, value=0)
        super().__init__(self._open(), self.clock)

    def enable(self, on: bool) -> None:
        self._enable.value(not on and self._powered())  # the transceiver inverts it

    def enable_in_time(self) -> None:
        """For a start, which has other things to do while the transceiver and ENABLE settle."""
        time.sleep(max(self.up_at - self.clock.now(), 0) / 1000)
        self.enable(True)
        self.up_at = self.clock.now() + self.settle_ms

    def power(self, on: bool) -> None:
        """Without a power pin, this restarts the UART alone."""
        self._uart.deinit()
        self._closed = True
        if self._power:
            self._power.value(on)
        # A high input would keep a latched-up transceiver alive through its protection diodes.
        self.enable(False)
        Pin(self._tx, Pin.OUT, value=on or not self._power)
        if on:
            self._reopen()
            self.up_at = self.clock.now() + self.settle_ms

    def write(self, data: bytes) -> None:
        if self._closed:  # a peripheral's task goes on while recovery has the UART off
            raise PortError("the transceiver is being restarted")
        super().write(data)

    def _waiting(self) -> "bytes | None":
        return None if self._closed else super()._waiting()

    def set_baud(self, baud: int) -> None:
        if baud != self._baud:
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
            self._number,
            baudrate=self._baud,
            tx=Pin(self._tx),
            rx=Pin(self._rx),
            txbuf=self._longest,
            rxbuf=_BUFFER,
        )

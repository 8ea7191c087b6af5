"""UART0 with both FIFOs, their interrupts, and the time that a byte takes.

rp2040py's own sends in no time, and raises its transmit interrupt for ever.
"""

from collections import deque

from rp2040py.peripherals import uart
from rp2040py.peripherals.reset import RESET, RESET_UART0
from rp2040py.peripherals.uart import RPUART, UARTRXINTR, UARTTXINTR

_UART0 = 0x40034
_DEPTH = 32
_LEVEL = 4  # at which MicroPython has either FIFO interrupt
_TIMEOUT_BITS = 32
_TIMEOUT_INTERRUPT = 1 << 6
_BUSY = 1 << 3
_TX_FULL = 1 << 5
_FROM_USB_PLL = 2


class Uart(RPUART):
    """Takes the place of the chip's UART0. `on_byte` is called as each byte starts to leave."""

    def __init__(self, mcu):
        stock = mcu.uart[0]
        super().__init__(mcu, stock.name, stock.irq, stock.dreq)
        self._sending = deque()  # the byte on the wire, then the FIFO
        self._sent = mcu.clock.create_alarm(self._on_sent)
        self._quiet = mcu.clock.create_alarm(self._on_quiet)
        mcu.uart[0] = mcu.peripherals[_UART0] = self
        self._write_resets = mcu.resets.write_uint32
        mcu.resets.write_uint32 = self._on_resets_write

    @property
    def baud_rate(self):
        source = self.rp2040.clocks.peri_ctrl >> 5 & 7
        hertz = 48e6 if source == _FROM_USB_PLL else 125e6
        return hertz / (16 * max(1, self.baud_divider))

    @property
    def flags(self):
        count = len(self._sending)
        sending = _BUSY * (count > 0) | uart.TXFE * (count <= 1) | _TX_FULL * (count > _DEPTH)
        return super().flags & ~uart.TXFE | sending

    def reset(self):
        super().reset()
        self._sending.clear()
        self._sent.cancel()
        self._quiet.cancel()

    def check_interrupts(self):
        if self.rx_fifo.item_count < _LEVEL:
            self._interrupt_status &= ~UARTRXINTR
        if self.rx_fifo.empty:
            self._interrupt_status &= ~_TIMEOUT_INTERRUPT
        self.rp2040.set_interrupt(self.irq, bool(self._interrupt_status & self._interrupt_mask))

    def feed_byte(self, value):
        super().feed_byte(value)
        self._quiet.schedule(_TIMEOUT_BITS * 1e9 / self.baud_rate)

    def write_uint32(self, offset, value):
        if offset != uart.UARTDR:
            super().write_uint32(offset, value)
        elif self.enabled and len(self._sending) <= _DEPTH:
            self._sending.append(value & 0xFF)
            if len(self._sending) == 1:
                self._start()

    def _start(self):
        self._sent.schedule(10 * 1e9 / self.baud_rate)
        if self.on_byte:
            self.on_byte(self._sending[0])

    def _on_sent(self):
        self._sending.popleft()
        if self._sending:
            self._start()
        if len(self._sending) == _LEVEL + 1:
            self._raise(UARTTXINTR)

    def _on_quiet(self):
        self._raise(_TIMEOUT_INTERRUPT)

    def _raise(self, interrupt):
        self._interrupt_status |= interrupt
        self.check_interrupts()

    def _on_resets_write(self, offset, value):
        self._write_resets(offset, value)
        if offset == RESET and value & RESET_UART0:
            self.reset()

"""Joins the board's UART and control pins to a meter's line."""

from rp2040py.gpio_pin import GPIOPinState

from mepsim.protocol import BITS_PER_BYTE

TX, RX, ENABLE, TRANSCEIVER_POWER = range(4)
_UART_FUNCTION = 2
_RATE_TOLERANCE = 0.04


class Wiring:
    """A byte is lost unless its pin belongs to the UART, and the UART is at the line's rate."""

    def __init__(self, chip, uart, line):
        self.last_rx_at = None
        self._chip = chip
        self._uart = uart
        self._line = line
        self._pins = chip.rp2040.gpio
        self._epoch = line.now
        self._due = chip.clock.create_alarm(self.deliver)
        uart.on_byte = self._send
        for gpio in (ENABLE, TRANSCEIVER_POWER):
            self._pins[gpio].add_listener(lambda *_: self.follow_pins())
        self.follow_pins()

    def follow_pins(self):
        """A pin that is not driven leaves its function off."""
        powered = self._pins[TRANSCEIVER_POWER].value == GPIOPinState.HIGH
        self._line.power_transceiver(self._now, powered)
        self._line.enable(self._now, self._pins[ENABLE].value == GPIOPinState.LOW)
        self.deliver()

    def deliver(self):
        """Hand over what has arrived, and wait for what is next."""
        now = self._now
        for byte in self._line.read(now):
            if self._carries(RX):
                self._uart.feed_byte(byte)
                self.last_rx_at = self._chip.now
        due = self._line.next_due(now)
        if due is None:
            self._due.cancel()
        else:
            self._due.schedule(max(10, (due - now) * 1e9))

    @property
    def _now(self):
        return self._epoch + self._chip.now

    def _send(self, byte):
        if self._carries(TX):
            self._line.write(self._now, bytes([byte]))
            self.deliver()

    def _carries(self, gpio):
        ratio = self._uart.baud_rate * self._line._byte_time / BITS_PER_BYTE
        return (
            self._uart.enabled
            and self._pins[gpio].function_select == _UART_FUNCTION
            and abs(ratio - 1) < _RATE_TOLERANCE
        )

"""USB's start-of-frame interrupt, which rp2040py lacks.

MicroPython counts frames before it sends what it printed while starting.
"""

from rp2040py.peripherals.usb import INTE, INTR_DEV_SOF, SOF_RD

_FRAME_NS = 1e6


class Frames:
    """They come only while the interrupt is enabled, so that an idle board costs nothing."""

    def __init__(self, usb, clock):
        self._usb = usb
        self._clock = clock
        self._next = clock.create_alarm(self._on_frame)
        self._read, usb.read_uint32 = usb.read_uint32, self._on_read
        self._write, usb.write_uint32 = usb.write_uint32, self._on_write

    def _on_frame(self):
        if self._usb._int_enable & INTR_DEV_SOF:
            self._usb._int_raw |= INTR_DEV_SOF
            self._usb.check_interrupts()
            self._next.schedule(_FRAME_NS)

    def _on_read(self, offset):
        if offset == SOF_RD:
            self._usb._int_raw &= ~INTR_DEV_SOF
            self._usb.check_interrupts()
        return self._read(offset)

    def _on_write(self, offset, value):
        self._write(offset, value)
        if offset == INTE and value & INTR_DEV_SOF:
            self._next.schedule(_FRAME_NS - self._clock.nanos % _FRAME_NS)

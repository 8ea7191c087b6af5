"""The computer's end of the board's USB serial port."""

from rp2040py.usb.cdc import USBCDC

from .frames import Frames


class Console:
    """Holds each read until there is something to send.

    rp2040py would answer it with nothing every 10 µs, and so never let the core sleep.
    """

    def __init__(self, chip):
        self.received = bytearray()
        self.lines = []
        self._chip = chip
        self._line_start = 0
        self._unsent = bytearray()
        self._room = 0  # in the read that the board has waiting
        self._usb = chip.rp2040.usb_ctrl
        self._cdc = USBCDC(self._usb)
        self._cdc.on_serial_data = self._on_data
        self._cdc.on_device_connected = self._flush
        self._other_read = self._usb.on_endpoint_read
        self._usb.on_endpoint_read = self._on_read
        Frames(self._usb, chip.clock)

    def send(self, data):
        self._unsent += data
        self._flush()

    def unplug(self):
        self._unsent.clear()
        self._room = 0

    def _on_read(self, endpoint, size):
        if endpoint == self._cdc._out_endpoint:
            self._room = size
            self._flush()
        else:
            self._other_read(endpoint, size)

    def _flush(self):
        if self._room and self._unsent and self._cdc.dtr:
            packet = self._unsent[: self._room]
            del self._unsent[: self._room]
            self._room = 0
            self._usb.endpoint_read_done(self._cdc._out_endpoint, packet)

    def _on_data(self, data):
        self.received += data
        while (end := self.received.find(b"\n", self._line_start)) >= 0:
            line = self.received[self._line_start : end].decode(errors="replace")
            self.lines.append((self._chip.now, line.rstrip("\r")))
            self._line_start = end + 1
        self._chip.pause()

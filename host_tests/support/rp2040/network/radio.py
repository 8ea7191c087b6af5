"""The CYW43439, as its driver sees it: joining, losing the network, and being an access point."""

import struct
from functools import partial

from rp2040py.external.cyw43 import bus
from rp2040py.gpio_pin import GPIOPinState

from .spi import Spi

SSID = bus._FAKE_AP_SSID.decode()  # the one network that a scan finds
PASSWORD = "correct horse"
STATION, ACCESS_POINT = 0, 1

_POWER = 23
_AIR_S = 0.002
_JOIN_S = 1
_SET_PASSPHRASE = 268
_NO_NETWORKS = 3
_KEYING_FAILED = 7
_CREDIT = 16  # packets that the driver may send unanswered. It ignores a grant of over 20.
_SEQUENCE_AT, _CHANNEL_AT, _CREDIT_AT = 4, 5, 9
_BDC_AT = bus.SDPCM_HEADER_LEN + 2
_ARGUMENT_AT = bus.SDPCM_HEADER_LEN + bus.IOCTL_HEADER_LEN


class Radio(bus.GSPIBus):
    """`joins` has the time of each join, and `access_point` the board's network's name, or None."""

    def __init__(self, mcu, timers):
        super().__init__()
        self.joins = []
        self.listeners = {}  # by interface: what hears the frames that the board sends
        self._timers = timers
        self._in_range = True
        self._joining = None
        self.power_off()
        Spi(mcu, self)
        mcu.gpio[_POWER].add_listener(lambda now, _: now == GPIOPinState.HIGH or self.power_off())

    def drop(self, seconds):
        """The router's Wi-Fi is gone for so long. The board must join it again by itself."""
        self._in_range = False
        self._timers.after(seconds, partial(setattr, self, "_in_range", True))
        if self.joined:
            self._leave()
            self._tell(bus.CYW43_EV_LINK)

    def send(self, interface, frame):
        """To the board. A frame is lost while that interface has no link."""

        def arrive():
            if self._is_up(interface):
                self.queue_rx_ethernet_frame(frame, interface=interface)

        self._timers.after(_AIR_S, arrive)

    def power_off(self):
        super().power_off()
        self._leave()
        self.access_point = self._own_name = None
        self._passphrase = b""
        self._sequence = self._granted = 0

    def _is_up(self, interface):
        return self.joined if interface == STATION else self.access_point is not None

    def _write_wlan(self, data):
        self._sequence = data[_SEQUENCE_AT] + 1
        if data[_CHANNEL_AT] & 0x0F == bus.DATA_HEADER:
            self._transmit(data[_BDC_AT + 2], data[_BDC_AT + bus.BDC_HEADER_LEN :])
        else:
            (command,) = struct.unpack_from("<I", data, bus.SDPCM_HEADER_LEN)
            super()._write_wlan(data)
            self._obey(command, data[_ARGUMENT_AT:])

    def _transmit(self, interface, frame):
        if self._is_up(interface) and interface in self.listeners:
            self._timers.after(_AIR_S, partial(self.listeners[interface], frame))
        if (self._granted - self._sequence) % 256 < _CREDIT // 2:
            self.queue_rx_packet(self._build_flow_control_response())

    def _activate_rx_packet(self, data):
        """rp2040py's credit grows with every packet received, until it wraps and stalls."""
        self._granted = (self._sequence + _CREDIT) % 256
        packet = bytearray(data)
        packet[_CREDIT_AT] = self._granted
        super()._activate_rx_packet(bytes(packet))

    def _write_backplane_memory(self, address, size, value):
        if size <= 4:  # anything longer is the chip's own firmware, which nothing here runs
            super()._write_backplane_memory(address, size, value)

    def _obey(self, command, argument):
        if command == _SET_PASSPHRASE:
            self._passphrase = argument[4 : 4 + argument[0]]
        elif command == bus.WLC_SET_SSID:
            self._leave()
            name = argument[4 : 4 + argument[0]]
            self._joining = self._timers.after(_JOIN_S, partial(self._join, name))
        elif command == bus.WLC_DISASSOC:
            self._leave()
        elif command == bus.WLC_SET_VAR:
            self._set(*argument.split(b"\0", 1))

    def _set(self, variable, value):
        if variable == b"bsscfg:ssid":
            self._own_name = value[8 : 8 + value[4]].decode()
        elif variable == b"bss":
            up = value[4]
            self.access_point = self._own_name if up else None
            self._tell(bus.CYW43_EV_LINK, flags=up, interface=ACCESS_POINT)

    def _queue_join_events(self):
        """rp2040py would join any network, at once. `_join` answers instead."""

    def _join(self, name):
        if not self._in_range or name != SSID.encode():
            self._tell(bus.CYW43_EV_SET_SSID, _NO_NETWORKS)
        elif self._passphrase != PASSWORD.encode():
            self._tell(bus.CYW43_EV_AUTH)
            self._tell(bus.CYW43_EV_PSK_SUP, _KEYING_FAILED)
        else:
            self.joined = True
            self.joins.append(self._timers.now)
            super()._queue_join_events()

    def _leave(self):
        self.joined = False
        if self._joining:
            self._joining.cancel()

    def _tell(self, event, status=bus.CYW43_STATUS_SUCCESS, **details):
        self.queue_rx_packet(self._build_async_event(event, status, **details))

"""A serial device or pyserial URL as the meter's port."""

import contextlib
import socket
from collections.abc import Iterator

import serial

from mep import serial_device
from mep.runtime import Clock
from mep.streams import UartStream
from mepapp.platform import SettingsError

LOOPBACK = "127.0.0.1"


def open_serial(name: str, baud: int) -> serial.Serial:
    try:
        return serial_device.open_serial(name, baud)
    except serial_device.BadPort as error:
        raise SettingsError(str(error)) from None


def free_tcp_port(host: str | None, port: int) -> int:
    """`port`, or with 0 any port, after checking that we can listen on it."""
    with (
        _listening(host, port) as (address, family),
        socket.create_server(address, family=family) as listener,
    ):
        return int(listener.getsockname()[1])


def check_udp_port(host: str | None, port: int) -> None:
    with (
        _listening(host, port) as (address, family),
        socket.socket(family, socket.SOCK_DGRAM) as listener,
    ):
        listener.bind(address)


@contextlib.contextmanager
def _listening(host: str | None, port: int) -> Iterator[tuple[tuple[str, int], int]]:
    host = host or LOOPBACK
    try:
        yield (host, port), socket.AF_INET6 if ":" in host else socket.AF_INET
    except OSError as error:
        reason = (error.strerror or str(error)).split(" (")[0]
        raise SettingsError(f"cannot listen on {host}:{port}: {reason}") from None


class SerialPort(UartStream):
    """RTS is wired to ENABLE. Cycling the transceiver reopens the device, as after unplugging."""

    settle_ms = 50

    def __init__(self, name: str, baud: int) -> None:
        super().__init__(open_serial(name, baud), Clock())

    def enable(self, on: bool) -> None:
        with contextlib.suppress(OSError):  # a pty has no RTS
            self._uart.rts = on

    def power(self, on: bool) -> None:
        with contextlib.suppress(OSError):  # if it stays closed, the next request says so
            if not on:
                self._uart.close()
            elif not self._uart.is_open:
                self._uart.open()


@contextlib.contextmanager
def opened(name: str | None, baud: int) -> Iterator[SerialPort]:
    if name is None:
        raise SettingsError("no port given: use --port, as in --port /dev/ttyUSB0")
    port = SerialPort(name, baud)
    try:
        yield port
    finally:
        port.power(False)

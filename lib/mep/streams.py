"""The byte stream under the link, and the adapter that makes one of a UART."""

from .errors import PortError
from .runtime import Clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    class Stream(Protocol):
        def write(self, data: bytes) -> None:
            """Start sending all of `data`, without pauses."""

        async def read(self, timeout_ms: int) -> bytes:
            """What has arrived, after waiting up to `timeout_ms` for a first byte."""


_LONGEST_POLL_MS = 20
_READ_SIZE = 512


class UartStream:
    """A stream over a `machine.UART` or a pyserial port.

    It polls, which behaves alike everywhere and loses nothing when a read is cancelled.
    The longer the line has been quiet, the less often it looks.
    """

    def __init__(self, uart: "Any", clock: Clock) -> None:
        self._uart = uart
        self._clock = clock
        self._any = getattr(uart, "any", None)
        if not self._any:
            uart.timeout = 0

    def write(self, data: bytes) -> None:
        try:
            written = self._uart.write(data)
        except OSError as error:
            raise PortError(f"the serial port failed: {error}")
        if written != len(data):
            raise PortError("the UART did not take a whole frame: give it txbuf=512")

    def set_baud(self, baud: int) -> None:
        try:
            if self._any:
                self._uart.init(baudrate=baud, txbuf=_READ_SIZE, rxbuf=2 * _READ_SIZE)
            else:
                self._uart.baudrate = baud
        except (OSError, ValueError):
            raise PortError(f"the serial port cannot run at {baud} baud")

    async def read(self, timeout_ms: int) -> bytes:
        start = self._clock.now()
        while True:
            data = self._waiting()
            if data:
                return data
            waited = self._clock.now() - start
            if waited >= timeout_ms:
                return b""
            await self._clock.sleep(min(1 + waited // 8, _LONGEST_POLL_MS, timeout_ms - waited))

    def _waiting(self) -> "bytes | None":
        try:
            # A machine.UART blocks for as long as bytes keep coming, unless told how many it has.
            count = self._any() if self._any else _READ_SIZE
            return self._uart.read(count) if count else None
        except OSError as error:
            raise PortError(f"the serial port failed: {error}")


def as_stream(port: "Any", clock: Clock) -> "Stream":
    """Wrap a UART or a pyserial port. Anything else is taken to be a stream already."""
    if hasattr(port, "any") or hasattr(port, "baudrate"):
        return UartStream(port, clock)
    stream: Stream = port
    return stream

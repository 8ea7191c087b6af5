"""Running code on a board, through mpremote's raw REPL."""

import ast
import contextlib
import io
import struct
import time
from collections.abc import Iterator
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from ..meter.port import open_serial
from . import BoardError
from .chips import Runtime, chip_in
from .finding import Port, wait_for

BAUD = 115200
_KNOCK_S = 1.0
_INTERRUPT, _RAW_MODE, _END = b"\r\x03", b"\r\x01", b"\x04"
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"

_DESCRIBE = """
import os, sys
try:
    from network import WLAN
except ImportError:
    WLAN = None
i = sys.implementation
print(repr((os.uname().machine, bool(WLAN), i.version[:3], getattr(i, "_mpy", 0))))
"""
# The firmware does this itself on Ctrl-C, unless a second one gets in its way. It stops the
# watchdog, and notes that the next start does not follow a crash.
_HAND_OVER = """
try:
    from mepboot.system import System
    s = System()
    s.arm()
    s.hand_over()
except Exception:
    pass
"""
_LINE_FAILURES = (TransportError, OSError, struct.error)


class NoMicroPython(BoardError):
    """Nothing on the port answers as MicroPython does."""


class _Transport(SerialTransport):  # type: ignore[misc]
    """It waits on the port, for the port's time-out.

    mpremote allows a fixed ten seconds, and sleeps for 10 ms whenever no byte is there yet.
    """

    def read_until(self, _least: int, ending: bytes, *_: Any, **__: Any) -> bytes:
        data = b""
        while not data.endswith(ending) and (byte := self.serial.read(1)):
            data += byte
        return data

    def follow(self, *_: Any, **__: Any) -> tuple[bytes, bytes]:
        """A command's output and its error. The prompt after them is left for the next one."""
        data = b""
        while data.count(_END) < 2:
            if not (more := self.serial.read(max(1, self.serial.in_waiting - 1))):
                raise TransportError("the answer does not end")
            data += more
        output, error = data.split(_END)[:2]
        return output, error


class Repl:
    """As a context, it starts the board again on leaving, so that a refusal stops nothing."""

    def __init__(self, port: Port, timeout_s: float, patient: bool = False) -> None:
        """`patient` waits for a port that is about to appear."""
        self.port = port
        self.timeout_s = timeout_s
        self._stopped = False
        if patient:
            self._open_when_back()
        elif not self._open():
            open_serial(port.device(), BAUD).close()  # which says why
            raise BoardError(f"{port.name} cannot be opened")

    def __enter__(self) -> "Repl":
        return self

    def __exit__(self, *_: object) -> None:
        if self._stopped:
            with contextlib.suppress(BoardError, OSError):
                self._transport.serial.timeout = _KNOCK_S
                self.leave("reset")
        self._close()

    def take_over(self, within_s: float | None = None) -> None:
        """Stop whatever runs, and start from an empty heap."""
        deadline = time.monotonic() + (within_s or self.timeout_s)
        with self._line():
            while not self._knock():
                if time.monotonic() > deadline:
                    raise NoMicroPython(
                        f"no MicroPython answers on {self.port.name}:"
                        " reset the board, or install MicroPython with `mep flash --image`"
                    )
            self._transport.enter_raw_repl(soft_reset=True)
        self._stopped = True
        self.run(_HAND_OVER)

    def run(self, code: str) -> str:
        """What the code prints. An error never quotes the code, which may hold a key."""
        stopped, self._stopped = self._stopped, False  # if this is cut off, there is no prompt
        with self._line():
            output, error = self._transport.exec_raw(code)
        self._stopped = stopped
        if error:
            last = error.decode(errors="replace").strip().splitlines()[-1]
            full = last in ("OSError: 28", "OSError: [Errno 28] ENOSPC")
            raise BoardError("the board's flash is full" if full else f"the board reports {last}")
        return str(output.decode(errors="replace"))

    def value(self, code: str) -> Any:
        """The literal that the code prints."""
        try:
            return ast.literal_eval(self.run(code).strip())
        except (ValueError, SyntaxError):
            raise BoardError("the board's answer is garbled: try another cable") from None

    def runtime(self) -> Runtime:
        machine, wifi, version, mpy = self.value(_DESCRIBE)
        return Runtime(chip_in(machine), wifi, version, (mpy & 0xFF, mpy >> 8 & 3))

    def restart(self) -> None:
        self.run(_HAND_OVER)
        self.leave("reset")

    def leave(self, how: str) -> None:
        """Call `machine.reset` or `machine.bootloader`, from which no answer comes."""
        self._stopped = False
        with self._line():
            self._transport.exec_raw_no_follow(
                f"import machine, time\ntime.sleep_ms(100)\nmachine.{how}()"
            )

    def lines(self) -> Iterator[str]:
        """What the board prints until the time-out, while its port may vanish and return."""
        deadline = time.monotonic() + self.timeout_s
        pending = b""
        while time.monotonic() < deadline:
            try:
                self._transport.serial.timeout = _KNOCK_S
                pending += self._transport.serial.read_until(b"\n")
            except OSError:
                self._close()
                self._open_when_back()
                pending = b""
            if pending.endswith(b"\n"):
                yield "".join(filter(str.isprintable, pending.decode(errors="ignore")))
                pending = b""

    def _knock(self) -> bool:
        serial = self._transport.serial
        serial.timeout = _KNOCK_S
        serial.write(_INTERRUPT + _RAW_MODE)
        answered: bool = serial.read_until(_RAW_PROMPT).endswith(_RAW_PROMPT)
        serial.timeout = self.timeout_s
        return answered

    @contextlib.contextmanager
    def _line(self) -> Iterator[None]:
        try:
            with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what puzzles it
                yield
        except _LINE_FAILURES:
            raise BoardError(
                f"the board on {self.port.name} stopped answering: check the cable, and try again"
            ) from None

    def _open(self) -> bool:
        try:
            self._transport = _Transport(self.port.device(), BAUD, timeout=self.timeout_s)
            self._transport.serial.write_timeout = self.timeout_s
        except (*_LINE_FAILURES, ValueError):
            return False
        return True

    def _open_when_back(self) -> None:
        gone = f"{self.port.name} did not come back: unplug the board and plug it in again"
        wait_for(lambda: self._open() or None, self.timeout_s, gone)

    def _close(self) -> None:
        for close in (self._transport.close, self._transport.serial.close):
            with contextlib.suppress(OSError):  # the first fails on a port that has gone
                close()

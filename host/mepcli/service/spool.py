"""Output that never makes the program wait, whatever becomes of its reader."""

import contextlib
import io
import os
import queue
import sys
import threading
from collections.abc import Iterator
from typing import TextIO

MOST_LINES = 1000  # that wait for the reader. Beyond that, the oldest are dropped.
_FAREWELL_S = 1


class Spool(io.TextIOBase):
    """Takes text at once, and has a thread of its own write it to `stream` in whole lines."""

    def __init__(self, stream: TextIO) -> None:
        # Not through the stream itself: Python cannot exit while a thread holds its lock.
        self._descriptor, self._encoding = stream.fileno(), stream.encoding
        self._unfinished = ""
        self._lines: queue.Queue[str | None] = queue.Queue(MOST_LINES)
        self._writer = threading.Thread(target=self._deliver, daemon=True)
        stream.flush()
        self._writer.start()

    def write(self, text: str) -> int:
        *lines, self._unfinished = (self._unfinished + text).split("\n")
        for line in lines:
            self._add(line)
        return len(text)

    def close(self) -> None:
        """A reader gets a moment to take what is left."""
        if not self.closed:
            self._add(None)
            self._writer.join(_FAREWELL_S)
        super().close()

    def _add(self, line: str | None) -> None:
        if self._lines.full():
            with contextlib.suppress(queue.Empty):
                self._lines.get_nowait()
        self._lines.put_nowait(line)

    def _deliver(self) -> None:
        while (line := self._lines.get()) is not None:
            data = (line + os.linesep).encode(self._encoding, "replace")
            with contextlib.suppress(OSError):  # the reader has gone, or the disk is full
                while data:
                    data = data[os.write(self._descriptor, data) :]


@contextlib.contextmanager
def spooled() -> Iterator[None]:
    """Within this, neither stdout nor stderr can hold up the readings."""
    with contextlib.ExitStack() as stack:
        for stream, redirect in (
            (sys.stdout, contextlib.redirect_stdout),
            (sys.stderr, contextlib.redirect_stderr),
        ):
            with contextlib.suppress(io.UnsupportedOperation):  # one in memory never waits
                stack.enter_context(redirect(stack.enter_context(Spool(stream))))
        yield

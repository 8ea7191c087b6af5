"""A line for other programs and for real boards: on a pty, a TCP port or a serial port."""

import asyncio
import os
import re
import sys
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager, suppress
from typing import Any, Protocol

from mepsim.line import Line
from mepsim.stream import Stream

CHUNK = 8  # bytes handed on at a time
READ_SIZE = 4096
SERIAL_POLL = 0.002  # seconds
SPEED = re.compile(r"B[0-9]+$")  # the name of one in termios
UNNAMED_RATE = 14400


class SerialPort(Protocol):
    """The part of a pyserial port that `on_serial` uses."""

    baudrate: int

    @property
    def in_waiting(self) -> int: ...
    def read(self, size: int, /) -> bytes: ...
    def write(self, data: bytes, /) -> int | None: ...
    def flush(self) -> None: ...


@asynccontextmanager
async def on_pty(line: Line) -> AsyncIterator[str]:
    """Serve on a pseudo-terminal, and yield its path. Its speed is the client's rate."""
    if sys.platform == "win32":
        raise OSError("Windows has no pseudo-terminals: serve on a TCP port")
    import termios
    import tty

    stream, loop = Stream(line, chunk=CHUNK), asyncio.get_running_loop()
    # Holding the client's side open too keeps the device alive, and raw, between clients.
    ours, theirs = os.openpty()

    named = {getattr(termios, name): int(name[1:]) for name in dir(termios) if SPEED.match(name)}

    def client_baud() -> int:
        """Speeds that termios has no name for cannot be told apart."""
        unnamed = UNNAMED_RATE if line.baud in named.values() else line.baud
        return named.get(termios.tcgetattr(theirs)[tty.OSPEED]) or unnamed

    def receive() -> None:
        with suppress(BlockingIOError):
            stream.write(os.read(ours, READ_SIZE))

    def send(data: bytes) -> None:
        with suppress(BlockingIOError):  # nobody is reading, and a wire does not wait
            os.write(ours, data)

    try:
        tty.setraw(theirs)
        modes = termios.tcgetattr(theirs)
        modes[tty.ISPEED] = modes[tty.OSPEED] = termios.B9600  # for clients that set no speed
        termios.tcsetattr(theirs, termios.TCSANOW, modes)
        line.client_baud = client_baud
        os.set_blocking(ours, False)
        loop.add_reader(ours, receive)
        async with _alongside(_forward(stream, send)):
            yield os.ttyname(theirs)
    finally:
        line.client_baud = lambda: None
        loop.remove_reader(ours)
        os.close(ours)
        os.close(theirs)


@asynccontextmanager
async def on_tcp(line: Line, host: str = "127.0.0.1", port: int = 0) -> AsyncIterator[int]:
    """Serve raw bytes over TCP, and yield the port. A second client waits for the first to go."""
    stream, turn = Stream(line, chunk=CHUNK), asyncio.Lock()
    line.client_baud = lambda: None
    clients: dict[asyncio.StreamWriter, asyncio.Task[None]] = {}  # the first has the line

    async def attend(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            async with turn:
                with suppress(ConnectionError):
                    while data := await reader.read(READ_SIZE):
                        stream.write(data)
        finally:
            del clients[writer]
            writer.close()

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        clients[writer] = asyncio.create_task(attend(reader, writer))

    def send(data: bytes) -> None:
        writer = next(iter(clients), None)
        if writer and not writer.is_closing() and not writer.transport.get_write_buffer_size():
            writer.write(data)  # otherwise nobody is reading, and a wire does not wait

    server = await asyncio.start_server(accept, host, port)
    try:
        async with _alongside(_forward(stream, send)):
            yield server.sockets[0].getsockname()[1]
    finally:
        server.close()
        for writer in clients:
            writer.transport.abort()
        await asyncio.gather(*clients.values())


@asynccontextmanager
async def on_serial(line: Line, serial_port: SerialPort) -> AsyncIterator[None]:
    """Serve on an open port, which stays open. Its UART times the bytes, at the meter's rate."""
    stream = Stream(line, chunk=CHUNK)
    line.client_baud = lambda: None

    async def relay() -> None:
        while True:
            while waiting := serial_port.in_waiting:
                stream.write(serial_port.read(waiting))
            if data := await stream.read(0):
                serial_port.write(data)
            if serial_port.baudrate != line.baud:
                serial_port.flush()
                serial_port.baudrate = line.baud
            await asyncio.sleep(SERIAL_POLL)

    paced, line.paced = line.paced, False
    try:
        async with _alongside(relay()):
            yield
    finally:
        line.paced = paced


async def _forward(stream: Stream, send: Callable[[bytes], None]) -> None:
    while True:
        if data := await stream.read(1000):
            send(data)


@asynccontextmanager
async def _alongside(work: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
    """Run `work` for the length of a block. If either fails, both end with that bare error."""
    try:
        async with asyncio.TaskGroup() as group:
            task = group.create_task(work)
            yield
            task.cancel()
    except BaseExceptionGroup as errors:
        raise errors.exceptions[0] from None

"""Sending each telegram to whoever listens, without ever waiting for one of them."""

import asyncio

from ...textfile import SettingsError
from .telegram import DIALECTS, Dialect, Telegrams

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ...app import App

MOST_CLIENTS = 4
WRITE_S = 10  # a client that takes nothing for this long is dropped
_LOOK_MS = 200  # at the request line
_SEND_BUFFER = 1536


class Listeners:
    """TCP clients. Each has at most one telegram on its way: a slow one misses some."""

    def __init__(self) -> None:
        self.tasks: list[Any] = []
        self._latest = b""
        self._new = asyncio.Event()

    def send(self, telegram: bytes) -> None:
        self._latest = telegram
        self._new.set()
        self._new.clear()

    async def serve(self, reader: "Any", writer: "Any") -> None:
        task = asyncio.current_task()
        self.tasks.append(task)
        sending = asyncio.create_task(self._feed(writer, task))
        try:
            while len(self.tasks) <= MOST_CLIENTS or self.tasks.index(task) < MOST_CLIENTS:
                if not await reader.read(64):  # what a client says means nothing
                    break
                await asyncio.sleep(0.1)
        except (OSError, asyncio.CancelledError):
            pass
        finally:
            sending.cancel()
            self.tasks.remove(task)
            if hasattr(writer, "transport"):  # CPython would wait for a stalled client
                writer.transport.abort()
            else:
                await writer.wait_closed()

    async def _feed(self, writer: "Any", owner: "Any") -> None:
        try:
            while True:
                await self._new.wait()
                writer.write(self._latest)
                await asyncio.wait_for(writer.drain(), WRITE_S)
        except (OSError, asyncio.TimeoutError):
            owner.cancel()


class Wire:
    """The second UART, and the request line if there is one."""

    def __init__(self, app: "App", dialect: Dialect) -> None:
        settings = app.settings
        if app.board is None:
            raise SettingsError("p1.uart needs a board: on a PC use p1.port")
        if settings["p1.uart"] == app.board.METER_UART or settings["p1.tx"] is None:
            raise SettingsError("p1.uart must not be the meter's UART, and needs p1.tx")
        from machine import UART, Pin

        self._uart = UART(
            settings["p1.uart"],
            baudrate=dialect.baud,
            bits=8 if dialect.modern else 7,
            parity=None if dialect.modern else 0,  # IEC 62056-21 has even parity
            tx=Pin(settings["p1.tx"]),
            rx=Pin(app.board.P1_RX),  # or the port picks one, and on an ESP32 that is the flash's
            invert=UART.INV_TX if settings["p1.invert"] else 0,
            txbuf=_SEND_BUFFER,
        )
        request = settings["p1.request"]
        self._request = None if request is None else Pin(request, Pin.IN, Pin.PULL_DOWN)

    def requested(self) -> bool:
        return self._request is None or bool(self._request.value())

    def send(self, telegram: bytes) -> None:
        if self._uart.txdone():
            self._uart.write(telegram)


async def run(app: "App") -> None:
    dialect = DIALECTS[app.settings["p1.dialect"]]
    wire = None if app.settings["p1.uart"] is None else Wire(app, dialect)
    listeners, server, port = Listeners(), None, app.settings["p1.port"]
    try:
        server = port and await asyncio.start_server(listeners.serve, app.bind, port)
    except OSError:
        raise SettingsError(f"cannot listen on {app.bind}:{port}; is it in use?")
    try:
        await _broadcast(app, Telegrams(dialect), listeners, wire)
    finally:
        if server:
            server.close()
        for task in listeners.tasks:
            task.cancel()


async def _broadcast(
    app: "App", telegrams: Telegrams, listeners: Listeners, wire: "Wire | None"
) -> None:
    state, clock, period = app.state, app.clock, telegrams.dialect.period_ms
    due = clock.now()
    asked, served = False, 0
    while True:
        was_asked, asked = asked, bool(wire and wire.requested())
        newcomer = (asked and not was_asked) or (period > 1000 and len(listeners.tasks) > served)
        served = len(listeners.tasks)
        if newcomer or clock.now() >= due:  # a newcomer need not wait ten seconds
            due = clock.now() + period if newcomer else max(due + period, clock.now())
            values = state.reading().raw if state.live else {}
            telegram = telegrams.build(values, state.local_time(), state.message)
            app.notes["p1"] = "sending" if telegram else "no data"
            if telegram:
                listeners.send(telegram)
                if wire and asked:
                    wire.send(telegram)
        await clock.sleep(max(min(due - clock.now(), _LOOK_MS), 0))

"""P1 telegrams over TCP and a second UART, without ever waiting for whoever listens."""

import asyncio

from mepapp.platform import SettingsError

from .telegram import DIALECTS, Dialect, Telegrams

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.metering.state import State
    from mepapp.platform.sockets import Connection
    from mepapp.settings.parts import P1Settings

_LOOK_MS = 200  # at the request line
_CLIENT_LOOK_MS = 100
_SEND_BUFFER = 1536
_LONGEST_WAIT_MS = 45_000  # for the sub-meters


class Listeners:
    """TCP clients. Each has at most one telegram on its way: a slow one misses some."""

    def __init__(self) -> None:
        self.count = 0
        self.latest: list[bytes] = []

    async def serve(self, connection: "Connection") -> None:
        sent = self.latest
        self.count += 1
        try:
            while True:
                connection.read(64)  # what a client says means nothing, but its leaving does
                if self.latest is not sent:
                    sent = self.latest
                    await connection.send(*sent)
                await connection.clock.sleep(_CLIENT_LOOK_MS)
        finally:
            self.count -= 1


class Wire:
    """The second UART, and the request line if there is one."""

    def __init__(self, settings: "P1Settings", dialect: Dialect) -> None:
        if settings["rx"] is None:
            raise SettingsError("p1.uart needs a board: on a PC use p1.port")
        if settings["tx"] is None:
            raise SettingsError("p1.uart needs p1.tx")
        from machine import UART, Pin

        self._uart = UART(
            settings["uart"] or 0,
            baudrate=dialect.baud,
            bits=8 if dialect.modern else 7,
            parity=None if dialect.modern else 0,  # IEC 62056-21 has even parity
            tx=Pin(settings["tx"]),
            rx=Pin(settings["rx"]),  # or the port picks one, and on an ESP32 that is the flash's
            invert=UART.INV_TX if settings["invert"] else 0,
            txbuf=_SEND_BUFFER,
        )
        request = settings["request"]
        self._request = None if request is None else Pin(request, Pin.IN, Pin.PULL_DOWN)

    def requested(self) -> bool:
        return self._request is None or bool(self._request.value())

    def send(self, telegram: "list[bytes]") -> None:
        if self._uart.txdone():
            for piece in telegram:
                self._uart.write(piece)


async def run(
    settings: "P1Settings", state: "State", notes: "dict[str, str]", sub_meters: bool
) -> None:
    dialect, clock = DIALECTS[settings["dialect"]], state.clock
    wire = None if settings["uart"] is None else Wire(settings, dialect)
    telegrams, listeners, serving = Telegrams(dialect, settings["obis"]), Listeners(), None
    if settings["port"]:
        from mepapp.platform.sockets import listen, serve

        server = listen(settings["bind"], settings["port"])
        serving = asyncio.create_task(serve(server, clock, settings["clients"], listeners.serve))
    period, due = dialect.period_ms, clock.now()
    asked, served, complete_by = False, 0, due + _LONGEST_WAIT_MS
    try:
        while True:
            await clock.sleep(max(min(due - clock.now(), _LOOK_MS), 0))
            if serving and serving.done():
                await serving  # raises what ended it, so that all of P1 is restarted
            was_asked, asked = asked, bool(wire and wire.requested())
            newcomer = (asked and not was_asked) or (period > 1000 and listeners.count > served)
            served = listeners.count
            if newcomer or clock.now() >= due:  # a newcomer need not wait ten seconds
                due = clock.now() + period if newcomer else max(due + period, clock.now())
                notes["p1"] = "sending" if state.live else "no data"
                # Home Assistant makes its entities from the first telegram that it gets.
                if not state.live or state.holds("mbus") or not sub_meters:
                    complete_by = clock.now() + _LONGEST_WAIT_MS
                elif clock.now() < complete_by:
                    due = clock.now() + _LOOK_MS
                    continue
                if state.live and (asked or listeners.count):
                    telegram = telegrams.of(state)
                    listeners.latest = telegram or listeners.latest
                    if not telegram:
                        notes["p1"] = "no data"
                    elif wire and asked:
                        wire.send(telegram)
    finally:
        if serving:
            serving.cancel()

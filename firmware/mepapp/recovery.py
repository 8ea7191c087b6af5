"""Getting a silent line back, by ever stronger means."""

from mep import Channel, LineError, MepError, PortError

from .log import log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from mep.streams import Stream

    class Port(Stream, Protocol):
        """The stream to the meter, and the switches around it."""

        settle_ms: int  # how long the hardware needs after a switch

        def enable(self, on: bool) -> None:
            """Drive the meter's ENABLE line."""

        def power(self, on: bool) -> None:
            """Switch the transceiver."""


_OFF_MS = 1000
_BACK_OFF_MS = (0, 500, 1000, 2000, 4000, 8000)
_FIRST_SEARCH = 2  # failures in a row before we look for the meter at other rates
_SEARCH_EVERY = 24  # and from then on, because a search keeps us deaf for a quarter of a minute
_STEPS = ("flush", "resynchronise", "enable", "transceiver")


class Recovery:
    def __init__(self, port: "Port", channel: Channel) -> None:
        self.port = port
        self.channel = channel
        self.failures = 0  # in a row
        self.counts = dict.fromkeys(_STEPS, 0)
        self.powered_at: int | None = None  # if the transceiver was switched on ahead of `start`
        self._heard = False
        self._clock = channel.link.clock

    async def start(self) -> None:
        """Bring the port up in the order that the public boards use."""
        since, self.powered_at = self.powered_at, None
        if since is None:
            self.port.power(True)
            since = self._clock.now()
        await self._clock.sleep(max(since + self.port.settle_ms - self._clock.now(), 0))
        self.port.enable(True)
        await self._clock.sleep(self.port.settle_ms)

    def succeeded(self) -> None:
        self.failures = 0
        self._heard = True

    async def failed(self, error: MepError) -> None:
        """Wait, and take the next step. The steps come round again for as long as it takes."""
        await self._clock.sleep(_BACK_OFF_MS[min(self.failures, len(_BACK_OFF_MS) - 1)])
        step = _STEPS[self.failures % len(_STEPS)]
        self.failures += 1
        if not isinstance(error, LineError):
            return  # the meter answered, so the line is sound
        self.counts[step] += 1
        if step == "resynchronise":
            await self.channel.resynchronise()
        elif step != "flush":
            await self._cycle(transceiver=step == "transceiver")
        await self.channel.link.flush()
        # A meter that has answered at this rate is far likelier to be busy than to have moved.
        overdue = self.failures - _FIRST_SEARCH * (not self._heard)
        if overdue % _SEARCH_EVERY == 0 and not (error.answered or isinstance(error, PortError)):
            await self._search()

    async def _search(self) -> None:
        from mep import baud

        before = self.channel.link.baud
        found = await baud.find(self.channel)
        if found not in (None, before):
            log(f"the meter is at {found} baud, not {before}")

    async def _cycle(self, transceiver: bool) -> None:
        self.port.enable(False)
        if transceiver:
            self.port.power(False)
        await self._clock.sleep(_OFF_MS)
        if transceiver:
            await self.start()
        else:
            self.port.enable(True)
            await self._clock.sleep(self.port.settle_ms)

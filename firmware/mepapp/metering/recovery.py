"""The line's switches, and how it has been faring."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from mep.channel import Channel
    from mep.streams import Stream

    class Port(Stream, Protocol):
        """The stream to the meter, and the switches around it."""

        settle_ms: int  # how long the hardware needs after a switch

        def enable(self, on: bool) -> None:
            """Drive the meter's ENABLE line."""

        def power(self, on: bool) -> None:
            """Switch the transceiver."""


STEPS = ("flush", "resynchronise", "enable", "transceiver")


class Recovery:
    def __init__(self, port: "Port", channel: "Channel") -> None:
        self.port = port
        self.channel = channel
        self.failures = 0  # in a row
        self.counts = dict.fromkeys(STEPS, 0)
        self.up_at: int | None = None  # when the port is ready, if it was brought up for us
        self.heard = False
        self.clock = channel.link.clock

    async def start(self) -> None:
        """Bring the port up in the order that the public boards use."""
        up_at, self.up_at = self.up_at, None
        if up_at is None:
            self.port.power(True)
            await self.clock.sleep(self.port.settle_ms)
            self.port.enable(True)
            up_at = self.clock.now() + self.port.settle_ms
        await self.clock.sleep(max(up_at - self.clock.now(), 0))

    def succeeded(self) -> None:
        self.failures = 0
        self.heard = True

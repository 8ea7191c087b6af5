"""Reading the meter. Here is the line to it: its switches, and how well it has been working."""

import binascii

from mep.channel import Channel
from mep.errors import MepError
from mep.link import Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from mep.runtime import Clock
    from mep.streams import Stream
    from mepapp.settings.parts import LineSettings

    class Port(Stream, Protocol):
        """The stream to the meter, and the switches around it."""

        settle_ms: int  # how long the hardware needs after a switch

        def enable(self, on: bool) -> None:
            """Drive the meter's ENABLE line."""

        def power(self, on: bool) -> None:
            """Switch the transceiver."""


REMEDIES = ("flush", "resynchronise", "enable", "transceiver")


class Stale(MepError):
    """The plan no longer holds."""

    kind = "stale"
    cause = "the meter has changed, and is about to be looked at anew"


class Line:
    def __init__(self, settings: "LineSettings", port: "Port", clock: "Clock") -> None:
        link, key = Link(port, clock, settings["baud"]), bytes.fromhex(settings["key"])
        self.channel = Channel(
            link, key, settings["security"], settings["key_type"], client_id=settings["client_id"]
        )
        self.channel.remembered = settings["remembered"]
        self.port = port
        self.clock = clock
        self.failures = 0  # in a row
        self.remedies = dict.fromkeys(REMEDIES, 0)  # how often each was applied
        self.heard = False  # whether the meter has ever answered
        self.up_at: int | None = None  # when the port is ready, if it was brought up for us

    async def start(self) -> None:
        """Bring the port up in the order that the public boards use."""
        up_at, self.up_at = self.up_at, None
        if up_at is None:
            self.port.power(True)
            await self.clock.sleep(self.port.settle_ms)
            self.port.enable(True)
            up_at = self.clock.now() + self.port.settle_ms
        await self.clock.sleep(max(up_at - self.clock.now(), 0))


def fingerprint(reply: bytes, mask: bytes) -> bytes:
    """Of a witness's reply, or only of its response code and the bits that `mask` names."""
    if mask:
        inside = [at for at in range(0, len(mask), 2) if mask[at] < len(reply)]
        reply = reply[:1] + bytes([reply[mask[at]] & mask[at + 1] for at in inside])
    return binascii.crc32(reply).to_bytes(4, "big")

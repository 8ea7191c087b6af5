"""The reads that a meter's plan rests on. The run stage repeats them to see that it still holds."""

from mep import messages
from mep.channel import Channel
from mep.tables import system
from mep.tables.layout import EXTENDED
from mepapp.metering import fingerprint

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.plan import Witness

_ET03, _ET04, ET14 = EXTENDED + 3, EXTENDED + 4, EXTENDED + 14
_BT55 = 55
_MBUS_SLOTS = 0x0F  # of the byte that says which devices there are
# The utility may write these without moving the IDT version, so each is heard often.
_UNANNOUNCED = (15, 53)
# The others that change only with the meter's set-up, or that tell of an M-Bus device.
_STEADY: "tuple[int, ...]" = (1, ET14, 0, 20, 21, 22, 27, _BT55, 61, 62)
_STEADY += tuple(EXTENDED + n for n in (11, 29, 42, 55, 66))


class Recorder:
    """Stands in for a channel, and keeps the last reply to each read."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._heard: dict[int, dict[int | None, tuple[int, bytes]]] = {}

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._channel, name)

    async def request(self, message: bytes) -> bytes:
        reply = await self._channel.request(message)
        table, size = int.from_bytes(message[1:3], "big"), int.from_bytes(message[-2:], "big")
        offset = None if message[0] == messages.FULL_READ else int.from_bytes(message[3:6], "big")
        if table in (_ET03, _ET04) + _UNANNOUNCED + _STEADY:
            heard = self._heard.setdefault(table, {})
            if offset is None:  # the meter would not serve a part
                heard.clear()
            heard[offset] = size, reply
        return reply

    def was_served(self, table: int) -> bool:
        return any(reply[0] == messages.OK for _, reply in self._heard.get(table, {}).values())

    def witnesses(self, versioned: bool) -> "tuple[list[Witness], list[list[Witness]]]":
        """Those that say which meter this is and how it is set up, and groups that take turns.

        Without an IDT version, it takes all of them to know that the meter has not changed.
        """
        groups = [self._of(table) for table in _UNANNOUNCED]
        groups.append([witness for table in _STEADY for witness in self._of(table)])
        identity = self._of(_ET04) + self._of(_ET03)
        return identity + ([] if versioned else groups[-1]), [group for group in groups if group]

    def _of(self, table: int) -> "list[Witness]":
        found: list[Witness] = []
        for offset, (size, reply) in self._heard.get(table, {}).items():
            start, mask = messages.READ_REPLY_HEADER - (offset or 0), b""
            if table == _ET04:  # whose other bytes may move
                if offset not in (None, system.ET04.span()[0]):
                    continue
                places = {system.ET04.offset(name) for name in system.ET04.fields}
                mask = b"".join([bytes((start + at, 0xFF)) for at in sorted(places)])
            elif table == ET14:
                mask = bytes((start + 5, _MBUS_SLOTS))
            elif table == _BT55:  # a clock, so all that stays is whether it is served
                mask = bytes(2)
            request, crc = messages.read(table, offset, size), fingerprint(reply, mask)
            found.append({"request": request.hex(), "mask": mask.hex(), "crc": crc.hex()})
        return found

"""What the stages agree on about the plan. See docs/contributors/architecture.md."""

import binascii
import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    Plan = dict[str, Any]
    # A read that the plan rests on: table, offset, size, the reply's fingerprint, and its mask.
    Witness = list[Any]

FOLDER = "state/plan"
PLAN = "state/plan/plan.json"
DISCOVERY = "state/plan/discovery"
SHOWN = "state/plan/shown.json"  # what the settings page may see
RECORD = "<3H"  # the sizes of a name, a topic and a text, which follow it in DISCOVERY
GRID_METERS = ("shelly", "sunspec", "shelly_http", "homewizard")  # parts that share a feed
# Reasons to restart that only lead from one stage to another.
METER_CHANGED = "a change at the meter"
FOR_THE_OWNER = "the settings page"
UPDATE_KEPT = "an update that is kept"


def fingerprint(reply: bytes, mask: "list[list[int]] | None") -> int:
    """Of a reply, or only of the bits that `mask` gives for some places in it."""
    if mask:
        reply = reply[:1] + bytes([reply[at] & bits for at, bits in mask if at < len(reply)])
    return binascii.crc32(reply) & 0x3FFFFFFF  # a small integer on a board


def interned(name: str) -> str:
    """The same name, held once however much code and data has it too."""
    hasattr(name, name)  # which does that, where there is no `sys.intern`
    return name.encode().decode()


def announcements(names: "list[str]") -> "Generator[tuple[str, bytes] | None, None, None]":
    """The topic and text of the discovery message for each of those names.

    None stands for a moment at which there was no memory for the next.
    """
    at = 0
    while True:
        try:
            message, at = _next_message(names, at)
        except MemoryError:
            message = None
        if at < 0:
            return
        yield message


def _next_message(names: "list[str]", at: int) -> "tuple[tuple[str, bytes] | None, int]":
    with open(DISCOVERY, "rb") as file:  # anew for each, since an open file takes a kilobyte
        file.seek(at)
        while head := file.read(struct.calcsize(RECORD)):
            name, topic, text = struct.unpack(RECORD, head)
            if file.read(name).decode() in names:
                return (file.read(topic).decode(), file.read(text)), file.tell()
            file.seek(topic + text, 1)
    return None, -1

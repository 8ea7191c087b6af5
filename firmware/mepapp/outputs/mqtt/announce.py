"""Sending the discovery messages. A tight heap has no room to make them, so its plan has them."""

import struct

from mepapp.plan import DISCOVERY, DISCOVERY_RECORD

from .client import RETAINED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from mepapp.plan import Meter
    from mepapp.settings.parts import MqttSettings

    from .client import Client

_PIECE = 300


async def send(
    client: "Client",
    names: "list[str]",
    announced: "set[str]",
    interrupted: "Callable[[], bool]",
    settings: "MqttSettings",
    meter: "Meter",
    media: "dict[str, str]",
) -> None:
    """Each name that has been dealt with is added to `announced`."""
    if settings["prepared"]:
        await _send_prepared(client, names, announced, interrupted)
    for name in names:
        if name not in announced and not interrupted():
            from .discovery import Discovery

            discovery = Discovery(settings["discovery"], meter, settings["currency"], media)
            if message := discovery.message(name):
                await client.publish(message[0], message[1], RETAINED)
            announced.add(name)


async def _send_prepared(
    client: "Client", names: "list[str]", announced: "set[str]", interrupted: "Callable[[], bool]"
) -> None:
    try:
        file = open(DISCOVERY, "rb")  # noqa: SIM115
    except OSError:
        return  # it has made room for an update
    with file:
        while not interrupted() and (head := file.read(struct.calcsize(DISCOVERY_RECORD))):
            name_size, topic_size, size = struct.unpack(DISCOVERY_RECORD, head)
            name = file.read(name_size).decode()
            if name not in names:
                file.seek(topic_size + size, 1)
                continue
            if size:
                topic = file.read(topic_size).decode()
                pieces = [file.read(min(size - at, _PIECE)) for at in range(0, size, _PIECE)]
                await client.publish(topic, pieces, RETAINED)
            announced.add(name)

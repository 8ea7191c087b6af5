"""Reaching the broker, and logging in."""

import struct

from mepapp.platform.outbound import connect

from .client import Client, sized

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mep.runtime import Clock
    from mepapp.platform.sockets import Peer
    from mepapp.settings.parts import MqttSettings

_CONNECT = 0x10
_CONNACK = 0x20
_SESSION = 0x2E  # a clean one, with a retained will of QoS 1
_KEEP_ALIVE_S = 20  # the broker publishes our will after one and a half of these
_REFUSALS = (
    "it does not speak MQTT 3.1.1",
    "it does not take our client ID",
    "it is unavailable",
    "the user or password is wrong",
    "we are not authorized",
)


async def open_client(
    broker: "Peer", settings: "MqttSettings", identity: "tuple[str, str, str]", clock: "Clock"
) -> Client:
    client = Client(await connect(broker, clock))
    try:
        await log_in(client, identity, settings["user"], settings["password"])
    except BaseException:
        client.connection.close()
        raise
    return client


async def log_in(
    client: Client, identity: "tuple[str, str, str]", user: "str | None", password: "str | None"
) -> None:
    """`identity` is the client's name, and the topic and text of its will."""
    flags = _SESSION | (user is not None) << 7 | (password is not None) << 6
    body = sized("MQTT") + struct.pack(">BBH", 4, flags, _KEEP_ALIVE_S)
    for text in identity + (user, password):
        body += b"" if text is None else sized(text)
    await client.send(_CONNECT, body, [])
    answer = await client.expect(_CONNACK, b"")
    if answer[1:] != b"\0":
        known = len(answer) == 2 and answer[1] <= len(_REFUSALS)
        raise OSError(_REFUSALS[answer[1] - 1] if known else "it does not speak MQTT")

"""Authentication and encryption of frames: bytes in, bytes out, no I/O."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    class Session(Protocol):
        mode: str
        max_read: int  # table bytes that fit one reply
        max_write: int  # table bytes that fit one request
        engine: str | None  # whose TLS
        announces_changes: bool  # whether new dimensions force a resynchronisation
        proven: bool  # the meter has proved that it holds the key
        spoken: bool  # the meter is known to have this mode
        resyncs: int  # rises whenever the meter may have changed or restarted unseen

        @property
        def ready(self) -> bool:
            """Whether the next frame can carry a message, with no handshake first."""

        def seal(self, message: bytes) -> bytes:
            """The next frame body to send on the way to delivering `message`."""

        def open(self, body: bytes) -> "bytes | None":
            """The reply in `body`, or None if the message has yet to be delivered.

            Raises a LineError unless `body` is the authentic answer to the last frame sealed.
            """


def same(one: bytes, other: bytes) -> bool:
    """Compare in a time that does not depend on where the two differ."""
    difference = len(one) ^ len(other)
    for a, b in zip(one, other):
        difference |= a ^ b
    return difference == 0

"""Authentication and encryption of frames: bytes in, bytes out, no I/O.

An import takes an eighth of an RP2040's stack, and one made from within another takes as much
again. So modules are loaded one by one, each after those that it needs, and never while a reply
is being verified.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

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


def load(mode: str) -> None:
    """Import now, while the stack is shallow, all that "tls", "rc4" or "digest" will need.

    "auto" takes what is needed to try each, which leaves out the cryptography of TLS. Without this
    call, a session imports what it needs as it goes.
    """
    if mode in ("auto", "tls"):
        module("tls.session").load(mode == "tls")
    if mode != "tls":
        twins("digest")
        module("digest")
        if mode != "digest":
            module("rc4")
        module("session")


def module(name: str) -> "Any":
    """One of this package's modules, imported if need be."""
    return __import__("mep.security." + name, None, None, ("__name__",))


def twins(name: str) -> "Any":
    """The module `name`_viper or, where viper cannot run, the same functions in `name`_plain."""
    if sys.implementation.name == "micropython":
        try:
            return module(name + "_viper")
        except (ImportError, SyntaxError, ValueError):  # no emitter, or another architecture
            pass
    return module(name + "_plain")


def same(one: bytes, other: bytes) -> bool:
    """Compare in a time that does not depend on where the two differ."""
    difference = len(one) ^ len(other)
    for a, b in zip(one, other):
        difference |= a ^ b
    return difference == 0

"""TLS 1.2 with a pre-shared key, inside MEP frames. See docs/contributors/protocol.md."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    class Engine(Protocol):
        """One TLS connection. After raising a Surprise or a MemoryError it is never used again."""

        def hello(self) -> bytes:
            """Our first flight."""

        def answer(self, flight: bytes) -> bytes:
            """Our second flight, given the meter's first."""

        def finish(self, flight: bytes) -> None:
            """Check the meter's second flight."""

        def encrypt(self, message: bytes) -> bytes:
            """A whole record."""

        def decrypt(self, record: bytes) -> bytes:
            """The message in a whole record."""


CHANGE_CIPHER_SPEC = 20
HANDSHAKE = 22
APPLICATION_DATA = 23

VERSION = b"\3\3"
HEADER_SIZE = 5
SUITE = "TLS-PSK-WITH-AES-256-GCM-SHA384"


class Surprise(Exception):
    """Something that a meter with our key would not have sent."""


def usable() -> bool:
    """Whether the runtime has an mbedTLS with pre-shared keys and our suite, and room for it."""
    try:
        import tls

        context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
        return hasattr(context, "psk_key") and SUITE in context.get_ciphers()
    except (ImportError, AttributeError, OSError, MemoryError):
        return False


def records(data: bytes) -> "list[tuple[int, bytes]]":
    """The type and contents of each record. `data` must be whole records and nothing else."""
    found = []
    while data:
        end = HEADER_SIZE + int.from_bytes(data[3:HEADER_SIZE], "big")
        if data[1:3] != VERSION or not HEADER_SIZE < end <= len(data):
            raise Surprise
        found.append((data[0], data[HEADER_SIZE:end]))
        data = data[end:]
    return found

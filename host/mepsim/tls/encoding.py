"""TLS's fixed fields and length-prefixed vectors."""

from mepsim.tls.errors import SessionError


def vector(length_size: int, data: bytes) -> bytes:
    """`data` behind its length."""
    return len(data).to_bytes(length_size, "big") + data


class Reader:
    """Takes fields off the front of `data` and raises `malformed` if they do not fit."""

    def __init__(self, data: bytes, malformed: SessionError) -> None:
        self._rest = data
        self._malformed = malformed

    def __bool__(self) -> bool:
        return bool(self._rest)

    def take(self, size: int) -> bytes:
        if size > len(self._rest):
            raise self._malformed
        field, self._rest = self._rest[:size], self._rest[size:]
        return field

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size), "big")

    def vector(self, length_size: int, least: int = 0, most: int = 0xFFFF) -> bytes:
        size = self.number(length_size)
        if not least <= size <= most:
            raise self._malformed
        return self.take(size)

    def nested(self, length_size: int, least: int = 0) -> "Reader":
        """A reader of the next vector's contents."""
        return Reader(self.vector(length_size, least), self._malformed)

    def end(self) -> None:
        if self._rest:
            raise self._malformed

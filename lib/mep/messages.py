"""The C12.18 read and write messages that travel inside frames. No I/O."""

import struct

from .errors import BadDigest

FULL_READ = 0x30
PARTIAL_READ = 0x3F
FULL_WRITE = 0x40
PARTIAL_WRITE = 0x4F

OK = 0x00
NOT_POSSIBLE = 0x04
NO_SUCH_PART = 0x05

READ_REPLY_HEADER = 3  # the response code and the count
MAX_OFFSET = 0xFFFFFF


def _header(code: int, table: int, offset: "int | None", count: int) -> bytes:
    if not (0 <= table <= 0xFFFF and 0 <= count <= 0xFFFF and 0 <= (offset or 0) <= MAX_OFFSET):
        raise ValueError("table, offset or count out of range")
    place = b"" if offset is None else offset.to_bytes(3, "big")
    return struct.pack(">BH", code, table) + place + struct.pack(">H", count)


def read(table: int, offset: "int | None", count: int) -> bytes:
    """A partial read, or with no offset a full read of at most `count` bytes."""
    return _header(FULL_READ if offset is None else PARTIAL_READ, table, offset, count)


def write(table: int, offset: "int | None", data: bytes) -> bytes:
    """A partial write, or with no offset a full write."""
    return _header(FULL_WRITE if offset is None else PARTIAL_WRITE, table, offset, len(data)) + data


def check_reply(request: bytes, reply: bytes) -> None:
    """Hold a reply's count against its length and the request: the digest ignores end zeros."""
    size = 1
    if reply and reply[0] == OK and request[0] in (FULL_READ, PARTIAL_READ):
        count = int.from_bytes(reply[1:READ_REPLY_HEADER], "big")
        if count > int.from_bytes(request[-2:], "big"):
            raise BadDigest("the reply holds more than was asked for")
        size = READ_REPLY_HEADER + count
    if len(reply) != size:
        raise BadDigest("the reply's length does not match its contents")

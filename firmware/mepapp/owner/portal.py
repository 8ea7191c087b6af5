"""A name server that gives our address for every name, so that a phone opens set-up by itself."""

import socket

from mep.runtime import Clock

_HEADER_SIZE = 12
_LONGEST_QUERY = 512
_POLL_MS = 50
_ADDRESS_RECORD = b"\0\1\0\1"  # type A, class IN
_BRIEFLY = b"\0\0\0\5"  # seconds to keep the answer, so that it does not outlast set-up


def answer(query: bytes, address: str) -> "bytes | None":
    """None for anything but a standard query with one question."""
    if len(query) <= _HEADER_SIZE or query[2] & 0xF8 or query[4:6] != b"\0\1":
        return None
    end = _HEADER_SIZE
    while end < len(query) and 0 < query[end] < 64:
        end += 1 + query[end]
    if end + 5 > len(query) or query[end]:
        return None
    question = query[_HEADER_SIZE : end + 5]
    wanted = question.endswith(_ADDRESS_RECORD)
    header = query[:2] + bytes((0x84 | query[2] & 1, 0, 0, 1, 0, wanted, 0, 0, 0, 0))
    octets = bytes([int(part) for part in address.split(".")])
    record = b"\xc0\x0c" + _ADDRESS_RECORD + _BRIEFLY + b"\0\4" + octets
    return header + question + (record if wanted else b"")


async def answer_names(address: str, port: int, clock: Clock) -> None:
    server = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        server.setblocking(False)
        server.bind(socket.getaddrinfo(address, port)[0][-1])
        while True:
            try:
                query, asker = server.recvfrom(_LONGEST_QUERY)
                if reply := answer(query, address):
                    server.sendto(reply, asker)
                await clock.sleep(0)
            except OSError:  # most often, nothing has come
                await clock.sleep(_POLL_MS)
    finally:
        server.close()

"""The security of each port: its status in ET89, and whether ET97 requires TLS."""

from collections.abc import Mapping

from mepsim.protocol import et
from mepsim.session import Session
from mepsim.tables.fields import uint8, uint16
from mepsim.tables.registry import Registry
from mepsim.tls import Server

FREE_TEXT_SIZE = 3 * 8  # the guide's A
REQUIRE_TLS = FREE_TEXT_SIZE + 98  # for the optical port; the MEP ports follow
ET97_SIZE = REQUIRE_TLS + 3

PORT_STATUS = 140  # the guide's 138 + B, which it does not define: one pending event is assumed
PORT_STATUS_SIZE = 5
NO_SESSION, DIGEST, RC4, TLS = 0, 1, 2, 4


def tls_required(tables: Registry, port: int) -> bool:
    return et(97) in tables and bool(tables[et(97)].data[REQUIRE_TLS + port] & 1)


def et89(servers: Mapping[int, Server], sessions: Mapping[int, Session]) -> bytes:
    """Meter LN Status. The optical port comes first, and is idle."""
    data = bytes(PORT_STATUS + PORT_STATUS_SIZE)
    for port, server in servers.items():
        state = {None: NO_SESSION, False: DIGEST, True: RC4}[sessions[port].encrypted]
        data += uint8((TLS if server.established else state) | server.handshake_state << 3)
        data += uint16(server.last_error) + uint16(min(server.errors, 0xFFFF))
    return data

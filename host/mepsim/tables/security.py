"""The security of each port: its status in ET89, and whether ET97 requires TLS."""

from collections.abc import Mapping

from mepsim.profile import Profile
from mepsim.protocol import et
from mepsim.session import Session
from mepsim.tables.fields import uint8, uint16
from mepsim.tables.registry import Registry
from mepsim.tls import Server

FREE_TEXT_SIZE = 3 * 8  # the guide's A
REQUIRE_TLS = FREE_TEXT_SIZE + 98  # for the optical port; the MEP ports follow
ID_COMPARISON_SIZE = 31  # for each port, after the free text

SECURITY_EVENTS = 132  # the guide's 131 + A, which it does not define: one byte is assumed
SECURITY_EVENT_SIZE = 8
PORT_STATUS_SIZE = 5
NO_SESSION, DIGEST, RC4, TLS = 0, 1, 2, 4


def tls_required(tables: Registry, port: int) -> bool:
    data = tables[et(97)].data if et(97) in tables else b""
    return len(data) > REQUIRE_TLS + port and bool(data[REQUIRE_TLS + port] & 1)


def et97(profile: Profile) -> bytearray:
    """Meter Configuration LN. The guide dates none of the fields between these and TLS's."""
    if profile.since(4, 60):
        return bytearray(REQUIRE_TLS + 3)
    return bytearray(FREE_TEXT_SIZE + ID_COMPARISON_SIZE * profile.ports)


def et89(profile: Profile, servers: Mapping[int, Server], sessions: Mapping[int, Session]) -> bytes:
    """Meter LN Status. The optical port comes first, and is idle."""
    data = bytes(SECURITY_EVENTS + SECURITY_EVENT_SIZE * profile.security_events)
    if not profile.since(4, 60):
        return data
    data += bytes(PORT_STATUS_SIZE)
    for port, server in servers.items():
        state = {None: NO_SESSION, False: DIGEST, True: RC4}[sessions[port].encrypted]
        data += uint8((TLS if server.established else state) | server.handshake_state << 3)
        data += uint16(server.last_error) + uint16(min(server.errors, 0xFFFF))
    return data

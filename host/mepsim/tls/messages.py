"""The handshake messages' formats."""

import struct
from enum import IntEnum
from typing import NamedTuple

from mepsim.tls.encoding import Reader, vector
from mepsim.tls.errors import Alert, Error, IdentityError, SessionError
from mepsim.tls.records import TLS_1_2

HEADER_SIZE = 4
RANDOM_SIZE = 32
SESSION_ID_SIZE = 32

SUITE = b"\x00\xa9"  # TLS_PSK_WITH_AES_256_GCM_SHA384
NO_COMPRESSION = b"\x00"
RENEGOTIATION_SCSV = b"\x00\xff"
RENEGOTIATION_INFO = b"\xff\x01"
FIRST_NEGOTIATION = vector(1, b"")  # renegotiation_info with no earlier Finished to name
IDENTITY = struct.Struct("<HB")


class Message(IntEnum):
    """A handshake message's type."""

    CLIENT_HELLO = 1
    SERVER_HELLO = 2
    SERVER_HELLO_DONE = 14
    CLIENT_KEY_EXCHANGE = 16
    FINISHED = 20


class ClientHello(NamedTuple):
    random: bytes
    secure_renegotiation: bool


class Identity(NamedTuple):
    client_id: int
    key_id: int


def parse_client_hello(body: bytes) -> ClientHello:
    """What the server needs of a ClientHello that it can agree to."""
    reader = Reader(body, SessionError(Error.BAD_HS_CLIENT_HELLO, Alert.DECODE_ERROR))
    if reader.take(2) < TLS_1_2:
        raise SessionError(Error.BAD_HS_PROTOCOL_VERSION, Alert.PROTOCOL_VERSION)
    random = reader.take(RANDOM_SIZE)
    reader.vector(1, most=SESSION_ID_SIZE)  # the meter has no session cache
    offered = reader.nested(2, least=2)
    suites = set()
    while offered:
        suites.add(offered.take(2))
    compressions = reader.vector(1, least=1)
    by_extension = bool(reader) and _has_renegotiation_info(reader.nested(2))
    reader.end()
    if NO_COMPRESSION not in compressions:
        raise SessionError(Error.BAD_HS_CLIENT_HELLO, Alert.DECODE_ERROR)
    if SUITE not in suites:
        raise SessionError(Error.NO_CIPHER_CHOSEN, Alert.HANDSHAKE_FAILURE)
    return ClientHello(random, by_extension or RENEGOTIATION_SCSV in suites)


def _has_renegotiation_info(extensions: Reader) -> bool:
    found = False
    while extensions:
        kind, data = extensions.take(2), extensions.vector(2)
        if kind == RENEGOTIATION_INFO:
            if data != FIRST_NEGOTIATION:
                raise SessionError(Error.BAD_HS_CLIENT_HELLO, Alert.HANDSHAKE_FAILURE)
            found = True
    return found


def server_hello(hello: ClientHello, random: bytes, session_id: bytes) -> bytes:
    """The body of the ServerHello that answers `hello`."""
    body = TLS_1_2 + random + vector(1, session_id) + SUITE + NO_COMPRESSION
    if hello.secure_renegotiation:
        body += vector(2, RENEGOTIATION_INFO + vector(2, FIRST_NEGOTIATION))
    return body


def parse_client_key_exchange(body: bytes) -> Identity:
    reader = Reader(body, IdentityError(Error.BAD_HS_CLIENT_KEY_EXCHANGE))
    identity = reader.vector(2, least=1)
    reader.end()
    if len(identity) != IDENTITY.size:
        raise IdentityError(Error.UNKNOWN_IDENTITY)
    return Identity(*IDENTITY.unpack(identity))

"""The emulator's TLS server, against the guide's session and variations on it."""

import io
import json
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from mepsim.tls import Server
from mepsim.tls.watchdog import CAPACITY

VECTORS = json.loads((Path(__file__).parents[1] / "guide_vectors.json").read_text())
GUIDE = VECTORS["tls"]
KEY = bytes.fromhex(VECTORS["key"])
BLOCK = bytes.fromhex(GUIDE["key_block"])
HELLO, FLIGHT, READ = [bytes.fromhex(e["request"])[2:] for e in GUIDE["exchanges"]]
REPLIES = [bytes.fromhex(e["reply"])[2:] for e in GUIDE["exchanges"]]
PLAIN_REQUEST = bytes.fromhex(GUIDE["exchanges"][2]["plain_request"])
PLAIN_REPLY = bytes.fromhex(GUIDE["exchanges"][2]["plain_reply"])
KEY_EXCHANGE, CHANGE = FLIGHT[1:15], FLIGHT[15:21]
# The guide misprints the start of this record, so only its cipher text and tag are taken over.
FINISHED = bytes.fromhex("1603030028") + bytes(8) + FLIGHT[-32:]
FINISH = b"\x59" + KEY_EXCHANGE + CHANGE + FINISHED
REQUESTS = [HELLO, FINISH, READ]
ALERT, HANDSHAKE, DATA = 21, 22, 23


class Port:
    """A server with the guide's randoms, taken through the guide's first `steps` exchanges."""

    def __init__(self, steps=0, key=KEY):
        randoms = bytes.fromhex(GUIDE["server_random"] + GUIDE["session_id"])
        self.server = Server({0: bytes(16), 1: key}, io.BytesIO(randoms * 3).read)
        self.executed = []
        for request in REQUESTS[:steps]:
            self.send(request)

    def send(self, body):
        return self.server.handle(body, self.execute)

    def execute(self, request, key_id):
        self.executed.append((request, key_id))
        return PLAIN_REPLY


def vector(size, data):
    return len(data).to_bytes(size, "big") + data


def record(content, fragment, version=b"\3\3"):
    return bytes([content]) + version + vector(2, fragment)


def sealed(content, plain, sequence, nonce=None, server=False):
    key, salt = (BLOCK[32:64], BLOCK[68:]) if server else (BLOCK[:32], BLOCK[64:68])
    explicit = (sequence if nonce is None else nonce).to_bytes(8, "big")
    associated = sequence.to_bytes(8, "big") + record(content, plain)[:5]
    return record(content, explicit + AESGCM(key).encrypt(salt + explicit, plain, associated))


def table(plain, sequence, nonce=None):
    return b"\x80" + sealed(DATA, plain, sequence, nonce)


def hello(suites="00a9", extensions=None, version="0303", compression="00"):
    body = bytes.fromhex(version) + bytes(32) + vector(1, bytes(32))
    body += vector(2, bytes.fromhex(suites)) + vector(1, bytes.fromhex(compression))
    if extensions is not None:
        body += vector(2, bytes.fromhex(extensions))
    return b"\x58" + record(HANDSHAKE, b"\1" + vector(3, body), b"\3\1")


def fatal(description):
    return b"\1" + record(ALERT, bytes([2, description]))


def test_the_guides_session_byte_for_byte():
    port = Port()
    server = port.server
    seen = [(port.send(request), server.handshake_state, server.key_id) for request in REQUESTS]
    assert seen == list(zip(REPLIES, [8, 16, 16], [None, 1, 1], strict=True))
    assert port.executed == [(PLAIN_REQUEST, 1)]
    assert (server.established, server.client_id) == (True, 100)
    assert (server.handshakes, server.errors, server.last_error) == (1, 0, 0)


@pytest.mark.parametrize("mask", [0x01, 0x80, 0xFF])
@pytest.mark.parametrize("step", range(3))
def test_no_flipped_byte_changes_what_is_executed(step, mask):
    for position in range(1, len(REQUESTS[step])):
        port = Port()
        requests = [bytearray(request) for request in REQUESTS]
        requests[step][position] ^= mask
        for request in requests:
            port.send(bytes(request))
        harmless = (step, position) == (0, 3)  # the minor version of the ClientHello's record
        assert port.executed == ([(PLAIN_REQUEST, 1)] if harmless else []), position
        assert port.server.errors == (0 if harmless else 1), position


@pytest.mark.parametrize("step", range(3))
def test_a_cut_or_padded_frame_ends_the_session(step):
    whole = REQUESTS[step]
    cuts = [whole[:size] for size in range(len(whole))]
    for body in [*cuts, whole + b"\0", whole + CHANGE, whole + whole[1:]]:
        if body in (b"\x59" + KEY_EXCHANGE, b"\x59" + KEY_EXCHANGE + CHANGE):
            continue
        port = Port(step)
        assert port.send(body)[0] == 1, body.hex()
        assert (port.server.handshake_state, port.executed) == (0, [])


@pytest.mark.parametrize("body", [READ, table(PLAIN_REQUEST, 3)], ids=["replayed", "early"])
def test_a_record_out_of_sequence_fails(body):
    port = Port(3)
    assert port.send(body) == b"\1" + sealed(ALERT, b"\2\x14", 2, server=True)
    assert (len(port.executed), port.server.last_error) == (1, 0x7180)
    assert port.send(table(PLAIN_REQUEST, 2)) == b"\x0a"


def test_messages_split_over_records():
    def bytewise(message):
        return b"".join(record(HANDSHAKE, bytes([byte])) for byte in message)

    port = Port()
    assert port.send(b"\x58" + bytewise(HELLO[6:])) == REPLIES[0]
    assert port.send(b"\x59" + bytewise(KEY_EXCHANGE[5:]) + CHANGE + FINISHED) == REPLIES[1]
    halves = sealed(DATA, PLAIN_REQUEST[:3], 1) + sealed(DATA, PLAIN_REQUEST[3:], 2)
    assert port.send(b"\x80" + halves) == REPLIES[2]
    assert port.executed == [(PLAIN_REQUEST, 1)]


def test_a_flight_spread_over_frames():
    port = Port(1)
    records = [KEY_EXCHANGE, CHANGE, FINISHED]
    seen = [(port.send(b"\x59" + r), port.server.handshake_state) for r in records]
    assert seen == [(b"\0", 10), (b"\0", 11), (REPLIES[1], 16)]


@pytest.mark.parametrize(
    ("suites", "extensions", "answered"),
    [
        ("00a9", None, False),
        ("00a9", "", False),
        ("00a9", "ff01000100", True),
        ("1301 c02c 00a8 00a9", "00170000 00160000 00230000 002b00050403040303", False),
        ("cca8" * 100 + "00a9 00ff", "000d000400020403 00170000", True),
    ],
)
def test_only_renegotiation_info_is_answered_and_only_if_offered(suites, extensions, answered):
    extension = bytes.fromhex("0005ff01000100") if answered else b""
    message = b"\2" + vector(3, REPLIES[0][10:80] + extension)
    expected = b"\0" + record(HANDSHAKE, message) + record(HANDSHAKE, b"\x0e\0\0\0")
    assert Port().send(hello(suites, extensions)) == expected


@pytest.mark.parametrize(
    ("body", "alert", "error"),
    [
        (hello("00a8"), 40, 0x7380),
        (hello("00a900"), 50, 0x7900),
        (hello(version="0302"), 70, 0x6E80),
        (hello(compression="01"), 50, 0x7900),
        (hello(extensions="00170001"), 50, 0x7900),
        (hello(extensions="ff0100020100"), 40, 0x7900),
    ],
    ids=["suite", "odd suites", "version", "compression", "cut extension", "renegotiation"],
)
def test_a_refused_hello(body, alert, error):
    port = Port(2)
    assert port.send(body) == fatal(alert)
    assert (port.server.established, port.server.last_error) == (False, error)


@pytest.mark.parametrize("identity", [b"", b"d\0", b"d\0\2", b"d\0\1\0"])
def test_a_bad_identity(identity):
    port = Port(1)
    exchange = record(HANDSHAKE, b"\x10" + vector(3, vector(2, identity)))
    assert port.send(b"\x59" + exchange + CHANGE + FINISHED) == b"\3"
    assert port.send(FINISH) == b"\x0a"


@pytest.mark.parametrize(
    ("settings", "reply"),
    [
        ({}, b"\3"),
        ({"wrong_key_code": 1}, fatal(20)),
        ({"wrong_key_code": 1, "send_alerts": False}, b"\1"),
    ],
)
def test_a_wrong_key(settings, reply):
    port = Port(1, key=b"\2" * 16)
    vars(port.server).update(settings)
    assert port.send(FINISH) == reply
    assert (port.server.last_error, port.server.handshakes) == (0x7180, 0)


@pytest.mark.parametrize(("steps", "intruder"), [(0, 1), (0, 2), (1, 2), (2, 1)])
def test_a_request_out_of_turn_changes_nothing(steps, intruder):
    port = Port(steps)
    assert port.send(REQUESTS[intruder]) == b"\x0a"
    assert [port.send(request) for request in REQUESTS[steps:]] == REPLIES[steps:]
    assert port.server.errors == 0


@pytest.mark.parametrize(
    ("body", "reply", "errors"),
    [
        (b"\x57\0", b"\0", 0),
        (b"\x57", b"\1", 1),
        (HELLO, REPLIES[0], 0),
        (b"\x80" + sealed(ALERT, b"\1\0", 1), b"\0" + sealed(ALERT, b"\1\0", 1, server=True), 0),
        (b"\x80" + sealed(ALERT, b"\2\x28", 1), b"\1", 1),
    ],
    ids=["terminate", "bare terminate", "hello", "close_notify", "fatal alert"],
)
def test_the_client_ends_a_session(body, reply, errors):
    port = Port(2)
    assert port.send(body) == reply
    assert (port.server.client_id, port.server.errors) == (None, errors)
    assert port.send(READ) == b"\x0a"


def test_fail_next_strikes_once_and_a_restart_keeps_the_counts():
    port = Port(2)
    port.server.fail_next()
    assert port.send(READ) == b"\1" + sealed(ALERT, b"\2\x50", 1, server=True)
    assert (port.executed, port.server.established) == ([], False)
    assert [port.send(request) for request in REQUESTS] == REPLIES
    port.server.reset()
    assert port.send(READ) == b"\x0a"
    assert (port.server.errors, port.server.handshakes) == (1, 2)


def test_a_request_that_restarts_the_meter_is_still_answered():
    server = Port(2).server
    assert server.handle(READ, lambda *_: server.reset() or PLAIN_REPLY) == REPLIES[2]
    assert not server.established


@pytest.mark.parametrize(
    ("bodies", "reused"),
    [
        ([READ], 0),
        ([table(b"other", 2)], 0),
        ([table(b"other", 2, nonce=0)], 1),
        ([table(b"other", 1)], 1),
        ([b"\x57\0", table(b"other", 1)], 1),
        ([HELLO, FINISH, table(b"other", 1)], 1),
        ([hello(), FINISH, table(b"other", 1)], 0),
    ],
    ids=["replay", "fresh", "Finished's", "retry", "session over", "same key again", "new key"],
)
def test_reused_nonces_are_counted(bodies, reused):
    port = Port(3)
    for body in bodies:
        port.send(body)
    assert port.server.nonces_reused == reused


def test_the_watchdog_forgets_old_nonces():
    port = Port(2)
    for sequence in range(1, CAPACITY + 2):
        port.send(table(PLAIN_REQUEST, sequence))
    port.send(table(b"other", 2))
    port.send(table(b"other", 1))
    assert port.server.nonces_reused == 1

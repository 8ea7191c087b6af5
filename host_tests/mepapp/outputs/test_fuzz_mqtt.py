"""Whatever a broker sends, the client hears only what was said, or ends with an OSError."""

import asyncio
import contextlib

import pytest

from mep.runtime import Clock
from mepapp.outputs.mqtt.client import CONFIRMED, RETAINED, Client, sized
from mepapp.outputs.mqtt.login import log_in
from mepapp.platform.sockets import Connection
from support import fuzz

TOPIC = "homeassistant/status"
CONNACK, SUBACK, PINGRESP = b"\x20\2\0\0", b"\x90\3\0\1\0", b"\xd0\0"
PUBACK = b"\x40\2\0\2"  # of the first message after the subscription
WORDS = (CONNACK, PUBACK, b"\x30\0", b"\x30\1\0", b"\x30\xff\xff\xff\x7f", b"\xff" * 5, b"\x80")
LIMITS = {"calls": 30_000, "memory": 12_000}


def packet(kind, body):
    size = len(body)
    return bytes([kind, size] if size < 128 else [kind, size & 127 | 128, size >> 7]) + body


def whole_packets(data):
    """The first byte and the body of each."""
    while True:
        digits = next((n for n, byte in enumerate(data[1:5], 1) if byte < 128), 0)
        end = 1 + digits + sum((byte & 127) << 7 * n for n, byte in enumerate(data[1:][:digits]))
        if not digits or end > len(data):
            return
        yield data[0], data[1 + digits : end]
        data = data[end:]


def any_traffic(draw):
    """What a broker might send ahead of the PUBACK, and the payloads short enough to be heard."""
    payloads = [draw.randbytes(draw.choice((0, 6, 105, 106, 378, 700, 9000))) for _ in range(3)]
    packets = [packet(0x30 | draw.randrange(2), sized(TOPIC) + each) for each in payloads]
    packets.insert(draw.randrange(4), draw.choice((PINGRESP, b"\x40\2\0\7")))
    return SUBACK + b"".join(packets) + PUBACK, [each for each in payloads if len(each) < 400]


async def converse(draw, data):
    """The payloads that were heard, and whether our message counts as confirmed."""
    peer, heard, confirmed = fuzz.Peer(fuzz.pieces(draw, data), draw.random() < 0.5), [], False
    clock = fuzz.HastyClock(peer)
    client = Client(Connection(peer, clock))
    with fuzz.bounded(**LIMITS), contextlib.suppress(OSError):
        await client.subscribe(TOPIC, heard.append)
        await client.publish("ours", [b"1"], CONFIRMED)
        confirmed = True
    assert clock.now() < 16_000
    return heard, confirmed


async def test_sound_traffic_in_any_pieces():
    for draw in fuzz.draws(60):
        data, payloads = any_traffic(draw)
        assert await converse(draw, data) == (payloads, True)


async def test_damaged_traffic():
    for draw in fuzz.draws(150):
        data = fuzz.damaged(draw, any_traffic(draw)[0], WORDS)
        heard, confirmed = await converse(draw, data)
        packets = list(whole_packets(data))
        said = [
            body[2 + int.from_bytes(body[:2], "big") :] for kind, body in packets if kind >> 4 == 3
        ]
        assert all(payload in said for payload in heard)
        assert not confirmed or any((k >> 4, body[:2]) == (4, b"\0\2") for k, body in packets)


async def subscribed(pieces, take):
    client = Client(Connection(fuzz.Peer(pieces, False), Clock()))
    await client.subscribe("large", take, True)
    return client


async def test_large_messages_are_read_in_turn_and_what_is_left_of_them_is_skipped():
    for draw in fuzz.draws(30):
        payloads = [draw.randbytes(draw.choice((0, 1, 5, 392, 393, 394, 3000))) for _ in range(5)]
        data = b"".join(packet(0x30 | n % 2, sized("large") + p) for n, p in enumerate(payloads))
        taken = []

        async def take(read, start, rest, retained, draw=draw, taken=taken):
            size, wanted = len(start) + rest, draw.choice((0, rest // 2, rest))
            while wanted:
                piece = await read(min(wanted, 400))
                start, wanted = start + piece, wanted - len(piece)
            taken.append((start, size, retained))
            if draw.random() < 0.5:
                raise asyncio.CancelledError

        client = await subscribed(fuzz.pieces(draw, data + PUBACK), take)
        await client.publish("ours", [b"1"], CONFIRMED)
        sent = [(payload, n % 2) for n, payload in enumerate(payloads) if payload]
        for (start, size, retained), (payload, flag) in zip(taken, sent, strict=True):
            assert (payload.startswith(start), size, retained) == (True, len(payload), flag)


@pytest.mark.parametrize(("flags", "waits"), [(RETAINED, False), (CONFIRMED, True)])
async def test_only_an_event_waits_for_a_slow_reader(flags, waits):
    message = packet(0x30, sized("large") + b"[]")
    client = await subscribed([message + PUBACK], lambda *_: asyncio.sleep(40))
    await client.publish("ours", [b"1"], flags)
    assert (client.reader is None) == waits
    while client.reader:  # whose silence is not the broker's
        await client.keep_up()
        await asyncio.sleep(1)


async def test_only_an_acceptance_logs_us_in():
    for draw in fuzz.draws(150):
        data = fuzz.damaged(draw, CONNACK, WORDS)
        peer, said = fuzz.Peer(fuzz.pieces(draw, data), draw.random() < 0.5), None
        client = Client(Connection(peer, fuzz.HastyClock(peer)))
        try:
            with fuzz.bounded(**LIMITS):
                await log_in(client, ("name", "will", "gone"), "me", "Xw9Xw9Xw9")
        except OSError as error:
            said = str(error)
        answers = [body for kind, body in whole_packets(data) if kind >> 4 == 2]
        assert said or answers[0][1:] == b"\0"
        assert not (said and data == CONNACK)
        assert "Xw9" not in (said or "")

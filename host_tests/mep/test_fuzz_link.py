"""Whatever the line delivers, a read gives the meter's bytes or a LineError, and soon."""

import pytest

from mep.errors import LineError
from mep.framing import MAX_BODY, Reception, frame
from support import fuzz
from support.rig import Rig, now

ET03 = 2051
WORDS = (b"\0", b"\0\0", bytes(40), b"\0\1", b"\1\xdc", b"\1\xdd", b"\0\1\x0b", b"\0\1\x0c")


def received(request, pieces):
    reception, bodies = Reception(request), []
    for piece in pieces:
        reception.data += piece
        while (body := reception.next_body()) is not None:
            bodies.append(body)
    return reception, bodies


def test_frames_are_found_among_alerts_and_echoes_however_they_arrive():
    for draw in fuzz.draws(200):
        request = draw.randbytes(20)
        # A body of one byte after alerts can also be read as the start of a long one.
        bodies = [draw.randbytes(draw.choice((2, 9, 255, 256, 257, MAX_BODY))) for _ in range(2)]
        parts = [frame(request)] * draw.randrange(2) + [frame(body) for body in bodies]
        data = b"".join(bytes(2 * draw.randrange(3)) + part for part in parts)
        assert received(request, fuzz.pieces(draw, data))[1] == bodies


def test_any_bytes_give_frames_that_are_there_or_a_fault():
    for draw in fuzz.draws(200):
        data = fuzz.damaged(draw, frame(draw.randbytes(draw.randrange(MAX_BODY))), WORDS)
        pieces = fuzz.pieces(draw, data)
        with fuzz.bounded(calls=30_000, memory=20_000):
            reception, bodies = received(b"request", pieces)
            closing, fault = reception.closing_bodies(), reception.fault()
        assert bodies == received(b"request", [data])[1]
        assert all(0 < len(body) <= MAX_BODY and frame(body) in data for body in bodies + closing)
        assert isinstance(fault, LineError)
        assert fault.advice


@pytest.mark.parametrize("mode", ["digest", "rc4", "tls"])
async def test_a_read_over_a_line_that_damages_and_replays(mode):
    rig = Rig("gen4.60" if mode == "tls" else "gen3.7", security=mode, chunk=512)
    table, heard, right = rig.sim.table(ET03), [b""], 0
    await rig.client.read(ET03, 0, 1)
    for draw in fuzz.draws(16):

        def spoil(data, draw=draw):
            heard[:] = [*heard[-5:], data]
            return draw.choice(
                [
                    fuzz.damaged(draw, data, WORDS),
                    frame(fuzz.damaged(draw, data[2:], WORDS)),
                    draw.choice(heard) + data[: draw.choice((0, 5, 999))],
                    draw.randbytes(draw.choice((1, 30, 600))),
                ]
            )

        rig.tamper("reply", spoil, times=draw.choice((1, 2, 9)))
        offset, start = draw.randrange(20), now()
        try:
            with fuzz.bounded(calls=1_000_000, memory=2_000_000):  # with the emulator's share
                assert await rig.client.read(ET03, offset, 8) == table[offset : offset + 8]
            right += 1
        except LineError:
            pass
        assert now() - start < 30
        assert len(rig.meter.link.reception.data) < 3 * MAX_BODY + 600
    rig.line.script = None
    assert await rig.client.read(ET03, 0, 8) == table[:8]
    assert right > 6

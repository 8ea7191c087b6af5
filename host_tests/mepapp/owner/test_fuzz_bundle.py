"""However a bundle is damaged or delivered, nothing but the signed bytes becomes pending."""

from pathlib import Path

from mepapp.owner.updates import UpdateError, download, staging
from mepboot import packed
from support import bundles, fuzz
from support.rig import until

GOOD = bundles.small(board="esp32", size=300)
PENDING = Path("firmware/pending")
PACKET = 50


def any_bundle(draw):
    at = draw.choice((0, packed.HEAD_SIZE, packed.BODY_AT, len(GOOD)))
    head = fuzz.damaged(draw, GOOD[: packed.HEAD_SIZE]) + GOOD[packed.HEAD_SIZE :]
    return draw.choice([head, *[GOOD[:at] + fuzz.damaged(draw, GOOD[at:])] * 4])


def taken():
    """The pending bundle, which is then removed."""
    data = PENDING.read_bytes() if PENDING.exists() else None
    PENDING.unlink(missing_ok=True)
    return data


async def test_any_upload(board):
    updates = board.updates()
    for draw in fuzz.draws(80):
        data, refused = any_bundle(draw), False
        pieces = fuzz.pieces(draw, data)
        try:
            with fuzz.bounded(calls=20_000, memory=100_000), staging.Staging(updates) as stage:
                for piece in pieces:
                    await stage.add(piece)
                await stage.finish()
        except UpdateError:
            refused = True
        assert (refused, taken()) == ((False, GOOD) if data.startswith(GOOD) else (True, None))
        assert not list(Path().glob("firmware/*"))


async def test_any_packets_from_the_utility(board):
    for draw in fuzz.draws(40):
        updates, data = board.updates(), draw.choice((GOOD, any_bundle(draw)))
        packets = list(enumerate(data[at : at + PACKET] for at in range(0, len(data), PACKET)))
        packets += draw.choices(packets, k=3) if packets else []
        draw.shuffle(packets)
        sound = data.startswith(GOOD)
        if draw.randrange(2):
            stray = (
                draw.choice((0, 7, 62, 63, 7559, 7560, 0xFFFF)),
                draw.randbytes(draw.randrange(66)),
            )
            packets.insert(draw.randrange(len(packets) + 1), stray)
            sound &= stray[0] * PACKET > len(GOOD)
        with fuzz.bounded(calls=50_000, memory=200_000):
            await download.start(updates)
            for number, packet in packets:
                try:
                    download.keep(updates, number, packet)
                except UpdateError:
                    assert number >= 7560 or len(packet) > 63
            if await download.switch_over(updates) is None:
                await until(lambda: not staging._busy, 10)
        pending = taken()
        assert pending == GOOD or (pending is None and not sound)
        assert pending or updates.notes["update"].startswith("refused: ")

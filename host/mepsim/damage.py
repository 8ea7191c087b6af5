"""What the faults do to bytes."""

from collections.abc import Container
from random import Random

from mepsim.protocol import ALERT

MAX_STRAY_BYTES = 8


def flip_bit(data: bytes, random: Random) -> bytes:
    if not data:
        return data
    flipped = bytearray(data)
    flipped[random.randrange(len(data))] ^= 1 << random.randrange(8)
    return bytes(flipped)


def add_noise(data: bytes, chance: float, random: Random) -> bytes:
    if not chance:
        return data
    return bytes(
        byte ^ 1 << random.randrange(8) if random.random() < chance else byte for byte in data
    )


def spoil_reply(frame: bytes, mishaps: Container[str], random: Random) -> list[bytes]:
    """What is sent in place of a reply, piece by piece."""
    pieces = []
    if "stray_bytes" in mishaps:
        pieces.append(random.randbytes(random.randint(1, MAX_STRAY_BYTES)))
    if "alert_before_reply" in mishaps:
        pieces.append(ALERT)
    if "stray_zero" in mishaps:
        pieces.append(b"\0")
    if "corrupt_reply" in mishaps:
        frame = flip_bit(frame, random)
    if "cut_reply" in mishaps and len(frame) > 1:
        frame = frame[: random.randrange(1, len(frame))]
    if "drop_reply" not in mishaps:
        pieces += [frame] * (2 if "duplicate_reply" in mishaps else 1)
    return pieces

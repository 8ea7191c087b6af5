"""Any stored read or frame gives records that are in it, or says that it is damaged."""

import json

import pytest

from mep.mbus import data_types
from mep.mbus.reads import Read
from mep.mbus.telegram import BadTelegram, decode
from support import fuzz

HEADER = bytes.fromhex("78563412 2440 01 02 55 00 0000")
TIME = bytes([25, 6, 1, 12, 0, 0])
RECORDS = [
    bytes.fromhex(text)
    for text in (
        "0406 E7910000",
        "8C1004 68281700",
        "8C2004 06000000",
        "4C13 91030000",
        "466D 00000B321600",
        "426C 5F1C",
        "052E A0C85146",
        "055B 01000000",
        "0D13 D2 3412",
        "0D78 03 434241",
        "02FC 03 485225 74 2215",
        "02FC 74 03 485225 2215",
        "0D7C 02 4449 02 3241",
        "07937D FFFFFFFFFFFFFF7F",
        "0593" + "F0" * 9 + "70 01000000",
        "02FDC9FF01 E600",
        "01FB08 02",
    )
]
WORDS = (*RECORDS, b"\x0f", b"\x1f", b"\x2f", b"\xfc", b"\x7c", b"\xfd", b"\x0d", b"\x80" * 11)
LIMITS = {"calls": 20_000, "memory": 60_000}


def framed(ci, data):
    body = bytes([8, 1, ci]) + data[:252]
    return bytes([0x68, len(body), len(body), 0x68, *body, sum(body) & 0xFF, 0x16])


def check(telegram, data):
    json.loads(json.dumps([telegram.as_dict(), telegram.summary()]), parse_float=pytest.fail)
    at = 0
    for record in telegram.records:
        at = data.index(record.raw, at) + len(record.raw)
        assert record.quantity or record.value is None
    assert data.find(telegram.raw, at) >= 0
    assert not (telegram.encrypted and telegram.records)


def test_damage_never_changes_the_records_ahead_of_it():
    for draw in fuzz.draws(150):
        sound = draw.choices(RECORDS, k=draw.randrange(6))
        data = b"".join(sound) + fuzz.damaged(draw, b"".join(draw.sample(RECORDS, 5)), WORDS)
        with fuzz.bounded(**LIMITS):
            telegram = decode(framed(0x72, HEADER + data))
            telegram.summary()
        check(telegram, data)
        alone = [decode(framed(0x72, HEADER + record)).records[0].as_dict() for record in sound]
        assert telegram.as_dict()["records"][: len(sound)] == alone


def test_any_frame():
    for draw in fuzz.draws(150):
        data = HEADER + b"".join(draw.sample(RECORDS, 4))
        data = draw.choice([fuzz.damaged(draw, data, WORDS), draw.randbytes(16)])
        data = framed(draw.choice(b"\x70\x72\x72\x73\x76\x77\x78\x7a"), data)
        data = data if draw.randrange(4) else fuzz.damaged(draw, data)
        try:
            with fuzz.bounded(**LIMITS):
                telegram = decode(data)
        except BadTelegram:
            continue
        check(telegram, data)


def test_any_stored_read():
    for draw in fuzz.draws(150):
        telegram = HEADER + b"".join(draw.sample(RECORDS, 4)) + b"\0"
        info = draw.choice((0, 0, 1, 2, 4, draw.randrange(256)))
        data = fuzz.damaged(draw, TIME + bytes([info]) + bytes([len(telegram), *telegram]) * 2)
        with fuzz.bounded(**LIMITS):
            read = Read(1, data)
            read.values()
        for each in read.telegrams:
            check(each, data)


def test_any_et57_gives_headers_that_end():
    for draw in fuzz.draws(100):
        et57 = fuzz.damaged(draw, bytes.fromhex("054C1300 098C1084 033B0000") + bytes(20))
        with fuzz.bounded(**LIMITS):
            for _, _, header in data_types.parse(et57):
                assert len(header) == data_types.header_size(header)
                if header:
                    data_types._decode(header, draw.getrandbits(32))

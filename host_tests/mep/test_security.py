import pytest
from cryptography.hazmat.decrepit.ciphers.algorithms import ARC4
from cryptography.hazmat.primitives.ciphers import Cipher
from hypothesis import given
from hypothesis import strategies as st

import mep
from device.vectors import replay
from mep.keys import parse_key
from mep.security import rc4, same
from mep.security.session import DigestSession
from support import VECTORS_FILE, micropython, vectors

GUIDE_KEY = b"\x01" * 16


def check_against_the_guide(outcome):
    guide = vectors()
    assert outcome["requests"] == [frame["request"] for frame in guide["digest"] + guide["rc4"]]
    bt23 = guide["digest"][1]["reply"][10:-16]
    assert outcome["results"] == [bt23, 6, "00000a3f0e0c0f08000104081a", bt23]


async def test_the_guides_frames_come_out_byte_for_byte():
    check_against_the_guide(await replay(vectors()))


@micropython.needs_micropython
def test_the_guides_frames_under_micropython():
    outcome = micropython.run("vectors.py", VECTORS_FILE, heap="256K")
    check_against_the_guide(outcome)
    assert outcome["viper"]


@micropython.needs_micropython
def test_viper_agrees_with_plain_python():
    assert micropython.run("twins.py") == {"stir": 500, "scramble": 500}


@given(st.binary(min_size=16, max_size=16), st.binary(max_size=476), st.integers(0, 476))
def test_rc4_agrees_with_openssl(key, data, skip):
    expected = Cipher(ARC4(key), None).encryptor().update(bytes(skip) + data)[skip:]
    assert rc4.rc4(key, data, skip) == expected


@pytest.mark.parametrize("kind", ["digest", "rc4"])
def test_no_flipped_bit_of_the_guides_reply_passes(kind):
    exchange = vectors()[kind][1 if kind == "digest" else 0]
    reply = bytes.fromhex(exchange["reply"])[2:]
    session = DigestSession(GUIDE_KEY, 0x77635B91, kind == "rc4")
    session.seal(bytes.fromhex("3f0017000000002c"))
    for bit in range(8 * len(reply)):
        damaged = bytearray(reply)
        damaged[bit // 8] ^= 1 << bit % 8
        with pytest.raises(mep.BadDigest):
            session.open(bytes(damaged))
    assert len(session.open(reply)) == 47


def test_same_tells_lengths_apart():
    assert same(b"ab", b"ab")
    assert not same(b"ab", b"ab\0")
    assert not same(b"ab", b"ac")


TEXT = "0123456789ABCDEF"
HEX = TEXT.encode().hex()


@pytest.mark.parametrize(
    "form",
    [
        TEXT,
        TEXT + "0123",
        f"  {TEXT}01\r\n",
        TEXT.encode(),
        bytearray(TEXT.encode() + b"1234"),
        HEX,
        HEX.upper() + "AABBCCDD",
        *(TEXT.encode().hex(separator) for separator in " :-"),
    ],
)
def test_every_form_of_a_key(form):
    assert parse_key(form) == TEXT.encode()


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ("", "0 characters"),
        (TEXT[:15], "15 characters"),
        (TEXT + "01234", "21 characters"),
        (HEX[:10] + "zz" + HEX[12:], "not pairs of hex"),
        (HEX[:3] + " " + HEX[3:], "not pairs of hex"),
        (TEXT[:15] + "é", "not plain ASCII"),
        (b"short", "16 to 20 bytes"),
        (None, "text or bytes"),
    ],
)
def test_a_bad_key_is_explained_and_not_quoted(form, cause):
    with pytest.raises(mep.BadKey, match=cause) as caught:
        parse_key(form)
    assert TEXT[:8] not in str(caught.value)
    assert HEX[:8] not in str(caught.value)

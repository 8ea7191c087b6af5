"""TLS as a whole meter offers it."""

import pytest

from mepsim import Meter, et
from support import vectors

GUIDE = vectors()
DIGEST_REQUEST = bytes.fromhex(GUIDE["digest"][0]["request"])[2:]


def shake_hands(meter, port):
    randoms = iter(GUIDE["tls"][name] for name in ("server_random", "session_id"))
    meter.tls[port].random = lambda _: bytes.fromhex(next(randoms))
    exchanges = GUIDE["tls"]["exchanges"]
    replies = [meter.handle(bytes.fromhex(each["request"])[2:], port) for each in exchanges]
    return replies == [bytes.fromhex(each["reply"])[2:] for each in exchanges]


def test_the_guides_session_on_port_2_shuts_out_the_digest_until_it_is_ended():
    meter = Meter("gen4.60")
    assert shake_hands(meter, 2)
    assert meter.table(et(89))[-5:] == bytes([16 << 3 | 4, 0, 0, 0, 0])
    assert meter.handle(DIGEST_REQUEST, 2) == b"\x0b"
    assert meter.handle(DIGEST_REQUEST, 1)[0] == 0x0C
    assert meter.handle(b"\x57\0", 2) == b"\0"
    assert meter.handle(DIGEST_REQUEST, 2)[0] == 0x0C
    assert meter.table(et(89))[-5] == 1


def test_tls_is_required_port_by_port():
    meter = Meter("gen4.60")
    meter.require_tls(port=2)
    assert meter.table(et(97))[-3:] == b"\0\0\1"
    assert [meter.handle(DIGEST_REQUEST, port)[0] for port in (1, 2)] == [0x0C, 0x0B]
    assert shake_hands(meter, 2)


def test_earlier_firmware_has_no_tls():
    meter = Meter("gen4")
    assert not shake_hands(meter, 2)
    with pytest.raises(ValueError, match="no TLS"):
        meter.require_tls()

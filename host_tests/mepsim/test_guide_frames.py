"""The guide's published exchanges, byte for byte."""

import json
from pathlib import Path

import pytest

from mepsim import Line, Meter, et

VECTORS = json.loads((Path(__file__).parents[1] / "guide_vectors.json").read_text())
BT23 = bytes(16) + b"\x08\0\0\0\x03" + bytes(19) + b"\x06\0\0\0"
ET53 = bytes.fromhex(VECTORS["digest"][5]["reply"])[5:-8]
SEQUENCES = [0x77635B90, 0x77635B90, 0x77636E2F, 0x5B4E42E6, 0x5B4E42E7, 0x5B4E42E8, 0x5B4E4309]
CASES = [*zip(VECTORS["digest"], SEQUENCES, strict=True), (VECTORS["rc4"][0], 0x77635B90)]


@pytest.mark.parametrize(("vector", "sequence"), CASES, ids=[v["what"] for v, _ in CASES])
def test_reply_matches_the_guide(vector, sequence):
    meter = Meter("gen3.1", advanced_key=bytes.fromhex(VECTORS["key"]))
    meter.pin(23, BT23)
    meter.pin(et(53), ET53)
    meter.set_sequence(sequence)
    line = Line(meter)
    line.write(0, bytes.fromhex(vector["request"]))
    assert line.read(1).hex() == vector["reply"]


def test_gen3_1_has_the_dimensions_of_the_guides_meter():
    meter = Meter("gen3.1")
    assert meter.table(20).hex() == "3f0efd0f08100104081a"
    assert meter.table(21).hex() == "3f0e0c0f08000104081a"
    assert len(meter.table(23)) == 981
    assert len(meter.table(28)) == 4 * (8 + 26)

"""Timing, alerts and faults."""

from datetime import time

import pytest

from mepsim import Alert, Faults, Line, et
from mepsim.faults import MISHAPS

BYTE = 10 / 9600
REPLY_SIZE = 20  # of a whole BT52


def exchange(line, frame, wait=2):
    line.write(line.now, frame)
    return line.read(line.now + wait)


def test_a_220_byte_read_takes_291_ms(line, basic):
    line.write(0, basic.frame(28, 220))
    assert len(line.read(139 * BYTE + 0.024)) == 117
    assert len(line.read(0.2906)) == 115
    assert line.next_due(0.2906) == pytest.approx(255 * BYTE + 0.025)
    assert len(line.read(0.2907)) == 1
    assert line.next_due(0.3) is None


def test_an_unpaced_line_keeps_only_the_pauses(line, basic):
    line.paced = False
    line.write(0, basic.frame(28, 220))
    assert len(line.read(0)) == 117
    assert line.next_due(0) == pytest.approx(117 * BYTE + 0.025)


@pytest.mark.parametrize(("gap", "size"), [(0.049, REPLY_SIZE), (0.051, 0)])
def test_the_inter_byte_timeout(line, basic, gap, size):
    frame = basic.frame()
    line.write(0, frame[:5])
    line.write(5 * BYTE + gap, frame[5:])
    assert len(line.read(1)) == size
    assert len(exchange(line, basic.frame())) == REPLY_SIZE


def test_an_impossible_length_spoils_all_until_the_line_is_idle(line, basic):
    assert exchange(line, b"\x01\xdd" + basic.frame()) == b""
    assert len(exchange(line, basic.frame())) == REPLY_SIZE


def test_requests_are_served_100_ms_apart(meter, line, basic):
    exchange(line, basic.frame() * 2)
    assert [r.time for r in meter.requests] == pytest.approx([22 * BYTE, 22 * BYTE + 0.1])


def test_alerts_repeat_and_are_held_back_by_requests(meter, line, basic):
    meter.raise_alert(Alert.ON_DEMAND)
    assert meter.table(et(13))[4 * 66 + 8] == 2
    assert line.read(2.5) == bytes(6)
    for _ in range(4):
        assert len(exchange(line, basic.frame(), wait=0.9)) == REPLY_SIZE
    assert line.read(line.now + 0.2) == bytes(2)
    meter.clear_alert(Alert.ON_DEMAND)
    assert line.read(20) == b""


def flipped_bits(a, b):
    return (int.from_bytes(a) ^ int.from_bytes(b)).bit_count()


@pytest.mark.parametrize(
    ("fault", "check"),
    [
        ("drop_request", lambda got, good: got == b""),
        ("drop_reply", lambda got, good: got == b""),
        ("corrupt_request", lambda got, good: got in (b"\0\1\x0b", b"")),  # b"": in the length
        ("corrupt_reply", lambda got, good: flipped_bits(got, good) == 1),
        ("cut_reply", lambda got, good: good.startswith(got) and 0 < len(got) < len(good)),
        ("stray_zero", lambda got, good: got == b"\0" + good),
        ("stray_bytes", lambda got, good: got.endswith(good) and got != good),
        ("alert_before_reply", lambda got, good: got == b"\0\0" + good),
        ("duplicate_reply", lambda got, good: got == good * 2),
        ("sequence_jump", lambda got, good: got[2] == 0x0C),
    ],
)
def test_mishaps(meter, line, basic, fault, check):
    meter.set_sequence(1)
    good = exchange(line, basic.frame(1, 16))
    meter.set_sequence(1)
    setattr(line.faults, fault, 1.0)
    assert check(exchange(line, basic.frame(1, 16)), good)
    assert (line.exchanges, line.damaged) == (2, 1)
    assert len(meter.requests) == (1 if fault.endswith("request") else 2)


def test_a_late_reply_misses_the_timeout(line, basic):
    line.faults.late_reply = 1
    assert exchange(line, basic.frame(), wait=22 * BYTE + 0.5) == b""
    assert len(line.read(2)) == REPLY_SIZE


def test_damage_is_seeded_and_strikes_its_share(meter, basic):
    def run(seed):
        meter.set_sequence(0)
        line = Line(meter, faults=Faults(damage=0.2), seed=seed)
        return [exchange(line, basic.frame(1, 16)) for _ in range(500)], line.damaged

    assert run(1) == run(1) != run(2)
    assert 75 < run(1)[1] < 125


def test_steady_conditions(line, basic):
    frame = basic.frame()
    line.faults = Faults(silent=True)
    assert exchange(line, frame) == b""
    line.faults = Faults(zeros=True)
    assert exchange(line, frame, wait=1) == bytes(960)
    line.faults = Faults(echo=True)
    assert exchange(line, frame) == frame
    line.faults = Faults(echo_with_reply=True)
    assert exchange(line, frame)[:-REPLY_SIZE] == frame
    line.faults = Faults(weak_enable=True)
    assert [len(exchange(line, basic.frame(28, n))) for n in (7, 220)] == [REPLY_SIZE, 64]
    line.faults = Faults(noise=1, echo=True)
    assert flipped_bits(exchange(line, frame), frame) == len(frame)


@pytest.mark.parametrize(
    ("fault", "useless", "cure"),
    [
        ("stuck", Line.power_transceiver, Line.enable),
        ("latched", Line.enable, Line.power_transceiver),
    ],
)
def test_a_dead_line_needs_its_own_cure(line, basic, fault, useless, cure):
    setattr(line.faults, fault, True)
    for switch, size in ((useless, 0), (cure, REPLY_SIZE)):
        switch(line, line.now, False)
        assert exchange(line, basic.frame()) == b""
        switch(line, line.now, True)
        assert len(exchange(line, basic.frame())) == size


def test_the_quiet_period_comes_daily(line, basic):
    line.faults.quiet_at = time(11, 21)  # a minute after the start
    for now, size in ((50, REPLY_SIZE), (61, 0), (655, 0), (661, REPLY_SIZE), (86_461, 0)):
        line.read(now)
        assert len(exchange(line, basic.frame())) == size


def test_scripts_and_losses(line, basic):
    line.script = lambda kind, index, frame: b"?" if (kind, index) == ("reply", 1) else frame
    line.lose(1)
    assert [len(exchange(line, basic.frame())) for _ in range(3)] == [0, 1, REPLY_SIZE]


def test_parsing_faults():
    faults = Faults.parse(["damage=0.2", "echo", "weak-enable=off", "quiet_at=03:00"])
    assert faults == Faults(damage=0.2, echo=True, quiet_at=time(3))
    assert set(MISHAPS) < Faults.describe().keys()


@pytest.mark.parametrize("word", ["gremlins", "damage", "noise=2", "noise=nan", "echo=0.5"])
def test_a_bad_fault_is_named(word):
    with pytest.raises(ValueError, match=word.partition("=")[0]):
        Faults.parse([word])

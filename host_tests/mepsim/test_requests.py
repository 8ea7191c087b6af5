"""Keys, access levels, sequence numbers and limits."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mepsim import DEFAULT_BASIC_KEY, Access, Meter, Result, Table, et


def test_a_wrong_key_gets_0x0b_with_or_without_a_trailer(basic):
    other = Meter(basic_key=b"another-16-bytes")
    assert other.handle(basic.frame()[2:]) == b"\x0b"
    other.auth_failure_trailer = True
    reply = other.handle(basic.frame()[2:])
    assert (reply[0], len(reply)) == (0x0B, 9)
    assert not other.requests


def test_only_the_first_16_bytes_of_a_key_count(basic):
    assert Meter(basic_key=DEFAULT_BASIC_KEY + b"tail").handle(basic.frame()[2:])[0] == 0


def test_a_short_key_is_refused_without_being_shown():
    with pytest.raises(ValueError, match=r"^the basic key needs at least 16 bytes$"):
        Meter(basic_key=b"secret")


def test_the_advanced_key_is_tried_first(basic):
    meter = Meter(advanced_key=DEFAULT_BASIC_KEY)
    meter.handle(basic.frame()[2:])
    assert meter.requests[-1].access == Access.ADVANCED


def test_rc4_can_be_switched_off(meter, basic):
    meter.handle(basic.encrypted())
    assert (meter.requests[-1].encrypted, meter.requests[-1].result) == (True, Result.OK)
    meter.accepts_rc4 = False
    assert meter.handle(basic.encrypted()) == b"\x0b"


@pytest.mark.parametrize(
    ("table", "results"), [(et(50), (0, 0)), (et(3), (3, 0)), (28, (5, 5)), (999, (5, 5))]
)
def test_write_access(meter, basic, advanced, table, results):
    assert (basic.write(table, 0, b"x")[0], advanced.write(table, 0, b"x")[0]) == results
    assert meter.writes == 2


def test_an_added_table_has_its_own_access_and_write_hook(meter, basic, advanced):
    seen = []
    meter.tables[et(99)] = Table(bytearray(4), write=Access.BASIC, read=Access.ADVANCED)
    meter.tables.on_write[et(99)].append(lambda _, offset, data: seen.append((offset, data)))
    meter.reconfigure("gen4")
    assert basic.write(et(99), 2, b"abcd") == b"\x00"
    assert seen == [(2, b"ab")]
    assert basic.read(et(99), 0, 4) == b"\x03"
    assert advanced.read(et(99), 0, 4) == b"\x00\x00\x04\x00\x00ab"


@pytest.mark.parametrize(("ahead", "result"), [(-1, 0x0C), (0, 0), (1, 0), (7, 0), (8, 0x0C)])
def test_the_sequence_window_wraps(meter, basic, ahead, result):
    meter.set_sequence(2**32 - 2)
    assert basic.read(52, 0, 7, (2**32 - 2 + ahead) % 2**32)[0] == result


def test_a_replay_is_refused_with_the_next_number(meter, basic):
    meter.set_sequence(100)
    basic.read(52, 0, 7, 103)
    assert basic.read(52, 0, 7, 103) == b"\x0c\x00\x00\x00\x68"


def test_reconfiguring_moves_the_idt_version_and_the_sequence(meter, basic):
    basic.write(et(50), 30, b"\x01")
    meter.set_sequence(100)
    version = meter.table(et(4))[116]
    meter.reconfigure("gen3.1")
    assert basic.read(52, 0, 7, 100) == b"\x0c\x00\x00\x00\x7d"
    assert meter.table(et(4))[116] == version + 1
    assert len(meter.table(23)) == 981
    assert meter.table(et(50))[30] == 1


def test_the_frame_limit(meter, basic):
    assert len(basic.read(et(52), 0, 465)) == 3 + 465
    assert basic.read(et(52), 0, 466) == b"\x04"
    assert basic.write(et(52), 0, bytes(456)) == b"\x00"
    assert meter.handle(basic.body(basic.partial(0x4F, et(52), 0, 457) + bytes(457))) is None


@pytest.mark.parametrize("overrun", ["pad", 0x04])
def test_a_full_read_takes_a_length_beyond_the_table_but_must_fit_a_frame(meter, basic, overrun):
    meter.overrun = overrun
    assert basic.ask(b"\x30\x00\x17\xff\xff") == b"\x00\x00\xdc" + meter.table(23)
    meter.reconfigure("gen3.1")
    assert basic.ask(b"\x30\x00\x17\xff\xff") == b"\x04"


@pytest.mark.parametrize(("overrun", "reply"), [("cut", b"\0\0\2cd"), (4, b"\4"), (5, b"\5")])
def test_a_partial_read_past_the_end(meter, basic, overrun, reply):
    meter.pin(99, b"abcd")
    meter.overrun = overrun
    assert basic.read(99, 2, 3) == reply


@pytest.mark.parametrize(
    ("offset", "count", "data"),
    [(2, 3, b"cd\0"), (4, 2, b"\0\0"), (0xFFFFFF, 465, bytes(465)), (0, 0, b""), (9, 0, b"")],
    ids=["across the end", "at the end", "far past it", "nothing", "nothing past the end"],
)
def test_a_partial_read_is_padded_by_default(meter, basic, offset, count, data):
    meter.pin(99, b"abcd")
    assert basic.read(99, offset, count) == b"\0" + count.to_bytes(2, "big") + data


def test_padding_must_fit_a_frame_and_leaves_the_table_as_it_was(meter, basic):
    assert basic.read(1, 0, 466) == b"\x04"
    assert len(basic.read(1, 0, 465)) == 3 + 465
    assert len(meter.table(1)) == 24


def test_an_offset_past_the_end_can_be_refused_while_the_rest_is_padded(meter, basic):
    meter.pin(99, b"abcd")
    meter.offset_refusal = 0x04
    assert (basic.read(99, 3, 2), basic.read(99, 4, 2)) == (b"\0\0\2d\0", b"\4")


def test_a_read_only_table_refuses_either_way(meter, advanced):
    assert advanced.write(28, 0, b"x") == b"\5"
    meter.read_only_refusal = 0x03
    assert advanced.write(28, 0, b"x") == b"\3"


def test_the_procedure_tables_can_insist_on_full_access(meter, basic):
    call = b"\x11\x08\x05"
    assert basic.read(8, 0, 3) == b"\0\0\3" + bytes(3)
    meter.whole_procedure_tables = True
    assert (basic.write(7, 0, call), basic.read(8, 0, 3)) == (b"\5", b"\5")
    assert basic.ask(b"\x40\0\7\0\3" + call) == b"\0"
    assert basic.ask(b"\x30\0\x08\0\3") == b"\0\0\3" + call


def test_a_pin_can_take_a_table_away(meter, basic):
    meter.pin(55, None)
    assert basic.read(55, 0, 1) == b"\x05"
    assert "tariff" not in meter.truth()
    meter.unpin(55)
    assert basic.read(55, 0, 1)[0] == 0


def test_requests_are_recorded_and_announced(meter, basic):
    seen = []
    meter.on_request.append(seen.append)
    meter.advance(2.5)
    basic.read(28, 4, 8)
    assert [(r.time, r.code, r.table, r.offset, r.count) for r in seen] == [(2.5, 0x3F, 28, 4, 8)]
    assert list(meter.requests) == seen


@settings(deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    code=st.sampled_from(b"\x30\x3f\x40\x4f\x20"),
    table=st.sampled_from([b"", b"\x00\x17", b"\x08\x04", b"\x08\x0d", b"\x08\x34\x00\x00"]),
    rest=st.binary(max_size=30),
)
def test_any_authentic_message_gets_an_authentic_answer(advanced, code, table, rest):
    assert advanced.ask(bytes([code]) + table + rest)[0] in (0, 1, 3, 4, 5)


def test_a_secret_that_is_both_keys_grants_advanced_access(basic):
    basic.meter = meter = Meter(advanced_key=DEFAULT_BASIC_KEY + b" and more")
    basic.read(52, 0, 7)
    assert meter.requests[-1].access == Access.ADVANCED

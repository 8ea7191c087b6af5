"""Procedures, registration, the on-demand queue, posts, transactions, alerts and the console."""

import json
import math
import struct
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mepsim import (
    DEFAULT_ADVANCED_KEY,
    DEFAULT_BASIC_KEY,
    PROFILES,
    Access,
    Alert,
    HeadEnd,
    HeadEndError,
    Line,
    Meter,
    MeterAlarm,
    Outcome,
    Procedure,
    console,
    ep,
    et,
)
from mepsim.security import Key

VECTORS = json.loads((Path(__file__).parents[1] / "guide_vectors.json").read_text())["digest"]


class Port:
    """A device on one port, with its offsets written out from the specification."""

    def __init__(self, meter, port=1, secret=DEFAULT_BASIC_KEY):
        self.meter, self.port, self.psn = meter, port, 4
        self.key = Key(secret, Access.BASIC)

    def ask(self, message):
        plain = message + struct.pack(">I", self.meter.session(self.port).sequence)
        reply = self.meter.handle(plain + self.key.digest(plain), self.port)
        return reply and reply[0]

    def write(self, table, offset, data):
        return self.ask(struct.pack(">BHxHH", 0x4F, table, offset, len(data)) + data)

    def invocation(self, number, parameters):
        self.psn = 5 + (self.psn - 4) % 5
        return struct.pack("<HB", ep(number), self.psn) + parameters

    def call(self, number, parameters=b""):
        assert self.write(7, 0, self.invocation(number, parameters)) == 0
        return self.answer[3]

    def post(self, data_type, data=b"", alarms=0):
        return self.call(39, struct.pack("<BBH", data_type, alarms, len(data)) + data)

    def complete(self, ticket, result=1):
        return self.post(9, struct.pack("<H", ticket.transaction), result)

    def large_post(self, data_type, data):
        call = self.invocation(39, struct.pack("<BBH", data_type, 0, len(data)) + data)
        return struct.pack(">BHH", 0x40, 7, len(call)) + call

    def transact(self, number, *messages):
        body = b"".join(struct.pack("<H", len(message)) + message for message in messages)
        data = struct.pack("<HBH", len(body) + 7, 0, number) + body + struct.pack("<H", number)
        return [self.write(et(52), at, data[at : at + 456]) for at in range(0, len(data), 456)][-1]

    def register(self, flags=0x03):
        self.write(et(50), 71 * (self.port - 1), bytes([self.port]) * 30 + bytes([flags]))
        wait(self.meter, 0.5)
        return self

    @property
    def answer(self):
        return self.meter.table(et(59 if self.port == 1 else 85))[:4]

    @property
    def flags(self):
        return self.meter.table(et(13))[66 * (3 + self.port) + 8]

    @property
    def status(self):
        return self.meter.table(et(14))[6 + 36 * (3 + self.port) :][:36]


def wait(meter, seconds):
    meter.advance(meter.now + seconds)


def read(table, count):
    return struct.pack(">BHxHH", 0x3F, table, 0, count)


@pytest.fixture
def meter():
    return Meter("gen4")


@pytest.fixture
def head(meter):
    return meter.head_end


@pytest.fixture
def one(meter):
    return Port(meter).register()


@pytest.fixture
def two(meter):
    return Port(meter, 2).register()


# Procedures


def test_the_answer_goes_to_bt08_until_et50_chooses_et59(meter):
    port = Port(meter)
    port.write(7, 0, port.invocation(99, b""))
    assert (meter.table(8)[:4], port.answer) == (b"\x63\x08\x05\x06", bytes(4))
    assert port.register().call(99) == 6
    assert not meter.procedures_run


@pytest.mark.parametrize(("shared", "result"), [(False, 0), (True, 4)])
def test_a_repeated_psn_is_refused(meter, one, two, shared, result):
    meter.psn_shared = shared
    call = one.invocation(39, b"\x00\x01")
    assert [one.write(7, 0, call), one.write(7, 0, call), two.write(7, 0, call)] == [0, 4, result]
    assert len(meter.procedures_run) == 2 - shared


def test_a_delayed_answer_follows_the_effect(meter, head, one):
    meter.procedure_delay = 1
    one.post(3, b"x")
    wait(meter, 0.75)
    assert (len(head.posts), one.answer) == (1, bytes(4))
    wait(meter, 0.25)
    assert one.answer == b"\x27\x08\x05\x00"


def test_an_added_procedure_has_its_access_level(meter, one):
    meter.procedures[ep(19)] = Procedure(lambda _: Outcome.LIST_FULL, Access.ADVANCED)
    assert one.call(19) == 5
    advanced = Port(meter, 2, DEFAULT_ADVANCED_KEY)
    assert (advanced.call(19), advanced.transact(1, b"\x40\0\7\0\3\x13\x08\x09")) == (7, 0)
    assert [call.result for call in meter.procedures_run] == [7, 7]


# Registration


def test_discovery_takes_time_and_happens_once(meter, head):
    port = Port(meter, 2)
    port.write(et(50), 71 + 30, b"\x01")
    assert (head.device(2), port.post(3)) == (None, 3)
    wait(meter, 0.5)
    port.register()
    assert (meter.table(et(14))[5], port.status[:3]) == (0x20, b"\xd0\x07\x03")
    assert head.registrations == 1


def test_removal_is_not_complete_at_first_and_clears_the_device(meter, head, one, two):
    meter.removal_delay = 2
    ticket = head.billing_read()
    one.write(et(50), 67, b"\x01")
    assert [one.call(17, p) for p in (b"\2\xe8\3", b"\0\xe9\3", b"\0\xe8\3")] == [2, 3, 1]
    assert two.call(17, b"\0\xd0\7") == 4
    wait(meter, 2)
    assert (one.answer[3], one.status, one.flags, ticket.result) == (0, bytes(36), 0, 3)
    assert (meter.table(et(50))[29:31], head.display()[1]) == (b"\x01\x02", 0)
    one.register()
    assert (head.device().handle, head.device(2).handle) == (1001, 2000)


def test_a_silent_device_goes_down(meter, head, one):
    head.monitor_health(10)
    wait(meter, 9)
    one.ask(read(52, 1))
    wait(meter, 9)
    assert head.device().up
    meter.skip(1)
    assert (one.status[2], one.status[14]) == (4, 0x10)
    one.ask(read(52, 1))
    assert head.device().up


def test_a_backward_compatible_meter_has_one_usable_port(meter):
    old = Meter(replace(PROFILES["gen4"], backward_compatible=True))
    assert (meter.table(et(54))[1], old.table(et(54))[1]) == (1, 0)
    assert Port(old, 2).ask(read(52, 1)) is None
    assert Port(old).register().call(61, b"\1") == 6
    with pytest.raises(HeadEndError, match="no usable MEP port 2"):
        old.head_end.send(b"", 2)


def test_a_registration_outlasts_a_new_profile(meter, head, one, two):
    meter.reconfigure("gen3.7")
    assert (one.post(3), head.device(2)) == (0, None)


def test_downlink_data_han_and_display(meter, head, two):
    head.send(b"a longer one", 2)
    head.send(b"hi", 2)
    head.deactivate_han(True, 2)
    two.write(et(50), 71 + 31, struct.pack("<6H6iB", 32, *[0] * 5, -7, *[0] * 5, 2))
    assert meter.table(et(13))[339:] == b"hi" + bytes(55)
    assert meter.table(et(51))[9::10] == b"\0\1"
    assert head.display(2) == ([(32, -7)] + [(0, 0)] * 5, 2)
    with pytest.raises(HeadEndError, match="at most 57"):
        head.send(bytes(58))


# The queue


def test_the_ring_wraps_with_its_messages(meter, head, one):
    for count in range(7):
        ticket, slot = head.write(b"m%d" % count), count % 5
        et15 = meter.table(et(15))
        assert (et15[0], one.flags) == (slot << 4 | (count + 1) % 5, Alert.ON_DEMAND)
        assert struct.unpack_from("<HHBB", et15, 1 + 6 * slot) == (ticket.transaction, 1000, 4, 0)
        assert et15[31 + 25 * slot :][:3] == b"\2m%d" % count
        assert [one.complete(ticket), one.complete(ticket)] == [0, 3]
        assert (ticket.result, ticket.completions, one.flags) == (1, 1, 0)


def test_only_the_head_of_the_queue_can_be_served(meter, head, one, two):
    finished = []
    head.on_ticket.append(finished.append)
    tickets = head.request(2, handle=1), head.billing_read(2), head.billing_read(), head.write(b"")
    assert (two.complete(tickets[1]), two.post(1, b"x")) == (3, 3)
    wait(meter, 2)
    assert [one.complete(tickets[2]), two.complete(tickets[1], 3)] == [3, 0]
    assert [one.complete(tickets[3]), one.complete(tickets[2], 4), one.post(9, b"", 1)] == [3, 2, 0]
    assert [ticket.result for ticket in tickets] == [1, 3, 1, 0]
    assert (finished, one.flags, two.flags) == (list(tickets[:3]), Alert.ON_DEMAND, 0)


def test_a_request_can_expire_behind_the_head(meter, head, one, two):
    head.set_timeout(5, 2)
    first, second = head.billing_read(), head.billing_read(2)
    wait(meter, 60)
    assert [(t.result, t.finished_at - t.asked_at) for t in (first, second)] == [(2, 30), (2, 5)]
    assert (meter.table(et(15))[0], one.flags, one.post(1, b"late")) == (0x22, 0, 3)


def test_the_head_end_refuses_what_cannot_be_queued(head, one):
    with pytest.raises(HeadEndError, match="no device"):
        head.billing_read(2)
    with pytest.raises(HeadEndError, match="at most 24"):
        head.write(bytes(25))
    for _ in range(5):
        head.billing_read()
    with pytest.raises(HeadEndError, match="full"):
        head.billing_read()


@pytest.mark.parametrize(("data_type", "result", "alarm"), [(5, 1, 0x40), (6, 3, 0x80)])
def test_a_switchover_status_needs_its_request(head, one, data_type, result, alarm):
    other, ticket = head.billing_read(), head.request(9)
    assert [one.post(data_type), one.complete(other), one.post(data_type)] == [3, 0, 0]
    assert (ticket.result, one.status[14]) == (result, alarm)


# Posts


def test_urgent_data_waits_for_the_last_to_be_collected(meter, head, one):
    head.billing_read()
    assert [one.post(2, b"abc", 0x11), one.post(11, b"d"), one.post(3, b"e")] == [0, 4, 0]
    assert meter.table(et(16))[4 * 517 + 7 :][:7] == b"\1\0\3\0abc"
    wait(meter, 2)
    head.collect_delay = math.inf
    assert one.post(11, b"f") == 0
    wait(meter, 20)
    assert one.post(1, b"g") == 4
    head.collect()
    assert one.post(1, b"g") == 0
    seen = [(post.data_type, post.alarms, post.data) for post in head.posts]
    assert seen == [(2, 0x11, b"abc"), (3, None, b"e"), (11, None, b"f"), (1, None, b"g")]


def test_alarms_latch(head, one):
    assert [one.call(39, b"\0\1"), one.post(4, b"x", 4)] == [0, 0]
    assert (head.device().alarms, one.status[23]) == (5, 5)


def test_refused_posts_reach_nobody(head, one):
    head.log_full = True
    assert [one.post(kind) for kind in (3, 4, 7, 8, 13)] == [7, 7, 3, 3, 3]
    one.write(et(50), 30, b"\x02")
    assert (one.post(0), list(head.posts)) == (3, [])


@pytest.mark.parametrize(
    ("direct", "size", "kept"),
    [(True, 194, 194), (True, 195, 194), (False, 506, 506), (False, 507, 506)],
)
def test_size_limits(head, one, direct, size, kept):
    data = (bytes(range(256)) * 2)[:size]
    assert (one.post(11, data) if direct else one.transact(1, one.large_post(11, data))) == 0
    assert (head.posts[0].data, head.posts[0].truncated) == (data[:kept], kept < size)
    assert (MeterAlarm.OVERFLOW in head.device().meter_alarms) == (kept < size)


# Transactions


def test_the_guides_transaction_comes_out_byte_for_byte():
    meter = Meter("gen3.1")
    meter.pin(et(11), bytes.fromhex("054224050605020103f9"))
    meter.pin(et(14), bytes.fromhex("000000000011010001042f00"))
    et15 = "00 420001000201 450001000201 480001000201 0300f8030201 4b0001000201"
    meter.pin(et(15), bytes.fromhex(et15))
    meter.set_sequence(0x5B4E42E6)
    for vector in VECTORS[3:6]:
        assert meter.handle(bytes.fromhex(vector["request"])[2:]).hex() == vector["reply"][4:]


def test_only_the_same_number_and_contents_are_not_run_again(meter, one):
    runs = []
    for number, count in (1, 1), (1, 1), (1, 2), (2, 2), (1, 2):
        one.transact(number, read(52, count))
        runs.append(meter.transactions.executed)
    assert runs == [1, 1, 2, 3, 4]


@pytest.mark.parametrize("last", [b"", read(23, 1000)])
def test_a_bad_length_or_a_full_table_gives_partial_responses(meter, one, last):
    one.transact(9, read(23, 1000), last)
    assert struct.unpack_from("<HBH", meter.table(et(53))) == (7 + 2 + 1003, 2, 9)


def test_a_dropped_transaction_can_be_retried(meter, head, one):
    meter.drop_transactions = 1
    post = one.large_post(3, b"x")
    assert (one.transact(1, post), any(meter.table(et(53))), len(head.posts)) == (0, False, 0)
    one.transact(1, post)
    assert len(head.posts) == 1


def test_an_interrupted_transaction_runs_again_at_power_up(meter, head, one):
    meter.interrupt_transaction(3)
    assert one.transact(1, one.large_post(3, b"x")) is None
    wait(meter, 10)
    assert [post.time for post in head.posts] == [0.5, 3.5]
    assert meter.table(et(53))[:10] == b"\x0a\0\1\1\0\1\0\0\1\0"


def test_the_lock_keeps_the_other_port_out_for_ten_seconds(meter, one, two):
    assert [one.call(61, b"\1"), two.call(61, b"\1"), two.call(61, b"\0")] == [0, 3, 3]
    assert [two.transact(1), two.ask(read(et(53), 5)), one.transact(1)] == [4, 4, 0]
    wait(meter, 9.5)
    assert meter.transaction_lock == 1
    wait(meter, 0.5)
    assert (two.call(61, b"\1"), meter.transaction_lock) == (0, 2)
    assert (two.call(61, b"\0"), meter.transaction_lock) == (0, 0)


# Alerts


@pytest.mark.parametrize(
    ("frequency", "minutes"),  # from Wednesday 18 June, 11:20
    [("hourly", 40), ("daily", 760), ("weekly", 760 + 3 * 1440), ("monthly", 760 + 12 * 1440)],
)
def test_scheduled_reads(meter, head, one, frequency, minutes):
    head.schedule(frequency)
    meter.skip(60 * minutes - 1)
    assert one.flags == 0
    meter.skip(1)
    assert (one.flags, one.post(3), one.flags) == (Alert.SCHEDULED_READ, 0, 0)


def test_alerts_need_the_registered_flag(meter, head, one):
    line = Line(meter)
    head.trigger_scheduled_read()
    assert line.read(1) == b"\0\0"
    one.write(et(50), 30, b"\x02")
    assert (line.read(5), one.flags) == (b"", Alert.SCHEDULED_READ)


def test_mbus_and_delta_alerts_go_to_those_who_ask(meter, head, one, two):
    two.register(0x0D)
    meter.household.hold(voltage_l1_v=230)
    one.write(et(71), 0, struct.pack("<HHiiBH", 15, 2000, 229_000, 0, 0, 0x7777))
    wait(meter, 2)
    assert (two.flags, meter.table(et(71))[25]) == (0, 1)
    meter.household.hold(voltage_l1_v=231)
    wait(meter, 2)
    assert (head.mbus_change(1), head.mbus_change(2)) == (False, True)
    assert (one.flags, two.flags) == (0, 0x18)
    assert struct.unpack_from("<iiB", meter.table(et(71)), 4) == (231_000, 231_000, 2)
    assert (two.post(10), two.flags, two.post(12), two.flags) == (0, 0x10, 0, 0)
    assert meter.table(et(71))[12] == 0
    meter.power_cut(1)
    assert meter.table(et(71)) == (b"\xff" + bytes(12)) * 10


# The console


def test_the_console_drives_either_port(meter, head, one, two):
    for line in "write room 2", "2 write hi", "read 2", "han off 2", "schedule now", "message x":
        console.command(meter, line)
    queued = [(ticket.port, ticket.data) for ticket in meter.queue.pending]
    assert queued == [(1, b"room 2"), (2, b"hi"), (2, b"")]
    assert (meter.settings(2).han_deactivated, one.flags) == (True, 3)
    assert "handle 2000" in console.command(meter, "status")
    one.post(3, b"\x1b[2J\n")
    assert console.command(meter, "posts") == "1.0 s: MEP1 posted non urgent, 5 bytes 1b5b324a0a"
    console.command(meter, "remove")
    assert console.command(meter, "read") == "no device is registered on MEP port 1"
    console.command(meter, "power-cut 2")
    assert not meter.powered


@settings(deadline=None)
@given(
    st.sampled_from(["", "2 ", "7 "]),
    st.sampled_from(["", *console.COMMANDS]),
    st.text(max_size=30) | st.sampled_from(["nan", "inf", "-1", "0", "on 9", "\udc80"]),
)
def test_the_console_answers_anything_in_plain_text(port, word, argument):
    meter = Meter()
    Port(meter).register()
    text = console.command(meter, f"{port}{word} {argument}").replace("\n", "")
    assert text.isascii()
    assert text.isprintable()


def test_a_head_end_made_by_hand_works_on_the_meter(meter):
    HeadEnd(meter).set_baud(4800)
    assert meter.session().baud == 4800

"""Setting and adjusting the clock, and overriding the tariff. The day starts at 09:20 UTC."""

import struct

import pytest

from mepsim import et

MINUTE, HOUR, DAY = 60, 3600, 86400


def ep16(client, seconds=0, time=bytes(6), psn=5):
    assert client.write(7, 0, b"\x10\x08" + struct.pack("<B6sh", psn, time, seconds)) == b"\0"
    return client.meter.table(8)[3]


def time_of_day(meter):
    return tuple(meter.table(52)[3:6])


def override(client, tariff, cancellation=1, duration=0, time=bytes(6)):
    return client.write(et(47), 0, struct.pack("<BBI6sI", tariff, cancellation, duration, time, 0))


def tier(meter):
    return meter.table(55)[7]


def test_set_clock_moves_the_clock_and_no_energy(meter):
    changes, energy = [], meter.table(23)
    meter.on_clock_change.append(lambda old, new: changes.append(new - old))
    meter.set_clock(HOUR)
    assert (time_of_day(meter), meter.table(23)) == ((10, 20, 0), energy)
    meter.set_clock(-2 * HOUR)
    meter.advance(5)
    assert time_of_day(meter) == (8, 20, 5)
    assert changes == [HOUR, -2 * HOUR]


def test_a_cut_lasts_as_long_when_the_clock_is_set(meter):
    heard = []
    meter.on_power.append(lambda on: heard.append((on, meter.powered, meter.now)))
    meter.power_cut(0)
    meter.power_cut(10)
    meter.power_cut(20)
    meter.set_clock(HOUR)
    meter.advance(60)
    assert heard == [(False, False, 0), (True, True, 0), (False, False, 0), (True, True, 20)]
    assert meter.model.registers.outage_seconds == 20


@pytest.mark.parametrize("sign", [1, -1])
def test_ep16_moves_the_clock_a_second_a_minute(meter, basic, sign):
    assert ep16(basic, 3 * sign) == 0
    meter.advance(80)
    assert time_of_day(meter) == (9, 21, 20)
    meter.advance(100)
    assert time_of_day(meter) == (9, 21, 40 + sign)
    assert meter.table(et(54))[71:76] == b"\x02" + struct.pack("<i", sign)
    assert ep16(basic, 1, psn=6) == 4
    meter.advance(330)
    assert time_of_day(meter) == (9, 25, 30 + 3 * sign)
    assert meter.table(et(54))[71] == 4
    meter.advance(700)
    assert meter.logged()[0][2:] == ((0, 0, 0, 0), 1)
    assert meter.table(et(54))[71:76] == bytes(5)


def test_ep16_takes_a_time_and_et55s_increment(meter, basic, advanced):
    advanced.write(et(55), 4, b"\x10")
    assert ep16(basic, time=bytes([25, 6, 18, 9, 30, 0])) == 0
    meter.advance(40 * MINUTE)
    assert time_of_day(meter) == (10, 10, 0)


@pytest.mark.parametrize(
    ("seconds", "time", "result"),
    [
        (0, bytes(6), 1),
        (601, bytes(6), 2),
        (-601, bytes(6), 2),
        (0, bytes([25, 6, 18, 9, 30, 1]), 2),
        (0, bytes([25, 13, 18, 9, 20, 0]), 2),
        (-600, bytes([25, 13, 18, 9, 20, 0]), 0),
    ],
)
def test_ep16s_limits(meter, basic, seconds, time, result):
    assert ep16(basic, seconds, time) == result
    assert meter.clock_adjustment.remaining == (0 if result else seconds)


def test_setting_the_clock_cancels_ep16(meter, basic):
    ep16(basic, 100)
    meter.set_clock(10)
    meter.advance(10 * MINUTE)
    assert time_of_day(meter) == (9, 30, 10)


def test_an_override_needs_the_advanced_key(meter, basic):
    assert override(basic, 3) == b"\x03"
    assert meter.table(et(47)) == b"\xff" + bytes(15)
    assert tier(meter) == 0x01


def test_an_override_takes_the_energy_until_it_is_cancelled(meter, advanced):
    meter.household.hold(power_l1_w=1000, power_l2_w=0, power_l3_w=0)
    before = meter.truth()["energy_import_t4_wh"]
    override(advanced, 3)
    meter.skip(DAY)
    assert tier(meter) == 0x83
    assert meter.truth()["energy_import_t4_wh"] == before + 24_000
    override(advanced, 255)
    assert tier(meter) == 0x01


@pytest.mark.parametrize(
    ("how", "during", "lasts", "after"),
    [
        ({"cancellation": 0}, 0x43, 40 * MINUTE, 0x02),
        ({"cancellation": 2, "duration": 90}, 0xC3, 90, 0x01),
        ({"cancellation": 3, "time": bytes([25, 6, 18, 9, 25, 7])}, 0xC3, 307, 0x01),
    ],
)
def test_an_override_ends_by_itself(meter, advanced, how, during, lasts, after):
    override(advanced, 3, **how)
    meter.advance(lasts - 1)
    assert tier(meter) == during
    meter.advance(lasts)
    assert tier(meter) == after


def test_setting_the_clock_past_the_cancellation_time_ends_an_override(meter, advanced):
    override(advanced, 3, 3, time=bytes([25, 6, 18, 9, 25, 0]))
    meter.set_clock(6 * MINUTE)
    assert tier(meter) == 0x01


@pytest.mark.parametrize(("dark", "expected"), [(HOUR, 0x02), (DAY, 0x43)])
def test_a_hold_outlasts_a_cut_that_ends_in_the_same_tariff(meter, advanced, dark, expected):
    override(advanced, 3, 0)
    meter.power_cut(dark)
    meter.skip(dark)
    assert tier(meter) == expected


@pytest.mark.parametrize("asked", [(4, 1), (3, 4), (3, 2), (3, 3)])
def test_an_impossible_override_changes_nothing(meter, advanced, asked):
    assert override(advanced, *asked) == b"\0"
    assert tier(meter) == 0x01

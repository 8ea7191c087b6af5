import struct
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from mepsim import PROFILES, Meter
from mepsim.display import Message
from mepsim.logs import Event
from mepsim.protocol import et

DAY = 86_400
START = 1_750_238_400  # 2025-06-18 09:20 UTC, which is 11:20 local
HEX = bytes.fromhex


def logged(meter):
    return [(event.time - START, event.code, event.argument) for event in meter.logs.events()]


def with_firmware(*version):
    return Meter(replace(PROFILES["gen3.7"], firmware=(*version, 0)))


def test_et36_describes_the_guides_seven_logs(meter):
    et36 = meter.table(et(36))
    assert (et36[0], len(et36)) == (7, 1 + 7 * 17 + 1)
    assert et36[1::17][:7] == bytes([31, 32, 38, 41, 45, 75, 81])
    assert et36[1:18] == HEX("1f08 e800 ff00 0200 01") + bytes(8)
    assert et36[103:112] == HEX("5108 0c00 fd00 1000 00")
    meter.logs.one_time_read()
    meter.power_cut(1)
    meter.skip(1)
    assert meter.table(et(36))[-1] == 0b100_0001


@pytest.mark.parametrize("name", PROFILES)
def test_dimensions_agree_with_each_other_and_with_the_tables(name):
    meter = Meter(name)
    bt21, et36, et42, et54 = (meter.table(n) for n in (21, et(36), et(42), et(54)))
    assert et42[3] == et36[0]
    for place in range(et36[0]):
        number, size, _, entries = struct.unpack_from("<4H", et36, 1 + 17 * place)
        assert struct.unpack_from("<BH", et42, et42[2] + 3 * place) == (entries, size)
        if number in meter.tables:
            assert len(meter.table(number)) == 6 + entries * size
    stamped = 6 + len(meter.table(23))
    assert len(meter.table(24)) == len(meter.table(25)) == stamped
    assert len(meter.table(26)) == 6 + bt21[2] * (stamped + 2 * bool(bt21[4]))
    assert meter.table(71) == HEX("06 08 0d 02 02 6400 0000")
    assert (et42[37:41], len(meter.table(74))) == (HEX("06 6400 02"), 11 + 100 * 14)
    if meter.profile.since(3, 70):
        assert et42[-4:-2] == et54[80:82] == HEX("3200")
        assert et42[-7:-5] == et54[69:71]
        assert et54[69] == meter.mbus.log_dimensions()[et(74)][1]
        assert len(meter.table(et(79))) == 11 + 50 * 14


def test_older_firmware_lacks_the_newer_tables(meter):
    newer = {et(79), et(80), et(81), et(90)}
    assert newer <= set(meter.tables)
    meter.reconfigure("gen3.1")
    assert not newer & set(meter.tables)
    assert [with_firmware(3, minor).table(et(36))[0] for minor in (50, 60, 70)] == [5, 6, 7]
    versions = (3, 60), (3, 70), (4, 10), (4, 21)
    assert [len(with_firmware(*each).table(et(9))) for each in versions] == [537, 657, 698, 699]
    with pytest.raises(ValueError, match="no alternate"):
        meter.logs.log_event(1, alternate=True)


def test_the_event_logs_share_their_sequence_numbers(meter):
    meter.logs.log_event(47, 1)
    meter.logs.log_event(91, 0x1234, alternate=True)
    meter.logs.log_event(44)
    assert meter.table(74)[:39] == HEX(
        "04 0200 0100 03000000 0200190612091400 0100 ffff 2f00 0100190612091400 0300 ffff 2c00 0000"
    )
    assert meter.table(et(79))[:25] == HEX(
        "04 0100 0000 02000000 0100 190612091400 0200 ffff 5b00 3412"
    )
    assert meter.logs.events(alternate=True) == [Event(START, 91, 0x1234)]


def test_a_ring_wraps_and_overflows(meter):
    meter.logs.history.primary.sequence = 0xFFFF - 100
    for argument in range(100):
        meter.logs.log_event(7, argument)
    assert meter.table(74)[:11] == HEX("04 6400 6300 ffff0000 6400")
    meter.logs.log_event(7, 100)
    assert meter.table(74)[:25] == HEX(
        "06 6400 0000 00000100 6400 190612091400 0000 ffff 0700 6400"
    )
    assert [event.argument for event in meter.logs.events()] == list(range(1, 101))
    assert meter.table(3)[6:8] == HEX("40 10")
    meter.logs.mark_read()
    assert meter.table(74)[:11] == HEX("04 6400 0000 00000100 0000")
    assert meter.table(3) == bytes(13)


def test_unused_entries_hold_seeded_rubbish(meter):
    before = meter.table(26)
    assert before[:6] == HEX("04 00 00 0000 00")
    assert Meter().table(26) == before != Meter(seed=1).table(26)
    meter.logs.self_read()
    assert meter.table(26)[6 + 226 :] == before[6 + 226 :]


def test_a_self_read_comes_at_each_local_midnight(meter):
    meter.skip(12 * 3600 + 40 * 60)
    assert meter.table(26)[:232] == HEX("04 01 00 0100 01 1906130000 00") + meter.table(23)
    (read,), truth = meter.logs.self_reads(), meter.truth()
    assert read.time == datetime(2025, 6, 19, tzinfo=UTC).timestamp()
    assert read.import_wh == truth["energy_import_wh"]
    assert read.export_wh == truth["energy_export_wh"]
    assert logged(meter) == [(2400, 27, 2), (24_000, 27, 3), (45_600, 27, 0), (45_600, 21, 0)]
    meter.skip(13 * DAY)
    assert meter.table(26)[:11] == HEX("06 0c 01 0e00 0c 1907010000")


def test_a_self_read_that_a_cut_covers_comes_at_power_up(meter):
    meter.power_cut(3 * DAY)
    meter.skip(3 * DAY)
    assert meter.table(26)[:12] == HEX("04 01 00 0100 01 1906150b14 00")


def test_daylight_time_is_logged():
    meter = Meter(start=datetime(2025, 10, 26, 0, 59, tzinfo=UTC))
    meter.skip(7200)
    assert [event.code for event in meter.logs.events()] == [23]


def test_one_time_reads_in_both_layouts(meter):
    meter.logs.one_time_read()
    header, read = HEX("04 01 00 0100 01"), HEX("1906120b14 00") + meter.table(23)
    assert meter.table(et(31))[:238] == header + HEX("e600 0100 00 04") + read
    meter.logs.snapshots.bare_one_time_reads = True
    assert meter.table(et(31))[:232] == header + read
    assert meter.table(et(36))[3:10] == HEX("e200 ff00 0200 00")


def test_a_demand_reset_logs_the_maxima_and_starts_again():
    meter = Meter("gen3.1")
    meter.household.hold(power_l1_w=2000, power_l2_w=0, power_l3_w=0)
    meter.skip(1800)
    before = meter.table(23)
    meter.logs.demand_reset()
    stamped = HEX("1906120b32 00") + before
    assert meter.table(25) == stamped
    assert meter.table(et(41))[:998] == HEX("04 01 00 0100 01 de03 01 0100") + stamped
    assert struct.unpack_from("<3i", before, 66) == (3000, 5000, 2000)
    assert struct.unpack_from("<3i", meter.table(23), 66) == (5000, 5000, 0)
    assert (before[0], meter.table(23)[0]) == (3, 4)
    meter.skip(14 * DAY)
    assert meter.table(et(41))[998:1008] == HEX("de03 00 0100 1907010000")


def test_a_meter_without_demand_has_an_empty_reset_log(meter):
    assert (meter.table(et(41)), meter.table(25)) == (bytes(6), bytes(226))
    with pytest.raises(ValueError, match="no demand"):
        meter.logs.demand_reset()


def test_a_change_of_season(meter):
    meter.logs.change_season()
    assert meter.table(24) == HEX("1906120b14 00") + meter.table(23)
    assert (meter.table(55)[8], logged(meter)) == (0x10, [(0, 24, 1)])


def test_a_power_cut_is_in_three_logs(meter):
    for seconds in (90, 5):
        meter.power_cut(seconds)
        meter.skip(100)
    assert logged(meter) == [(0, 1, 0), (90, 2, 3), (100, 1, 0), (105, 2, 3)]
    assert meter.table(et(81))[:18] == HEX("04 02 01 0200 02 1906120b1400 1906120b151e")
    assert meter.table(et(9))[6:42] == HEX(
        "19061209152d 03 00 190612091528 05000000 19061209151e 03 00 190612091400 5a000000"
    )
    assert meter.table(3) == HEX("00 00 08 00 00 00 80 10") + bytes(5)
    assert [outage.end - outage.time for outage in meter.logs.outages()] == [90, 5]


def test_et09s_thresholds_take_effect(meter, advanced):
    assert advanced.write(et(9), 0, HEX("3c00 01")) == b"\0"  # 60 s of outage, 1 min of sag
    meter.power_cut(59)
    meter.skip(60)
    meter.logs.sag(1, 200, 59)
    meter.logs.sag(2, 200, 60)
    meter.skip(60)
    et09 = meter.table(et(9))
    assert (et09[6:24], et09[315], et09[192], et09[200]) == (bytes(18), 1, 0, 1)


def test_sags_and_swells(meter):
    meter.logs.sag(2, 180.5, 5)
    meter.logs.swell(3, 260, 2)
    assert meter.truth()["voltage_l2_v"] == 180.5
    meter.skip(6)
    assert meter.truth()["voltage_l2_v"] > 220
    et09 = meter.table(et(9))
    assert et09[194:202] == et09[226:234] == HEX("190612091400 0100")
    assert struct.unpack_from("<6i", et09, 291) == (0, 180_500, 0, 0, 0, 260_000)
    assert logged(meter) == [
        *[(0, 91, 0x02), (0, 91, 0x22), (2, 91, 0x02)],
        *[(2, 99, 260 * 4 + 2), (5, 91, 0), (5, 98, 180 * 4 + 1)],
    ]


def test_a_lost_phase(meter):
    meter.logs.sag(3, 0, 20)
    meter.skip(10)
    et09 = meter.table(et(9))
    assert (et09[266], et09[283:291]) == (4, HEX("19061209140a 0100"))
    meter.skip(10)
    assert (meter.table(et(9))[266], meter.table(3)[4]) == (0, 0x10)


def test_the_frequencys_extremes(meter):
    for hertz in (49.5, 50.5):
        meter.household.hold(frequency_hz=hertz)
        meter.skip(1)
    assert meter.table(et(9))[234:254] == HEX("5cc10000 190612091401 44c50000 190612091402")


@pytest.mark.parametrize(
    ("name", "volts", "seconds", "alarm"),
    [
        ("gen3.7", (270, 180, 180), 10, 1),
        ("gen4", (270, 270, 180), 10, 1),
        ("gen3.7", (270, 180, 180), 9, 0),
        ("gen3.7", (270, 230, 180), 10, 0),
        ("gen3.1", (270, 180, 180), 10, 0),
    ],
)
def test_a_zero_fault_is_unbalanced_voltage(name, volts, seconds, alarm):
    meter = Meter(name)
    for phase, each in enumerate(volts, start=1):
        meter.logs.swell(phase, each, seconds)
    meter.skip(20)
    assert meter.table(3)[8] == alarm


@pytest.mark.parametrize(("phase_loss_percent", "alarm"), [(35, 1), (61, 0)])
def test_a_broken_conductor_needs_a_low_phase_loss_threshold(
    meter, advanced, phase_loss_percent, alarm
):
    advanced.write(et(4), 111, bytes([phase_loss_percent]))
    meter.household.hold(voltage_l1_v=115, voltage_l2_v=230, voltage_l3_v=117)
    meter.skip(700)
    assert meter.table(3)[8] == alarm


def test_alarms_by_name_or_bit(meter):
    meter.logs.set_alarm("low_battery")
    meter.logs.set_alarm(57)
    assert meter.table(3) == HEX("00 00 01 00 00 00 00 02") + bytes(5)
    meter.logs.set_alarm("magnetic_tamper", on=False)
    assert meter.table(3)[7] == 0
    for unknown in ("fire", 104):
        with pytest.raises(ValueError, match=r"choose from|0 to 103"):
            meter.logs.set_alarm(unknown)


def test_setting_the_clock_logs_both_times(meter):
    meter.set_clock(-600)
    assert logged(meter) == [(0, 3, 0), (-600, 4, 0)]


def test_a_new_layout_empties_the_copies_of_bt23(meter):
    meter.logs.self_read()
    meter.reconfigure("gen3.7")
    assert meter.table(26)[:6] == HEX("04 01 00 0100 01")
    meter.reconfigure("gen4")
    assert meter.table(26)[:6] == HEX("04 00 00 0100 00")
    assert logged(meter)[-1] == (0, 88, 1)


def test_which_key_may_write(basic, advanced):
    for number in (24, 33, 54, et(9), et(23), et(61), et(62), et(80)):
        assert (basic.write(number, 0, b"\0"), advanced.write(number, 0, b"\0")) == (b"\3", b"\0")
    for number in (3, 25, 26, 30, 50, 71, 74, et(31), et(36), et(46), et(79), et(81), et(90)):
        assert (basic.read(number, 0, 1)[0], advanced.write(number, 0, b"\0")) == (0, b"\5")


def test_a_message_shows_between_its_times(meter, advanced):
    message = b"C101" + HEX("0c") + b"PAY BILL" + HEX("190612091500 190612091600 00")
    assert advanced.write(et(55), 52, message) == b"\0"
    shown = []
    for _ in range(3):
        shown.append(meter.logs.display_message)
        meter.skip(60)
    assert shown == [None, Message("C.1.01", "PAY BILL"), None]


def test_the_button_dismisses_a_message_on_gen4():
    meter = Meter("gen4")
    meter.logs.display.show("HELLO", 60, code="INFO")
    assert meter.table(et(55))[52:79] == b"INFO \0HELLO   " + HEX("190612091400 190612091500 00")
    meter.logs.display.press_button()
    assert (meter.table(et(55))[78], meter.logs.display_message) == (2, None)


def test_the_calendar_describes_what_the_meter_does(meter):
    bt54 = meter.table(54)
    assert meter.table(50) == HEX("03 18 2c 19 17 c800 2803")
    assert bt54[75:87] == HEX("1f00c0 63c801 6ac802 000000")
    assert bt54[144:156] == HEX("000000 013000 026000 039000")
    assert bt54[804:] == meter.table(et(23))[95:99]
    assert Meter("gen3.1").table(50) == HEX("03 18 24 00 17 c800 b502")


def test_the_display_settings_have_both_layouts(meter):
    gen3, gen4 = meter.table(et(62)), Meter("gen4").table(et(62))
    assert (gen3[1:10], gen3[21:25], gen3[122:]) == (b"P01 \4DATE", b"CH01", b"NUM \0")
    assert (gen4[1:12], gen4[25:30], gen4[143:]) == (b"P01  \4DATE ", b"CH01 ", b"NUM  \0")
    assert meter.table(30) == HEX("01 c203 02 1e00 01 0000 00")
    assert meter.table(33)[:9] == HEX("06 10 03 0020 0120 0000")

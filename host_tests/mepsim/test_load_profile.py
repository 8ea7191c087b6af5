"""The load profile's tables, and what outages and the clock do to its intervals."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from mepsim import PROFILES, Alert, ChannelStatus, DataSet, Meter, et

MINUTE, HOUR, DAY = 60, 3600, 86400
WINTER = datetime(2025, 1, 10, tzinfo=UTC)
MIDNIGHT = int(WINTER.timestamp())
IMPORT_AND_POWER = DataSet((0, 8), intervals_per_block=4, blocks=3)


def make(*data_sets, base="gen3.7", start=WINTER, seed=0, **changes):
    """A meter that starts from 1000 Wh and imports a steady 1 Wh a second."""
    profile = replace(PROFILES[base], data_sets=data_sets, import_wh=1000, **changes)
    meter = Meter(profile, start=start, seed=seed)
    meter.household.hold(power_l1_w=3600, power_l2_w=0, power_l3_w=0)
    return meter


def rows(meter):
    """Each interval as minutes past midnight, values, statuses and common status."""
    return [((end - MIDNIGHT) // MINUTE, *rest) for end, *rest in meter.logged()]


def test_dimensions_of_the_default_meter(meter):
    assert meter.table(60) == bytes.fromhex("80910300 000c 20" + "0b53 a005 10 ff" * 4)
    assert meter.table(61) == bytes.fromhex("f85e0300 000c 20 7800 6000 04 0f") + bytes(18)
    assert meter.table(62) == bytes.fromhex("000000 000100 000200 000300 20 20 20 20")
    assert meter.table(63) == b"\x24" + bytes(51)
    assert meter.table(et(42))[23:37] == bytes.fromhex("31070000 7800 04 0f 13 00 6000 00 00")
    assert meter.table(et(75)) == bytes(6)
    assert len(meter.table(64)) == 120 * 1841
    assert 65 not in meter.tables


@pytest.mark.parametrize(
    ("name", "sizes"), [("gen3.1", [13, 13, 94, 32]), ("gen4", [31, 52, 524, 128])]
)
def test_firmware_decides_the_number_of_elements(name, sizes):
    meter = Meter(name)
    assert [len(meter.table(number)) for number in (61, 63, et(21), et(66))] == sizes


def test_gen4_lists_its_further_sets():
    meter = Meter("gen4")
    assert meter.table(61)[13:19] == bytes.fromhex("9001 0100 06 54")
    sets = bytes.fromhex(
        "07"
        "22000000 9001 06 54 1c 00 0100 00 00  0000 0100 1d00 2800 3300 3e00"
        "30020000 1e00 05 3c 17 00 1800 00 00  0f00 1000 1100 0800 0900"
        "f8000000 3c00 02 3c 0a 00 1800 00 00  0140 0141"
    )
    assert meter.table(et(42))[:-8].endswith(sets)
    meter.skip(2 * DAY)
    assert [each.end % DAY for each in meter.logged(2)] == [0, 0]


def test_a_partial_block():
    meter = make(IMPORT_AND_POWER)
    meter.skip(31 * MINUTE)
    assert meter.table(64)[:26] == bytes.fromhex(
        "19010a001e 03  0000 6c070000 100e0000  0000 f00a0000 100e0000"
    )
    assert meter.table(63)[:13] == bytes.fromhex("24 0100 0000 01000000 0100 0200")
    et21 = meter.table(et(21))
    assert et21[8:32] == bytes.fromhex("2e000000 0600 0100 0200 0000 0100 0501060a0200020f 0008")
    assert et21[83:89] == bytes.fromhex("19010a000000")
    assert et21[94:107] == bytes.fromhex("19010a001e00 00 19010a011e00")


def test_what_is_not_valid_is_rubbish_that_follows_the_seed():
    meters = [make(IMPORT_AND_POWER, seed=seed) for seed in (1, 1, 2)]
    for meter in meters:
        meter.skip(30 * MINUTE)
    first, again, other = (meter.table(64)[26:] for meter in meters)
    assert first == again != other
    assert first.count(0) < 10


def test_the_first_block_starts_at_the_slot_of_its_time():
    meter = make(IMPORT_AND_POWER, start=WINTER.replace(minute=35))
    meter.skip(10 * MINUTE)
    assert meter.table(64)[:6] == bytes.fromhex("19010a002d 04")
    assert meter.table(64)[26:36] == bytes.fromhex("0000 40060000 100e0000")
    assert meter.table(et(21))[16:22] == bytes.fromhex("0100 0000 0200")
    meter.load_profile.counts_gap = True
    assert meter.table(63)[11] == 3


def test_the_ring_wraps():
    meter = make(IMPORT_AND_POWER)
    meter.skip(3 * HOUR)
    assert meter.table(63)[:13] == bytes.fromhex("24 0300 0200 03000000 0300 0400")
    meter.skip(15 * MINUTE)
    assert meter.table(63)[:13] == bytes.fromhex("26 0300 0000 04000000 0300 0100")
    assert meter.table(64)[:6] == bytes.fromhex("19010a030f 01")
    assert meter.table(64)[46:52] == bytes.fromhex("19010a0200 0f")
    assert [row[0] for row in rows(meter)] == list(range(75, 196, 15))


def test_long_jumps_stop_at_every_interval():
    meter = make(DataSet((0,), minutes=10, intervals_per_block=144))
    meter.skip(3 * DAY)
    assert [each.values[0] for each in meter.logged()] == list(range(1600, 260_201, 600))


def test_blocks_rotate_from_their_start_hour():
    meter = make(DataSet((0,), minutes=360, intervals_per_block=3, start_hour=6))
    meter.skip(2 * DAY)
    headers = [meter.table(64)[at : at + 6].hex() for at in (0, 21, 42)]
    assert headers == ["19010a060004", "19010b000007", "19010b120007"]


def test_energy_is_in_the_meters_unit_and_power_follows_its_source():
    meter = make(DataSet((0, 8, 81)), base="ct")
    meter.skip(15 * MINUTE)
    assert meter.logged()[0].values == (190, 90, 3600)


def test_demands_and_tiers_are_sources():
    meter = make(DataSet((29, 88, 96, 0x2800, 0x2802), minutes=5), base="gen4")
    meter.skip(20 * MINUTE)
    assert [each.values for each in meter.logged()[2:]] == [
        (1500, 3600, 3600, 3600, 0),
        (1800, 1200, 3600, 3600, 0),
    ]


def test_an_outage_is_filled_in_when_power_returns():
    meter = make(IMPORT_AND_POWER)
    meter.skip(10 * MINUTE)
    meter.power_cut(25 * MINUTE)
    meter.skip(24 * MINUTE)
    assert meter.logged() == []
    meter.skip(26 * MINUTE)
    assert rows(meter) == [
        (15, (1600, 0), (2, 4), 2),
        (30, (1600, 0), (2, 4), 2),
        (45, (2200, 3600), (2, 2), 2),
        (60, (3100, 3600), (0, 0), 0),
    ]
    assert meter.table(64)[6:16] == bytes.fromhex("2240 40060000 00000000")


def test_without_the_skipped_status_a_filled_interval_has_the_values_at_power_up():
    meter = make(IMPORT_AND_POWER, use_skipped=False)
    meter.power_cut(15 * MINUTE)
    meter.skip(30 * MINUTE)
    assert rows(meter) == [(15, (1000, 3600), (2, 2), 2), (30, (1900, 3600), (0, 0), 0)]


def test_a_long_outage_leaves_a_gap_between_blocks():
    meter = make(IMPORT_AND_POWER)
    meter.skip(40 * MINUTE)
    meter.power_cut(280 * MINUTE)
    meter.skip(290 * MINUTE)
    assert [row[0] for row in rows(meter)] == [15, 30, 45, 60, 315, 330]
    assert meter.table(63)[5] == 2


def test_the_clock_set_forward():
    meter = make(IMPORT_AND_POWER)
    meter.skip(10 * MINUTE)
    meter.set_clock(25 * MINUTE)
    meter.skip(10 * MINUTE)
    assert rows(meter) == [
        (15, (1600, 3600), (2, 2), 4),
        (30, (1600, 0), (2, 4), 4),
        (45, (2200, 3600), (2, 2), 4),
    ]


def test_the_clock_set_back_makes_one_long_interval():
    meter = make(DataSet((0, 201)))
    meter.skip(20 * MINUTE)
    meter.set_clock(-10 * MINUTE)
    assert meter.table(et(21))[27] == 8
    meter.skip(20 * MINUTE)
    assert rows(meter) == [(15, (1900, 0), (0, 0), 0), (30, (3400, -600), (3, 3), 8)]


def test_the_clock_set_back_by_more_than_a_block_opens_another():
    meter = make(IMPORT_AND_POWER)
    meter.skip(20 * MINUTE)
    meter.set_clock(-2 * HOUR)
    meter.skip(10 * MINUTE)
    assert rows(meter)[1] == (-90, (2800, 3600), (3, 3), 8)
    assert meter.table(64)[46:52] == bytes.fromhex("190109161e 02")


def test_daylight_saving_only_sets_a_flag():
    meter = make(IMPORT_AND_POWER, start=datetime(2025, 3, 30, 0, 30, tzinfo=UTC))
    meter.skip(HOUR)
    assert [each.common for each in meter.logged()] == [0, 0, 1, 1]
    assert meter.table(64)[52] == 0x10


def test_mbus_channels_are_mapped_and_alert_the_device(monkeypatch):
    meter = make(DataSet((0, 0x4001, 0x4102)), DataSet((0x4102, 0x3010)))
    assert meter.table(62)[:17] == bytes.fromhex("000000 007000 007100 20 007100 007200 20")
    assert meter.table(et(66))[:8] == bytes.fromhex("0140 0241 1030 0000")
    monkeypatch.setattr(meter.mbus, "channel_value", {0x4001: 0x00123456}.get)
    meter.tables.store(et(50), meter.session(), 30, b"\x05")
    meter.skip(14 * MINUTE)
    meter.clear_alert(0xFF)
    meter.skip(MINUTE)
    assert meter.table(64)[17:31] == bytes.fromhex("0004 6c070000 56341200 00000000")
    assert meter.session().raised & Alert.MBUS_CHANGE


def test_et42_repeats_the_mbus_data_types(meter):
    meter.pin(et(57), bytes.fromhex("050c933a 00000000"))
    assert meter.table(et(42))[:-8].endswith(bytes.fromhex("0300 01 050c933a 00"))


def test_a_status_can_be_dictated():
    meter = make(IMPORT_AND_POWER)
    meter.load_profile.mark(ChannelStatus.OPTED_OUT)
    meter.load_profile.mark(ChannelStatus.CLOCK_ERROR, channel=1)
    meter.skip(30 * MINUTE)
    assert meter.table(64)[6:18] == bytes.fromhex("0c90 00000000 100e0000 0000")


def test_reconfiguring_empties_only_the_sets_that_change():
    meter = make(IMPORT_AND_POWER, DataSet((1,)), DataSet((2,)))
    meter.skip(HOUR)
    meter.reconfigure(replace(meter.profile, data_sets=(IMPORT_AND_POWER, DataSet((3,)))))
    assert (len(meter.logged(1)), len(meter.logged(2))) == (4, 0)
    assert meter.table(et(21))[78] == 2
    assert 66 not in meter.tables


def test_et75_logs_former_channels_until_it_is_full():
    meter = make(IMPORT_AND_POWER, channel_changes=2)
    meter.reconfigure(replace(meter.profile, data_sets=(DataSet((1,)),)))
    et75 = meter.table(et(75))
    assert len(et75) == 6 + 2 * 143
    assert et75[:6] == bytes.fromhex("04 02 01 0200 02")
    assert et75[149:160] == bytes.fromhex("19010a000f 0000 0800 0000")
    with pytest.raises(ValueError, match="ET75 is full"):
        meter.reconfigure(replace(meter.profile, data_sets=(IMPORT_AND_POWER,)))
    assert meter.profile.logged == (1,)


def test_history_ends_at_the_start():
    meter = Meter(start=WINTER, history_days=3)
    assert (meter.now, meter.truth()["time"]) == (0, "2025-01-10T00:00:00Z")
    logged = meter.logged()
    assert [each.end for each in logged] == list(range(MIDNIGHT - 3 * DAY + 900, MIDNIGHT + 1, 900))
    assert logged[-1].values[0] == meter.truth()["energy_import_wh"]


def test_the_data_is_read_in_pieces_and_never_written(meter, basic, advanced):
    meter.skip(10 * MINUTE)
    assert basic.read(64, 0, 5) == bytes.fromhex("00 0005 190612091e")
    assert basic.read(64, 120 * 1841 - 2, 10)[3:] == basic.meter.table(64)[-2:] + bytes(8)
    assert advanced.write(64, 0, b"\0") == b"\x05"
    assert basic.read(65, 0, 1) == b"\x05"


@pytest.mark.parametrize(
    "changes",
    [{"channels": ()}, {"channels": (112,)}, {"minutes": 7}, {"minutes": 90}, {"blocks": 1}],
)
def test_impossible_data_sets_are_refused(changes):
    with pytest.raises(ValueError, match=r"must|channels|cannot log"):
        make(replace(IMPORT_AND_POWER, **changes))

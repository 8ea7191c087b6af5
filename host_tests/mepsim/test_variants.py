"""Meters that the specifications allow, besides the usual ones."""

from dataclasses import replace

import pytest

from mepsim import PROFILES, Meter
from mepsim.head_end import HeadEndError
from mepsim.protocol import et


def on_firmware(major, minor, **changes):
    return Meter(replace(PROFILES["gen4"].with_firmware(major, minor), **changes))


@pytest.mark.parametrize(
    ("name", "guide", "etsi"),
    [
        ("gen3.7", "00000002", "00020001"),
        ("single-phase", "00000001", "00010001"),
        ("ct", "02000002", "00060001"),
    ],
)
def test_et29_by_either_document(name, guide, etsi):
    assert Meter(name).table(et(29))[2:6].hex() == guide
    assert Meter(replace(PROFILES[name], etsi_et29=True)).table(et(29))[2:6].hex() == etsi


@pytest.mark.parametrize(("in_unit", "shown"), [(False, 730_650), (True, 2_730_650)])
def test_rollover_digits_count_wh_or_the_unit(in_unit, shown):
    meter = Meter(replace(PROFILES["ct"], rollover_digits=6, rollover_in_unit=in_unit))
    assert meter.truth()["energy_import_wh"] == shown
    assert int.from_bytes(meter.table(23)[:4], "little") == shown // 10


@pytest.mark.parametrize(
    ("firmware", "present_values", "et54", "et55"),
    [
        ((2, 12), 22, 69, 103),
        ((3, 10), 26, 69, 103),
        ((3, 40), 26, 69, 109),
        ((3, 50), 41, 69, 119),
        ((3, 60), 41, 79, 128),
        ((3, 70), 55, 82, 214),
    ],
)
def test_older_firmware_has_shorter_tables(firmware, present_values, et54, et55):
    meter = Meter(PROFILES["gen4"].with_firmware(*firmware))
    assert meter.table(21)[9] == present_values
    assert (len(meter.table(et(54))), len(meter.table(et(55)))) == (et54, et55)
    assert (et(59) in meter.tables) == (firmware >= (3, 30))
    assert all(meter.table(number) is not None for number in meter.tables)


@pytest.mark.parametrize(
    ("table", "sizes"),
    [
        (27, {(2, 10): 18, (2, 12): 22}),
        (et(9), {(2, 10): 319, (2, 12): 324, (3, 10): 537}),
        (et(11), {(3, 13): 24, (3, 30): 27, (3, 40): 28, (3, 50): 32, (4, 10): 38, (4, 20): 39}),
        (et(21), {(3, 0): 83, (3, 10): 94, (3, 30): 107, (3, 50): 4 * 111, (3, 60): 4 * 131}),
        (et(51), {(3, 30): 8, (3, 40): 9, (3, 60): 9, (3, 70): 10, (4, 0): 20}),
        (et(54), {(3, 13): 91, (3, 80): 91, (4, 0): 141, (4, 10): 145, (4, 30): 150}),
        (et(57), {(3, 13): None, (3, 30): 64}),
        (et(61), {(3, 13): None, (3, 30): 160}),
        (et(89), {(4, 30): None, (4, 50): 140, (4, 60): 155}),
        (et(90), {(3, 81): None, (3, 82): 17, (4, 1): None, (4, 2): 17, (4, 20): 20}),
        (et(97), {(3, 81): None, (3, 82): 55, (4, 1): None, (4, 2): 86, (4, 60): 125}),
    ],
)
def test_a_table_grows_with_the_firmware(table, sizes):
    meters = {version: on_firmware(*version) for version in sizes}
    assert sizes == {
        version: len(meter.table(table)) if table in meter.tables else None
        for version, meter in meters.items()
    }


def test_the_oldest_firmware_has_its_actual_dimensions_in_bt20_and_bt70():
    old, kept = on_firmware(2, 10), on_firmware(2, 10, early_bt21=True)
    assert not {21, 71} & set(old.tables)
    assert (old.table(20), old.table(70)) == (kept.table(21), kept.table(71))
    assert old.table(20) != kept.table(20)
    assert {21, 71} <= set(on_firmware(2, 12).tables)


@pytest.mark.parametrize(("minor", "duration"), [(1, 2), (10, 120)])
def test_firmware_2_0_counts_outages_in_minutes(minor, duration):
    meter = on_firmware(2, minor)
    meter.power_cut(120)
    meter.advance(130)
    assert int.from_bytes(meter.table(23)[16:20], "little") == duration


def test_et21_can_have_its_reserved_bytes_early():
    et21 = on_firmware(3, 50, long_et21=True).table(et(21))
    assert [et21[131 * index + 28] for index in range(4)] == [4, 6, 5, 2]


def test_et59_can_come_with_firmware_3_0():
    assert et(59) in on_firmware(3, 0, early_et59=True).tables
    assert et(59) not in on_firmware(2, 31, early_et59=True).tables


@pytest.mark.parametrize(("firmware", "size"), [((3, 50), 4), ((3, 60), 5), ((4, 30), 6)])
def test_bt03_can_end_with_the_last_alarm(firmware, size):
    meter = on_firmware(*firmware, short_bt03=True)
    assert (meter.table(0)[17], len(meter.table(3))) == (size, 4 + size)
    with pytest.raises(ValueError, match="BT03's bits"):
        meter.logs.set_alarm(8 * (4 + size))


def test_the_port_status_follows_the_security_events():
    meter = on_firmware(4, 60, security_events=3)
    meter.session().encrypted = True
    assert meter.table(et(90))[25:] == b"\3\x08"
    assert meter.table(et(89))[132 + 3 * 8 :: 5] == b"\0\2\0"


@pytest.mark.parametrize(("in_et55", "changed"), [(False, 51), (True, 55)])
def test_deactivate_han_by_either_guide(in_et55, changed):
    meter = on_firmware(4, 30, han_in_et55=in_et55)
    before = {number: meter.table(et(number)) for number in (51, 55)}
    meter.head_end.deactivate_han(True, 2)
    meter.reconfigure(meter.profile)
    assert [n for n, data in before.items() if meter.table(et(n)) != data] == [changed]
    assert [meter.settings(port).han_deactivated for port in (1, 2)] == [False, True]


def test_deactivate_han_leaves_et51_with_the_upgrade_to_4_0():
    meter = on_firmware(3, 84, han_in_et55=True)
    meter.head_end.deactivate_han(True)
    assert meter.table(et(51))[9] == 1
    meter.reconfigure(meter.profile.with_firmware(4, 0))
    assert (meter.table(et(51))[9], meter.settings().han_deactivated) == (0, True)


def test_firmware_before_3_70_cannot_deactivate_han():
    meter = on_firmware(3, 60)
    with pytest.raises(HeadEndError, match=r"before 3\.70"):
        meter.head_end.deactivate_han(True)
    assert not meter.settings().han_deactivated


def test_ratios_and_zone_change_unannounced():
    meter = Meter("gen3.7")
    et04, hour = meter.table(et(4)), meter.table(55)[3]
    meter.set_ratios(40, 2)
    meter.set_zone(-180, daylight_saving=False)
    assert meter.table(15)[8:].hex() == "012800000002000000"
    assert meter.table(53)[3:].hex() == "004cff"
    assert (meter.table(et(4)), meter.table(55)[3]) == (et04, hour - 5)

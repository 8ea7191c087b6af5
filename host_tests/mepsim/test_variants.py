"""Meters that the specifications allow, besides the usual ones."""

from dataclasses import replace

import pytest

from mepsim import PROFILES, Meter
from mepsim.protocol import et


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


def test_ratios_and_zone_change_unannounced():
    meter = Meter("gen3.7")
    et04, hour = meter.table(et(4)), meter.table(55)[3]
    meter.set_ratios(40, 2)
    meter.set_zone(-180, daylight_saving=False)
    assert meter.table(15)[8:].hex() == "012800000002000000"
    assert meter.table(53)[3:].hex() == "004cff"
    assert (meter.table(et(4)), meter.table(55)[3]) == (et04, hour - 5)

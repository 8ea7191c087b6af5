"""The household, the registers and the clock, as the tables and `truth` show them."""

import struct
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from mepsim import PROFILES, Meter, et


def hold(meter, *watts):
    for n, power in enumerate(watts, start=1):
        values = {f"power_l{n}_w": power, f"reactive_power_l{n}_var": 0, f"voltage_l{n}_v": 230}
        meter.household.hold(**values)


def values(data):
    return struct.unpack(f"<{len(data) // 4}i", data)


def test_bt28_is_in_the_guides_order_and_totals_are_net(meter):
    hold(meter, 460, -1150, 230)
    meter.household.hold(frequency_hz=50.05)
    bt28 = values(meter.table(28))
    assert len(bt28) == 55
    assert bt28[:10] == (0, 460, 0, 0, 2000, 5000, 1000, 230000, 230000, 230000)
    assert bt28[10:15] == (1000, 50050, 1840, -1000, 1000)
    assert bt28[26:32] == (460, 0, 230, 0, 1150, 0)


@pytest.mark.parametrize("name", PROFILES)
def test_tables_agree_with_truth_and_with_their_dimensions(name):
    meter = Meter(name, seed=3)
    meter.advance(40_000)
    truth, bt21, et42 = meter.truth(), meter.table(21), meter.table(et(42))
    by_source = dict(zip(meter.table(27), values(meter.table(28)), strict=True))
    assert by_source[81] == truth["power_import_w"] > 0
    assert by_source[15] / 1000 == truth["voltage_l1_v"]

    bt23, (block,) = meter.table(23)[bt21[0] >> 2 & 1 :], struct.unpack_from("<H", et42, 21)
    unit = et42[-2] if meter.profile.since(3, 70) else 1
    assert len(bt23) == block * (1 + bt21[7])
    assert values(bt23[:4])[0] * unit == truth["energy_import_wh"]
    assert values(bt23[-block:][:8])[1] * unit == truth[f"energy_export_t{bt21[7]}_wh"]
    assert et42[11:19] == bt21[2:10]
    assert struct.unpack_from("<H", et42) == (len(et42),)


def test_identity(meter):
    assert meter.table(1)[14:16] == b"\x3a\x86"
    assert meter.truth()["meter_firmware"] == "3.84.06"
    assert meter.table(et(3)).startswith(b"EMU0037001\0")


def test_a_ct_meter_has_pre_and_post_ratio_sources():
    meter = Meter("ct")
    hold(meter, 23_010, 0, 0)
    bt28 = values(meter.table(28))
    assert (bt28[0], bt28[18], bt28[4], bt28[38]) == (575, 23_010, 2501, 100_043)
    assert meter.table(15)[8:] == struct.pack("<Bii", 1, 40, 1)
    assert meter.table(et(55))[146 + 4 * (meter.table(20)[7] - 1) + 39] == 10
    assert meter.truth()["power_import_w"] == 23_010
    meter.reconfigure(replace(meter.profile, present_values=(8,)))
    assert meter.truth()["power_import_w"] == 23_000


def test_truth_leaves_out_what_the_meter_lacks():
    single = Meter("single-phase")
    assert "voltage_l2_v" not in single.truth()
    assert single.table(et(4))[62] == 0b110
    assert "power_import_l1_w" not in Meter("gen3.1").truth()


@pytest.mark.parametrize("hours", [1, 24, 24 * 10])
def test_energy_integrates_power(meter, hours):
    hold(meter, 1500, -500, 0)
    before = meter.truth()
    meter.advance(hours * 3600)
    after = meter.truth()
    assert after["energy_import_wh"] - before["energy_import_wh"] == 1000 * hours
    assert after["energy_export_wh"] == before["energy_export_wh"]


def test_energy_goes_to_the_tariff_of_the_local_hour(meter):
    hold(meter, 600, 0, 0)
    before = meter.truth()  # 11:20 local, and tariff 3 starts at noon
    meter.skip(3600)
    after = meter.truth()
    gains = [after[name] - before[name] for name in ("energy_import_t2_wh", "energy_import_t3_wh")]
    assert (before["tariff"], after["tariff"], gains) == (2, 3, [400, 200])
    assert (meter.table(55)[7], meter.now) == (2, 0)


def test_registers_roll_over():
    meter = Meter(replace(PROFILES["gen3.7"], import_wh=999_995, rollover_digits=6))
    hold(meter, 3600, 0, 0)
    meter.advance(8)
    assert values(meter.table(23))[0] == meter.truth()["energy_import_wh"] == 3


def test_demand():
    meter = Meter("gen3.1", start=datetime(2025, 1, 6, 12, 0, tzinfo=UTC))
    hold(meter, 3000, 0, 0)
    meter.advance(20 * 60)
    assert values(meter.table(28))[0] == 1000
    record = meter.table(23)[1 + 4 * 15 :][:17]
    assert (tuple(record[:5]), values(record[13:])) == ((25, 1, 6, 12, 15), (3000,))


def test_a_power_cut_is_silent_and_counted(meter, basic):
    hold(meter, 3600, 0, 0)
    before = meter.truth()["energy_import_wh"]
    meter.power_cut(1000)
    meter.advance(999)
    assert meter.handle(basic.frame()[2:]) is None
    meter.advance(2000)
    assert values(basic.read(23, 16, 8)[3:]) == (1000, 1)
    assert meter.truth()["energy_import_wh"] == before + 1000


def test_daylight_saving_moves_the_local_clock_alone():
    meter = Meter(start=datetime(2025, 3, 30, 0, 59, 59, tzinfo=UTC))
    assert tuple(meter.table(55)[:7]) == (25, 3, 30, 1, 59, 0, 0x60)
    meter.advance(1)
    assert tuple(meter.table(55)[:7]) == (25, 3, 30, 3, 0, 0, 0x68)
    assert tuple(meter.table(52)) == (25, 3, 30, 1, 0, 0, 0x18)


def test_the_household_is_seeded_and_exports_only_by_day(meter):
    assert Meter().truth() == meter.truth() != Meter(seed=1).truth()
    assert meter.truth()["power_export_l2_w"] > 0
    meter.advance(13 * 3600)
    assert meter.truth()["power_export_l2_w"] == 0


def test_ticks_cover_every_second(meter):
    spans = []
    meter.on_tick.append(lambda _, seconds: spans.append(seconds))
    meter.advance(3)
    assert spans == [1, 1, 1]
    meter.advance(86_400)
    assert sum(spans) == 86_400
    assert len(spans) < 2000

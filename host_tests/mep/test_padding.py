"""Meters that pad a read past a table's end, cut it short or refuse it all give the same values."""

from dataclasses import replace

import pytest

import mep
import mepsim
from mep import control
from mep.errors import UnknownSize
from mep.history import data_set
from mep.history.log_sizes import dimensions
from mep.mbus import commands
from mep.tables import devices
from mepsim import PROFILES, DataSet, et
from support.rig import Rig, Truths, capable

SETS = (DataSet((0, 1), blocks=2), DataSet((0, 1, 2), minutes=60, blocks=3))


@pytest.fixture(params=["pad", "cut", 0x05])
def overrun(request):
    return request.param


def rig_of(overrun, name="gen3.7", firmware=None, options=None, **changes):
    profile = replace(PROFILES[name], **changes)
    rig = Rig(profile.with_firmware(*firmware) if firmware else profile, chunk=512, **options or {})
    rig.sim.overrun = overrun
    return rig


def overruns(sim):
    """The tables of which a part was asked for that they do not have."""
    served = {each.table for each in sim.requests if not each.result}
    return {
        each.table
        for each in sim.requests
        if each.table in served and each.offset + each.count > len(sim.table(each.table))
        if each.code == 0x3F
    }


@pytest.mark.parametrize("name", ["gen3.1", "gen4"])
async def test_tables_are_read_to_their_end_without_a_count(name, overrun):
    rig = rig_of(overrun, name, data_sets=SETS[: 1 + (name == "gen4")])
    rig.sim.logs.change_season()
    long = (23, 24, 26, 28, 64, 74, et(16), et(21), et(31), et(52), et(53))
    for table in (1, 21, et(42), *long):
        contents = rig.sim.table(table)
        rig.sim.pin(table, contents)
        assert await rig.client.read(table) == contents, table
    assert await rig.client.read(23, 100) == rig.sim.table(23)[100:]
    assert await rig.client.read(1, 14) == rig.sim.table(1)[14:]


async def test_a_table_that_fits_a_frame_takes_one_request(overrun):
    rig = rig_of(overrun)
    await rig.client.read(0, 0, 1)
    rig.sim.requests.clear()
    assert len(await rig.client.read(1)) == 24
    assert len(rig.sim.requests) == 1


@pytest.mark.parametrize(("table", "withheld"), [(et(3), ()), (et(3), (0,)), (23, (21,))])
async def test_a_size_that_nothing_gives_is_an_error_on_a_padding_meter(table, withheld):
    rig = rig_of("pad", missing_tables=withheld)
    rig.sim.pin(table, bytes(range(250)) * 3)
    with pytest.raises(UnknownSize, match=r"size of (ET03|BT23) cannot be known.*give a count"):
        await rig.client.read(table)
    assert rig.counters["requests"] < 10
    assert await rig.client.read(table, 0, 750) == bytes(range(250)) * 3


@pytest.mark.parametrize("table", [23, et(999)])
async def test_a_missing_table_is_refused(table, overrun):
    with pytest.raises(mep.Refused):
        await rig_of(overrun, missing_tables={23}).client.read(table)


@pytest.mark.parametrize("firmware", [(2, 10), (3, 10), (3, 40), (3, 50), (3, 60), (3, 70), (4, 0)])
async def test_only_what_the_firmware_has_is_asked_for(firmware, overrun):
    rig = rig_of(overrun, "gen4", firmware, data_sets=SETS)
    meter, truths = rig.meter, Truths(rig.sim)
    assert truths.wrong(await meter.read()) == {}
    port, description = await meter.port(), await meter.describe()
    assert port.limits.get("data_type_entries") == (16 if firmware >= (3, 30) else None)
    assert port.limits.get("delta_sources") == (10 if firmware >= (3, 40) else None)
    assert port.limits.get("mep_channels") == (2 if firmware >= (4, 0) else None)
    assert (await port.configuration()).get("deactivate_han") is (
        False if firmware >= (3, 70) else None
    )
    assert await port.et59_flag() == (devices.ET59_RESPONSE if firmware >= (3, 30) else 0)
    assert await data_set.count(description) == (4 if firmware >= (3, 50) else 1)
    for number, expected in enumerate(rig.sim.profile.data_sets, 1):
        assert (await data_set.unnamed(description, number)).sources == list(expected.channels)
    assert bool((await dimensions(description, et(81)))[1]) == (firmware >= (3, 70))
    assert (await meter.power_quality())["outage_short_count"] == 0
    assert not [name for name in await meter.alarms() if name.startswith("extended")]
    rig.sim.logs.sag(1, 180, 5)
    rig.sim.mbus.add("gas")
    rig.sim.skip(120)
    assert [entry async for entry in meter.log("events", 1)]
    assert await meter.mbus.latest(await meter.mbus.device(1))
    assert overruns(rig.sim) == set()


async def test_data_sets_of_a_meter_that_withholds_its_firmware_version(overrun):
    description = await rig_of(overrun, data_sets=SETS, missing_tables={1}).meter.describe()
    assert (await data_set.unnamed(description, 2)).sources == [0, 1, 2]
    description = await rig_of(overrun, "gen3.1", missing_tables={1}).meter.describe()
    with pytest.raises(mep.errors.NotRecorded):
        await data_set.unnamed(description, 2)


@pytest.mark.parametrize(("short", "size"), [(False, 71), (True, 69)])
async def test_the_second_port_finds_its_entries(short, size, overrun):
    port = await rig_of(overrun, "gen4", options={"port": 2}, short_et50=short).meter.port()
    assert (port.base(devices.ET50_ENTRY), port.base(devices.ET51_ENTRY)) == (size, 10)


@pytest.mark.parametrize("counter", [True, False])
async def test_the_last_season_with_and_without_the_reset_counter(counter, overrun):
    rig = rig_of(overrun, "gen3.1")
    rig.sim.logs.change_season()
    expected, bt24 = rig.sim.truth(), rig.sim.table(24)
    rig.sim.pin(24, bt24[:6] + rig.sim.table(23)[not counter :])
    rig.sim.skip(3600)
    (entry,) = [entry async for entry in rig.meter.log("last-season")]
    for name in ("energy_import_wh", "energy_export_t2_wh"):
        assert entry[name] == expected[name]


async def test_no_data_type_is_defined_past_the_end_of_et57(overrun):
    advanced = {"key": mepsim.DEFAULT_ADVANCED_KEY, "key_type": "advanced"}
    rig = rig_of(overrun, options=advanced)
    rig.sim.mbus.add("gas")
    rig.sim.skip(120)
    rig.sim.pin(et(57), b"".join(bytes((n << 2 | 1, 1, n, 0)) for n in range(1, 17)))
    with pytest.raises(mep.errors.TooLarge):
        await commands.watch_control(rig.meter, await rig.meter.mbus.device(1), b"\x02\x13")


async def test_a_table_that_shrinks_under_tls_gives_no_padding(overrun):
    rig = Rig("gen3.7", security="tls")
    rig.sim.overrun = overrun
    assert "power_import_l1_w" in await rig.meter.present()
    fewer = rig.sim.profile.present_values[:26]
    rig.sim.reconfigure(replace(capable("gen3.7", "tls"), present_values=fewer))
    assert "power_import_l1_w" not in await rig.meter.present()


@pytest.mark.parametrize("long", [False, True])
async def test_either_size_of_et21s_entries_on_firmware_3_50(long, overrun):
    rig = rig_of(overrun, firmware=(3, 50), data_sets=SETS, long_et21=long)
    et21 = bytearray(rig.sim.table(et(21)))
    et21[len(et21) // 4 + 8] += 1  # a block size that BT61 alone does not give
    rig.sim.pin(et(21), et21)
    shape = await data_set.unnamed(await rig.meter.describe(), 2)
    assert shape.block_size == shape.header_size + shape.intervals * shape.interval_size + 1


async def test_a_meter_that_pads_only_reads_that_start_inside_a_table():
    rig = rig_of("pad", "gen3.1")
    rig.sim.offset_refusal = 0x04
    rig.sim.pin(23, rig.sim.table(23))
    assert await rig.client.read(23) == rig.sim.table(23)


async def test_limits_are_not_taken_for_dimensions(overrun):
    with pytest.raises(mep.Refused, match="BT21"):
        await rig_of(overrun, "gen3.1", missing_tables={21}).meter.totals()


async def test_procedures_where_their_tables_are_only_served_whole(overrun):
    rig = rig_of(overrun, "gen3.1")
    rig.sim.whole_procedure_tables = True
    await control.adjust_clock(rig.meter, 5)
    assert len(rig.sim.procedures_run) == 1


async def test_the_later_alarms(overrun):
    rig = rig_of(overrun, "gen4")
    rig.sim.pin(3, bytes((0, 0, 0, 0b1001, 0, 0, 0, 0, 0b101, 0b11)))
    assert await rig.meter.alarms() == [
        "data_set_2_unread",
        "neutral_current_deviation",
        "unbalanced_voltage",
        "key_expiring",
        "relay_2_open",
        "extended_41",
    ]


@pytest.mark.parametrize("moved", [False, True])
async def test_only_et51_is_believed_about_the_han(moved, overrun):
    """No document says where in ET55 the optical guide's switch lies."""
    rig = rig_of(overrun, "gen4", han_in_et55=moved)
    rig.sim.head_end.deactivate_han(True)
    assert (await (await rig.meter.port()).configuration())["deactivate_han"] is not moved


@pytest.mark.parametrize("firmware", [(2, 1), (2, 10)])
async def test_the_first_firmware_counts_outages_in_minutes(firmware, overrun):
    rig = rig_of(overrun, firmware=firmware)
    rig.sim.model.registers.outage_seconds = 180
    assert (await rig.meter.totals())["outage_duration_s"] == 180

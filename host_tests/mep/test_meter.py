import json
import struct
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mep
import mepsim
from mepsim import virtual
from support import captured
from support.rig import Rig, Truths, capable
from support.soak import soak

ET03, ET04, ET29, ET42, ET55 = 2051, 2052, 2077, 2090, 2103
OPTIONAL = (0, 1, 15, 52, 53, 55, ET03, ET04, ET29, ET42)


@pytest.mark.parametrize("profile", mepsim.PROFILES)
async def test_a_reading_is_what_the_meter_holds(profile, security):
    rig = Rig(profile, security=security)
    truths = Truths(rig.sim)
    reading = await rig.meter.read()
    assert set(rig.sim.truth()) <= set(reading)
    assert truths.wrong(reading) == {}
    assert json.loads(reading.to_json()) == dict(reading)
    assert rig.sim.writes == 0


async def test_field_captures_decode_to_their_values():
    cases = json.loads(captured("field-captures.json"))["cases"]
    assert cases
    for case in cases:
        rig = Rig()
        rig.sim.pin(23, bytes.fromhex(case["bt23"]))
        rig.sim.pin(28, bytes.fromhex(case["bt28"]))
        reading = json.loads((await rig.meter.read()).to_json())
        assert {name: reading[name] for name in case["expect"]} == case["expect"]


async def test_the_guides_dimensions():
    rig = Rig("gen3.1")
    assert rig.sim.table(21).hex() == "3f0e0c0f08000104081a"
    size = await (await rig.meter.describe()).dimensions()
    assert (size.bt23_size(), size.tier_offset(0)) == (981, 1)

    rig.sim.pin(28, struct.pack("<34i", *range(34)))
    present = await rig.meter.present()
    assert (present["power_import_w"], present["frequency_hz"]) == (8, 0.019)


async def test_demands_and_their_coincident_values():
    rig = Rig()
    rig.sim.pin(21, bytes([0b110110, 0, 0, 1, 2, 2, 1, 1, 0, 0]))
    rig.sim.pin(22, bytes([0, 8, 1, 0b01, 15, 0, 1, 0]))

    def tier(base):
        records = (
            bytes([26, 3, 1, 17, 45]) + struct.pack("<3i", n, n + 1, n + 2) for n in (base, 7)
        )
        return bytes(4) + b"".join(records) + struct.pack("<2i", 230_100, 5000)

    rig.sim.pin(23, b"\x09" + tier(100) + tier(200))
    first, second = await rig.meter.demands(1)
    assert first == {
        "name": "power_import_w",
        "maximum": True,
        "local_time": 1772387100,
        "cumulative_demand": 200,
        "continuous_cumulative_demand": 201,
        "value": 202,
        "coincident": {"energy_import_wh": 5000},
    }
    assert (second["name"], second["maximum"], second["value"]) == ("power_export_w", False, 9)
    assert second["coincident"] == {"voltage_l1_v": 230_100}
    assert (await rig.meter.demands())[0]["value"] == 102


async def test_values_are_found_by_source_id():
    rig = Rig()
    rig.sim.pin(21, bytes([3, 0, 0, 2, 0, 0, 0, 1, 0, 4]))
    rig.sim.pin(22, bytes([1, 0]))
    rig.sim.pin(23, struct.pack("<4i", 11, 22, 33, 44))
    rig.sim.pin(27, bytes([19, 250, 21, 8]))
    rig.sim.pin(28, struct.pack("<4i", 50_050, 1, -243, 700))
    assert dict(await rig.meter.present()) == {
        "frequency_hz": 50.05,
        "power_factor_l2": -0.243,
        "power_import_w": 700,
    }
    assert dict(await rig.meter.totals()) == {"energy_export_wh": 11, "energy_import_wh": 22}
    assert (await rig.meter.tariffs())["energy_import_t1_wh"] == 44


async def test_absent_phases_are_left_out():
    reading = await Rig("single-phase").meter.read()
    assert "voltage_l1_v" in reading
    assert not [name for name in reading if "_l2" in name or "_l3" in name]


@pytest.mark.parametrize("overrun", ["pad", 0x05])
@pytest.mark.parametrize("profile", ["gen3.7", "gen3.1", "ct"])
@pytest.mark.parametrize("missing", [*((table,) for table in OPTIONAL), (ET42, ET55), (15, ET42)])
async def test_a_meter_without_an_optional_table_still_reads_right(profile, missing, overrun):
    rig = Rig(profile)
    rig.sim.overrun = overrun
    for table in missing:
        rig.sim.pin(table, None)
    truths = Truths(rig.sim)
    reading = await rig.meter.read()
    assert truths.wrong(reading) == {}
    assert "power_import_w" in reading
    assert "energy_import_wh" in reading or (profile == "ct" and ET42 in missing)


async def test_registers_in_another_format_are_refused():
    rig = Rig()
    rig.sim.pin(0, bytes([2, 0x2A, 0x11]))
    with pytest.raises(mep.BadTable, match="BT00"):
        await rig.meter.read()


async def test_power_needs_few_tables_first_and_then_one_read():
    rig = Rig()
    await rig.meter.present()
    assert {request.table for request in rig.sim.requests} == {0, 15, 21, 27, 28, ET04, ET29}
    rig.sim.requests.clear()
    await rig.meter.present()
    assert [(request.table, request.count) for request in rig.sim.requests] == [(28, 220)]


@pytest.mark.parametrize("before_request", range(22))
async def test_new_dimensions_at_any_moment_give_no_wrong_value(before_request, security):
    rig = Rig(security=security)
    truths = Truths(rig.sim)
    served = iter(range(1000))
    new = replace(capable("gen3.1", security), serial=rig.sim.profile.serial)
    rig.sim.on_request.append(lambda _: next(served) == before_request and rig.sim.reconfigure(new))
    for _ in range(3):
        reading = await rig.meter.read()
        assert truths.wrong(reading) == {}
    assert "power_import_l1_w" not in reading


@pytest.mark.parametrize("unheard", range(4, 36, 4))
async def test_new_dimensions_during_a_silence_are_noticed(unheard):
    """Our unheard requests may move our sequence number just as far as the meter moved its own."""
    rig = Rig()
    await rig.meter.present()
    rig.faults.silent = True
    for _ in range(unheard // 4):
        with pytest.raises(mep.NoReply):
            await rig.client.read(28, 0, 4)
    rig.sim.reconfigure(mepsim.PROFILES["gen3.1"])
    rig.faults.silent = False
    truths = Truths(rig.sim)
    assert truths.wrong(await rig.meter.present()) == {}


async def test_another_meter_with_the_same_idt_version_is_noticed():
    rig = Rig()
    await rig.meter.read()
    rig.sim.pin(ET03, b"OTHER".ljust(30, b"\0"))
    rig.sim.set_sequence(12345)
    assert (await rig.meter.read())["meter_serial"] == "OTHER"


async def test_text_from_the_meter_stays_text():
    rig = Rig()
    rig.sim.pin(ET03, b'\x1b[2J"<b>\n\\\xe6\x9b'.ljust(30, b"\0"))
    assert json.loads((await rig.meter.read()).to_json())["meter_serial"] == '?[2J"<b>?\\æ?'


async def test_a_clock_that_is_no_date_is_left_out():
    rig = Rig()
    rig.sim.pin(52, bytes([26, 2, 30, 0, 0, 0, 0]))
    assert "time" not in await rig.meter.read()


small_numbers = st.lists(st.integers(0, 9) | st.just(255), min_size=10, max_size=10).map(bytes)


@given(
    st.dictionaries(
        st.sampled_from((*OPTIONAL, 21, 21, 21, 22, 23, 27, 28)),
        st.none() | small_numbers | st.binary(max_size=300),
        min_size=1,
    ),
    st.sampled_from(["pad", "cut", 0x04]),
)
def test_absurd_tables_raise_nothing_but_our_errors(tables, overrun):
    async def read():
        rig = Rig("gen3.1")
        rig.sim.overrun = overrun
        for number, contents in tables.items():
            rig.sim.pin(number, contents)
        try:
            await rig.meter.demands()
            return json.loads((await rig.meter.read()).to_json())
        except mep.MepError as error:
            return {"error": error.kind}

    assert virtual.run(read()).get("error") in (None, "bad_table", "refused")


@pytest.mark.parametrize("profile", ["gen3.7", "gen4"])
async def test_a_damaged_line_gives_no_wrong_reading(profile, security):
    counts = await soak(600, 1, profile, security)
    assert counts["wrong"] == 0
    assert counts["readings"] > 30
    assert counts["damaged"] > 80

"""The declared layouts, against the emulator and against bytes from the guide and the field."""

import json
import re
import struct
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mepsim
from mep import BadTable, Refused, dates
from mep.tables import system
from mep.tables.layout import Layout, table_name
from mep.tables.registers import Scale
from mepcli.commands import table as table_command
from mepcli.layouts import LAYOUTS, masking
from mepcli.layouts.reader import Reader
from mepcli.layouts.scope import Secrecy
from mepcli.table_names import table_number
from mepsim import et
from support import captured
from support.rig import Rig

ROOT = Path(__file__).parents[2]
BASIC = (0, 1, 15, *range(21, 29), 30, 33, 50, *range(52, 56), *range(60, 68), 74)
EXTENDED = (3, 4, 9, 11, 13, 14, 15, 16, 21, 23, 29, 31, 34, 36, 41, 42, 45, 46, 47, *range(50, 56))
EXTENDED += (57, 58, 59, 61, 62, 66, 70, 71, 74, 75, 79, 80, 81, 85, 89, 90, 97)
CHAPTER_4 = {table_name(number) for number in (*BASIC, *map(et, EXTENDED))}
PUBLISHED_TO_THE_END = {"ET54": (3, 60), "ET55": (3, 60), "ET70": (4, 0)}  # from this firmware on
NOON = bytes([25, 6, 18, 12, 0, 0])


def lived_in(profile):
    sim = mepsim.Meter(profile, history_days=2)
    sim.mbus.add("gas")
    sim.mbus.add("heat", telegrams=2)
    sim.mbus.add("water", fixed=True)
    sim.power_cut(100)
    sim.skip(3600)
    return Rig(sim=sim)


async def fields(rig, name):
    return await table_command.decode(rig.meter, table_number(name))


class Offline:
    """An emulated meter's other tables, with no line in between."""

    def __init__(self, profile):
        self.sim, self.known = mepsim.Meter(profile), {}

    def fields(self, name):
        if name not in self.known:
            number = table_number(name)
            data = self.sim.table(number) if number in self.sim.tables else b""
            self.known[name] = LAYOUTS[name].decode(data, self).fields
        return self.known[name]

    def scale(self):
        return Scale(dict.fromkeys(("energy", "power", "current", "voltage"), 1))


GEN_3, GEN_4 = Offline("gen3.7"), Offline("gen4.60")


def decoded(name, data, meter=GEN_3):
    return LAYOUTS[name].decode(bytes(data), meter).fields


def assert_no_overlap(name, result):
    used = 0
    for span in result.spans:
        bits = (span.bits & (1 << 8 * (span.end - span.start)) - 1) << 8 * span.start
        assert not used & bits, f"{name} {span.path}"
        used |= bits
    paths = [span.path for span in result.spans]
    assert len(set(paths)) == len(paths), f"{name} uses a name twice"


def test_every_table_of_chapter_4_is_declared_and_documented():
    assert CHAPTER_4 | {"BT03"} <= set(LAYOUTS)
    listed = re.findall(r"[BE]T\d\d", "".join(re.findall(r"(?m)^\|.*", docs())))
    assert set(LAYOUTS) <= set(listed)


def docs():
    return (ROOT / "docs" / "reference" / "tables.md").read_text()


@pytest.mark.parametrize("profile", mepsim.PROFILES)
async def test_every_table_of_a_meter_decodes_to_its_end(profile):
    rig = lived_in(profile)
    reader = Reader(await rig.meter.describe())
    for name, table in LAYOUTS.items():
        if table.number not in rig.sim.tables:
            with pytest.raises(Refused):
                await reader.decode(name)
            continue
        result = await reader.decode(name)
        assert json.loads(json.dumps(result.fields)), name
        assert result.obstacle is None, name
        if rig.sim.profile.firmware >= PUBLISHED_TO_THE_END.get(name, ()):
            assert "undecoded" not in result.fields, name
        if table.harmless:
            assert {span.secrecy for span in result.spans} <= {Secrecy.PUBLIC}, name
        assert_no_overlap(name, result)
    assert rig.sim.writes == 0


@pytest.mark.parametrize("profile", mepsim.PROFILES)
async def test_the_values_are_those_that_the_meter_was_given(profile):
    rig = lived_in(profile)
    sim, made = rig.sim, rig.sim.profile
    gas, heat, water = (sim.mbus.slots[slot].device for slot in range(3))
    sim.pin(23, sim.table(23))
    truth = sim.truth()

    bt23 = await fields(rig, "BT23")
    assert bt23["total"]["energy_import_wh"] == truth["energy_import_wh"]
    assert bt23["tariff_2"]["energy_export_wh"] == truth["energy_export_t2_wh"]
    assert (await fields(rig, "BT01"))["firmware"] == "{}.{:02}.{:02}".format(*made.firmware)
    assert (await fields(rig, "ET03"))["serial_number"] == made.serial
    assert (await fields(rig, "BT15"))["ct_ratio"] == made.ct_ratio
    assert (await fields(rig, "BT03"))["power_failure"]
    assert (await fields(rig, "ET09"))["outages"][0]["duration_s"] == 100
    assert (await fields(rig, "BT26"))["entries"][-1]["local_time"] == "2025-06-18T00:00:00"
    assert len((await fields(rig, "ET50"))["clients"]) == made.ports
    assert (await fields(rig, "ET62"))["channels"][15]["id"]["code"] == "CH16"
    assert (await fields(rig, "BT54"))["calendar_id"] == (await fields(rig, "ET23"))[
        "active_calendar_id"
    ]
    if made.since(3, 70):
        assert (await fields(rig, "ET55"))["energy_unit"] == made.energy_unit
        assert (await fields(rig, "ET42"))["energy_unit"] == made.energy_unit
        assert (await fields(rig, "ET81"))["entries"] == [
            {"start": "2025-06-18T11:20:00", "end": "2025-06-18T11:21:40"}
        ]

    stored = (await fields(rig, "ET16"))["devices"]
    assert [[int(t["serial_number"]) for t in read["telegrams"]] for read in stored[:3]] == [
        [gas.serial],
        [heat.serial] * 2,
        [water.serial],
    ]
    assert stored[3] is None
    assert [slot["handle"] for slot in (await fields(rig, "ET14"))["devices"][:4]] == [1, 2, 3, 0]

    intervals = [i for block in (await fields(rig, "BT64"))["blocks"] for i in block["intervals"]]
    imported = [interval["values"][0] * made.energy_unit for interval in intervals]
    assert imported == sorted(imported)
    assert made.import_wh <= imported[0] < imported[-1] <= truth["energy_import_wh"]
    assert sum("power_failure" in interval["status"] for interval in intervals) == 1


@pytest.mark.parametrize("profile", mepsim.PROFILES)
async def test_the_library_and_the_declarations_agree(profile):
    rig = Rig(profile)
    for number in (23, 28, 52, 55):
        rig.sim.pin(number, rig.sim.table(number))
    for name, layout in vars(system).items():
        if isinstance(layout, Layout) and name == table_name(layout.table):
            ours = await fields(rig, name)
            for field, value in layout.decode(rig.sim.table(layout.table)).items():
                if field == "clock":
                    assert ours[field].rstrip("Z") == dates.iso(value, "")
                elif field != "firmware":
                    assert ours[field] == value, (name, field)

    assert dict((await rig.meter.present()).items()).items() < (await fields(rig, "BT28")).items()
    total = (await fields(rig, "BT23"))["total"]
    assert dict((await rig.meter.totals()).items()).items() <= total.items()
    assert [(demand["name"], demand["value"]) for demand in total.get("demands", ())] == [
        (demand["name"], demand["value"]) for demand in await rig.meter.demands()
    ]


def test_the_guides_transaction():
    vectors = json.loads((ROOT / "host_tests" / "guide_vectors.json").read_text())["digest"]
    asked = decoded("ET52", bytes.fromhex(vectors[3]["request"])[10:-12])
    answered = decoded("ET53", bytes.fromhex(vectors[5]["reply"])[5:-8])
    assert (asked["type"], len(asked["records"]), asked["repeated_number"]) == ("requests", 6, 1)
    assert (answered["type"], answered["repeated_number"]) == ("responses", 1)

    et11, bt20, bt21, _, et14, et15 = (bytes.fromhex(r["message"])[3:] for r in answered["records"])
    assert list(decoded("ET11", et11).values()) == [5, 66, 36, 5, 6, 517, 769, {
        "offset": 9, "hex": "f9"
    }]  # fmt: skip
    assert decoded("BT20", bt20)["self_reads"] == 253
    assert decoded("BT21", bt21)["present_values"] == 26
    assert decoded("ET14", et14)["occupied_slots"] == [0, 4]
    assert decoded("ET14", et14)["devices"][0]["baud_rate"] == "2400"
    assert decoded("ET15", et15)["requests"][3] == {
        "transaction": 3,
        "handle": 1016,
        "type": "billing_read",
        "result": "success",
    }


async def test_field_captures_decode_to_their_values():
    for case in json.loads(captured("field-captures.json"))["cases"]:
        rig = Rig()
        rig.sim.pin(23, bytes.fromhex(case["bt23"]))
        rig.sim.pin(28, bytes.fromhex(case["bt28"]))
        bt23 = await fields(rig, "BT23")
        found = await fields(rig, "BT28") | bt23["total"]
        for tariff in "1234":
            tier = bt23[f"tariff_{tariff}"]
            found |= {
                name.replace("_wh", f"_t{tariff}_wh"): tier[name]
                for name in tier
                if name.endswith("_wh")
            }
        assert {name: found[name] for name in case["expect"]} == case["expect"]


def test_gen_4_shifts_what_follows_an_id_code():
    for meter, shift in ((GEN_3, 0), (GEN_4, 1)):
        data = bytearray(240)
        data[52 : 65 + shift] = b"ABCDE"[: 4 + shift] + b"\x02GOOD DAY"
        data[78 + shift], data[146 + 28 + 39 + shift] = 42, 100
        et55 = decoded("ET55", data, meter)
        assert et55["message_id"] == {"code": "ABCDE"[: 4 + shift], "points": 2}
        assert et55["message_text"] == "GOOD DAY"
        assert (et55["phase_loss_threshold_s"], et55["energy_unit"]) == (42, 100)
        assert ("optical_session_timeout_s" in et55) == bool(shift)


async def test_the_security_of_the_ports():
    rig = Rig("gen4.60", security="tls")
    rig.sim.require_tls(port=2)
    et97, et89 = await fields(rig, "ET97"), await fields(rig, "ET89")
    assert [et97[f"mep_port_{port}_requires_tls"] for port in "12"] == [False, True]
    assert [et89[f"mep_port_{port}"]["session"] for port in "12"] == ["tls", "none"]


def test_a_short_table_decodes_as_far_as_it_goes_and_a_long_one_shows_the_rest():
    assert decoded("ET80", [1, 60, 0]) == {"enabled": 1, "sub_interval_s": 60}
    assert decoded("ET80", bytes(8) + b"\xab\xcd")["undecoded"] == {"offset": 8, "hex": "abcd"}


async def test_without_its_dimensions_a_small_table_is_shown_in_hex(capsys):
    rig = Rig(replace(mepsim.PROFILES["gen3.7"], missing_tables={30}))
    assert await fields(rig, "BT33") == {"undecoded": {"offset": 0, "hex": rig.sim.table(33).hex()}}
    assert "does not give BT30.primary_lists" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("valid", "last", "expected"),
    [(0, 0, []), (2, 1, [0, 1]), (3, 0, [98, 99, 0]), (100, 4, [*range(5, 100), *range(5)])],
)
def test_a_ring_shows_its_valid_entries_oldest_first(valid, last, expected):
    data = struct.pack("<BHHIH", 4, valid, last, 0, 0)
    data += b"".join(NOON + struct.pack("<HHHH", place, 0xFFFD, 1, 0) for place in range(100))
    assert [entry["sequence_number"] for entry in decoded("BT74", data)["entries"]] == expected


def test_a_ring_with_impossible_pointers_shows_no_entries():
    bt74 = decoded("BT74", struct.pack("<BHHIH", 4, 101, 0, 0, 0) + bytes(1400))
    assert "entries" not in bt74
    assert bt74["undecoded"]["offset"] == 11


async def test_the_entries_that_copy_bt23():
    rig = Rig("gen4")
    bt23 = rig.sim.table(23)
    snapshot, header = NOON[:5] + b"\x01" + bt23, bytes([4, 1, 0, 1, 0, 1])
    rig.sim.pin(23, bt23)
    rig.sim.pin(24, snapshot)
    rig.sim.pin(25, snapshot)
    rig.sim.pin(26, header + b"\x07\0" + snapshot)
    rig.sim.pin(et(31), header + bytes(5) + b"\x04\x07\0" + snapshot)
    rig.sim.pin(et(41), header + bytes(2) + b"\x02\x07\0" + snapshot)
    expected = {"local_time": "2025-06-18T12:00:00", "season": 1, **await fields(rig, "BT23")}
    assert await fields(rig, "BT24") == await fields(rig, "BT25") == expected
    for name in ("BT26", "ET31", "ET41"):
        (entry,) = (await fields(rig, name))["entries"]
        assert (expected | {"billing_interface_definition": 7}).items() <= entry.items()


async def test_only_the_valid_blocks_of_a_load_profile_are_read():
    rig = Rig(sim=mepsim.Meter(history_days=4))
    steps = []
    bt64 = await table_command.decode(rig.meter, 64, lambda *step: steps.append(step))
    size = (await fields(rig, "ET21"))["sets"][0]["block_size"]
    assert [block["block"] for block in bt64["blocks"]] == [0, 1, 2, 3, 4]
    assert sum(len(block["intervals"]) for block in bt64["blocks"]) == 4 * 96
    assert sum(asked.count for asked in rig.sim.requests if asked.table == 64) == 5 * size + 1
    assert steps[0][:2] == ("reading blocks of BT64", 0)


async def test_a_key_is_never_shown():
    rig = Rig()
    device = rig.sim.mbus.add("gas", encrypted=True, key_known=True)
    secret = device.key[8:]
    assert secret in rig.sim.table(et(13))
    for missing in (False, True):
        if missing:
            rig.sim.pin(et(11), None)
        result = await Reader(await rig.meter.describe()).decode("ET13")
        assert secret.hex() not in json.dumps(result.fields)
        assert secret not in masking.without_keys(result)


@given(st.binary(max_size=60), st.integers(1, 30), st.sampled_from([GEN_3, GEN_4]))
def test_any_bytes_decode(pattern, repeats, meter):
    data = pattern * repeats
    for name, table in LAYOUTS.items():
        result = table.decode(data, meter)
        json.dumps(result.fields)
        assert len(masking.masked(table, result)) == len(data), name


async def test_registers_in_another_number_format_are_not_guessed_at():
    rig = Rig()
    rig.sim.pin(0, b"\x03" + rig.sim.table(0)[1:])
    with pytest.raises(BadTable, match="little-endian"):
        await fields(rig, "BT28")


@pytest.mark.parametrize("firmware", [(2, 12), (3, 10), (3, 50), (3, 60)])
async def test_old_firmware_with_etsis_et29(firmware):
    changes = {"data_sets": (mepsim.DataSet((0, 1, 10, 11, 15)),), "etsi_et29": True}
    rig = Rig(replace(mepsim.PROFILES["gen3.7"], **changes).with_firmware(*firmware))
    et29, et42 = await fields(rig, "ET29"), await fields(rig, "ET42")
    assert (et29["single_phase"], et29["polyphase"], et29["demand_button"]) == (False, True, True)
    assert len(et42["data_set_1_sources"]) == 5
    assert "energy_unit" not in et42
    assert et42.get("required_section_length") == (3 if firmware == (3, 60) else None)

"""Every record of 51 frames from real M-Bus meters, against the values that libmbus gives them.

The frames and values are test data of rscada/libmbus (BSD-3-Clause, copyright 2010-2012 Raditex
Control AB). They are no part of this project, and are read from the folder in MEP_CAPTURES.
"""

import json
from collections import Counter
from decimal import Decimal

import pytest

from device.telegrams import outcome
from mep.mbus.reads import Read
from mep.mbus.telegram import decode
from support import captured, micropython

FUNCTIONS = {
    "Instantaneous value": "instantaneous",
    "Maximum value": "maximum",
    "Minimum value": "minimum",
    "Value during error state": "error",
}
ENDINGS = {"Manufacturer specific": False, "More records follow": True}
QUANTITIES = {
    "Fabrication No": "fabrication_number",
    "Time point (date)": "date",
    "Time point (date & time)": "date_time",
    "H.C.A.": "heat_cost_allocation",
    "Special supplier information": "supplier_information",
    "Model / Version": "model_version",
    "Parameter set identification": "parameter_set",
}
UNITS = {"m^3": "m3", "m^3/h": "m3/h", "°C": "C", "Units for H.C.A.": "HCA", "-": ""}

# Records whose data is no value, and of which libmbus makes one all the same.
INVALID = {
    "3c2bbdebdddd": "error digits",
    "3b3bbdebdd": "error digits",
    "426c0000": "day 0 of month 0",
    "326c0000": "day 0 of month 0",
    "848f0f6d0000e1f1": "1 January of every year",
}
# The VIFEs that make a record something other than its VIF says. libmbus passes over them.
OTHER_MEANINGS = {0x7F: "the maker's own", 0x28: "per pulse", 0x6F: "the time of it"}
OTHER_MEANINGS |= dict.fromkeys((0x50, 0x58), "how long it was beyond a limit")


@pytest.fixture(scope="module")
def frames():
    text = captured("public/libmbus-frames.json")
    return {frame["name"]: frame for frame in json.loads(text)["frames"]}


def decoded(frame):
    return decode(bytes.fromhex(frame["hex"]))


def why_no_number(ours, theirs):
    if ours.quantity:
        return INVALID[ours.raw.hex()]
    if theirs.get("quantity", "Reserved") == "Reserved":
        return "a reserved code"
    ends = [at + 1 for at, byte in enumerate(ours.raw) if byte < 0x80]
    codes = ours.raw[ends[0] : ends[1]]
    return next(OTHER_MEANINGS[code & 0x7F] for code in codes if code & 0x7F in OTHER_MEANINGS)


def compare(ours, theirs):
    name, unit = theirs["quantity"], UNITS.get(theirs["unit"], theirs["unit"])
    if ours.quantity == "custom":
        assert ours.unit == name
    else:
        assert ours.quantity == QUANTITIES.get(name, name.lower().replace(" ", "_"))
        assert (ours.unit or "") == unit
    if isinstance(ours.value, str):
        assert theirs["value"] in (ours.value, ours.value + "Z", ours.value + ":00Z")
    else:  # libmbus prints six decimals, and more digits of a real than it holds
        expected = Decimal(theirs["value"])
        slack = abs(expected) / 2**24 if ours.raw[0] & 0x0F == 0x5 else 0
        assert abs(Decimal(ours.text()) - expected) <= slack + Decimal("0.0000005"), ours


def test_every_record_has_its_value_or_a_reason_to_have_none(frames):
    tally = Counter()
    for name, frame in frames.items():
        telegram, expected = decoded(frame), list(frame["records"])
        assert telegram.serial == frame["id"].zfill(8), name
        assert (telegram.manufacturer, telegram.encrypted) == (frame["manufacturer"], False), name
        ending = expected.pop() if expected[-1].get("function") in ENDINGS else {}
        assert telegram.more == ENDINGS.get(ending.get("function"), False), name
        assert telegram.raw == bytes.fromhex(ending.get("value", "")), name
        for ours, theirs in zip(telegram.records, expected, strict=True):
            place = [int(theirs.get(key, 0)) for key in ("storagenumber", "tariff", "device")]
            assert [ours.storage, ours.tariff, ours.subunit] == place, (name, ours)
            assert not theirs or ours.function == FUNCTIONS[theirs["function"]], (name, ours)
            if ours.value is None:
                tally[why_no_number(ours, theirs)] += 1
            else:
                compare(ours, theirs)
                tally["the same value"] += 1
    assert len(frames) == 51
    assert tally == {
        "the same value": 569,
        "the maker's own": 66,
        "the time of it": 4,
        "per pulse": 2,
        "how long it was beyond a limit": 2,
        "a reserved code": 4,
        "error digits": 2,
        "day 0 of month 0": 2,
        "1 January of every year": 1,
    }


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("example_data_01", "energy_wh", 1_389_817_000),
        ("amt_calec_mb", "power_w", 13_426_156),
        ("FIN-Finder-7E.23.8.230.0020", "energy_wh", 1_728_680),
        ("emh_diz", "energy_wh", 4090),
        ("EMU_EMU-Professional-375-M-Bus", "energy_wh", 1364),
        ("SBC_Saia-Burgess-ALE3", "energy_wh", 2930 + 60),
        ("electricity-meter-1", "energy_wh", 12_520 + 17_744_330),
    ],
)
def test_the_summary(frames, name, value, expected):
    assert decoded(frames[name]).summary()[value] == expected


def test_the_records_after_a_unit_in_plain_text(frames):
    records = decoded(frames["ELV-Elvaco-CMa10"]).records
    assert [(records[at].text(), records[at].unit) for at in (1, 4)] == [
        ("54.10", "%RH"),
        ("20.94", "C"),
    ]


def stored(frame):
    return bytes.fromhex(frame["hex"])[7:-2] + b"\0"


def test_each_reads_the_same_as_the_electricity_meter_stores_it(frames):
    for name, frame in frames.items():
        data = stored(frame)
        (telegram,) = Read(1, bytes([25, 6, 1, 12, 0, 0, 0, len(data)]) + data).telegrams
        assert telegram.as_dict() == decoded(frame).as_dict(), name
        assert telegram.summary() == decoded(frame).summary(), name


def test_no_cut_makes_another_summary(frames):
    for name, frame in frames.items():
        data, whole = stored(frame), decoded(frame).summary()
        for size in range(13, len(data), 1 if "energy_wh" in whole and len(data) < 160 else 7):
            cut = decode(data[:size], 0).summary()
            assert all(cut[key] == whole[key] for key in cut.keys() & whole.keys()), (name, size)


@micropython.needs_micropython
def test_micropython_gives_the_same_results(frames, tmp_path):
    cases = [(frame["hex"], None) for frame in frames.values()]
    cases += [(stored(frame).hex(), 0) for frame in frames.values()]
    path = tmp_path / "telegrams.jsonl"
    path.write_text("".join(json.dumps(case) + "\n" for case in cases))
    results = micropython.run("telegrams.py", path, heap="256K")
    assert results == [outcome(*case) for case in cases]

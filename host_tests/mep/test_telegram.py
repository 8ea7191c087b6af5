"""The M-Bus decoder, against pyMeterBus and against the standard's own values."""

import json
import random
import struct
from datetime import datetime, timedelta
from decimal import Decimal

import meterbus
import pytest

from device.telegrams import outcome
from mep import MepError
from mep.mbus.telegram import BadTelegram, decode
from support import micropython

ADDRESS = "78563412 2440 01"  # 12345678, PAD, version 1
DSMR_GAS = (
    "0D78 11 3131303131393837363534333231585858"  # equipment identifier
    "466D 00000B321600 4C13 91030000 8940FD1A01 01FD1700 01FD6707"
)
WATER = "0313 153100 DA023B 1301 8B6004 371802"  # the standard's example
HEAT = (
    "0406 E7910000 0414 2CDB0000 0422 D9030000 0259 B927 025D 0812 0261 B115"
    "042D 5B010000 142D C0010000 043B 1F020000 046D 1A2F6511 4406 51820000 426C 5F1C"
    "0F 0102"
)
FIXED = "78563412 0A 00 E97E 01000000 35010000"  # the standard's example


def wrap(ci, text):
    body = bytes([0x08, 0x01, ci]) + bytes.fromhex(text)
    return bytes([0x68, len(body), len(body), 0x68, *body, sum(body) & 0xFF, 0x16])


def contents(records, medium=7, signature="0000"):
    return f"{ADDRESS} {medium:02X} 55 00 {signature} {records}"


def frame(records, **header):
    return wrap(0x72, contents(records, **header))


def stored(records, **header):
    return bytes.fromhex(contents(records, **header)) + b"\0"


def only(text):
    telegram = decode(frame(text))
    (record,) = telegram.records
    assert (record.raw, telegram.raw) == (bytes.fromhex(text), b"")
    return record


def shown(telegram):
    return [(record.quantity, record.text(), record.unit) for record in telegram.records]


# Against pyMeterBus

# `meterbus.load` takes some long frames for wireless ones.
judge = meterbus.TelegramLong.parse

INTEGERS = {0x1: 1, 0x2: 2, 0x3: 3, 0x4: 4, 0x6: 6, 0x7: 8}
BCDS = {0x9: 1, 0xA: 2, 0xB: 3, 0xC: 4, 0xE: 6}
CODINGS = [*INTEGERS, *BCDS, 0x5]
# pyMeterBus has no unit or a wrong one for FB 08, 09, 30 and 31, which are in LITERALS.
MEASURES = [
    *(f"{vif:02X}" for vif in [*range(0x6C), 0x6E, *range(0x70, 0x78)]),
    *(f"FB{vife:02X}" for vife in [0, 1, 0x10, 0x11, 0x18, 0x19, 0x21, 0x28, 0x29]),
    *(f"FB{vife:02X}" for vife in [*range(0x58, 0x68), *range(0x74, 0x78)]),
    *(f"FD{vife:02X}" for vife in [*range(0x24, 0x28), *range(0x2C, 0x30), *range(0x40, 0x60)]),
]
THEIR_UNITS = {
    "m^3": ("m3", 1),
    "m^3/h": ("m3/h", 1),
    "m^3/min": ("m3/h", 60),
    "m^3/s": ("m3/h", 3600),
    "seconds": ("s", 1),
    "H.C.A": ("HCA", 1),
    "feet^3": ("ft3", 1),
    "degF": ("F", 1),
}
THEIR_QUANTITIES = {
    "energy_wh": "energy",
    "energy_j": "energy",
    "power_w": "power",
    "power_j_h": "power",
    "volume_flow_ext": "volume_flow",
    "volume_flow_ext_s": "volume_flow",
    "units_for_hca": "heat_cost_allocation",
    "avg_duration": "averaging_duration",
    "cold_/_warm_temperature_limit": "temperature_limit",
    "duration_since_last_readout": "time_since_readout",
    "volts": "voltage",
    "ampere": "current",
    "fabrication_no": "fabrication_number",
    "address": "bus_address",
    "parameter_set_id": "parameter_set",
    "error_masks": "error_mask",
    "special_supplier_information": "supplier_information",
}


def their_quantity(record):
    name = record.interpreted["type"].split(".")[-1].lower().replace(" ", "_")
    return THEIR_QUANTITIES.get(name, name)


def random_data(rng, coding):
    if coding in INTEGERS:
        limit = 2 ** (8 * INTEGERS[coding] - 1) - 1
        return rng.randint(-limit, limit).to_bytes(INTEGERS[coding], "little", signed=True)
    if coding in BCDS:
        digits = rng.choice("0123456789F") + "".join(
            rng.choices("0123456789", k=2 * BCDS[coding] - 1)
        )
        return bytes.fromhex(digits)[::-1]
    return struct.pack("<f", rng.uniform(-1, 1) * 10 ** rng.randint(-6, 12))


def random_record(rng, vif, coding, msb_first=False):
    block = [rng.randrange(8) << 4 | coding]
    for _ in range(rng.choice([0, 0, 1, 2, 10])):
        block[-1] |= 0x80
        block.append(rng.randrange(0x80))
    data = random_data(rng, coding)
    return (
        "2F" * rng.randrange(2) + bytes(block).hex() + vif + data[:: -1 if msb_first else 1].hex()
    )


def random_frames(ci):
    """Every measure in every coding."""
    rng = random.Random(ci)
    for vif in MEASURES:
        records = [random_record(rng, vif, coding, ci == 0x76) for coding in CODINGS]
        for half in records[:6], records[6:]:
            yield wrap(ci, contents("".join(half)))


@pytest.mark.parametrize("ci", [0x72, 0x76])
def test_every_measure_in_every_coding_agrees_with_pymeterbus(ci):
    for data in random_frames(ci):
        telegram = decode(data)
        assert (len(telegram.records), telegram.raw) == (6, b"")
        for ours, theirs in zip(telegram.records, judge(data).records, strict=True):
            unit, factor = THEIR_UNITS.get(theirs.unit, (theirs.unit, 1))
            assert (ours.quantity, ours.unit) == (their_quantity(theirs), unit)
            # pyMeterBus scales in floats.
            tolerance = 1e-7 if ours.raw[0] & 0x0F == 0x5 else 1e-14
            expected = pytest.approx(float(theirs.value) * factor, rel=tolerance, abs=0)
            assert float(ours.text()) == expected, ours
            assert Decimal(ours.text()) == Decimal(f"{ours.value}e{ours.exponent}")
            assert theirs.dib.function_type.name.lower().startswith(ours.function)
            place = tuple(number or 0 for number in theirs.dib.parse_dife())
            assert (ours.storage, ours.tariff, ours.subunit) == place


@pytest.mark.parametrize(
    "vif",
    ["78", "79", "7A", *(f"FD{n:02X}" for n in b"\x08\x09\x0b\x0c\x0d\x0e\x0f\x10\x11")]
    + [f"FD{n:02X}" for n in b"\x17\x18\x1a\x1b\x60\x61\x67"],
)
def test_names_and_flags_agree_with_pymeterbus(vif):
    data = frame(f"01{vif}7F 04{vif}01020304 0C{vif}78563412 0D{vif}03434241")
    for ours, theirs in zip(decode(data).records, judge(data).records, strict=True):
        assert (ours.quantity, ours.value) == (their_quantity(theirs), theirs.value)


def test_dates_agree_with_pymeterbus():
    rng = random.Random(1)
    for _ in range(200):
        at = datetime(2000, 1, 1) + timedelta(seconds=rng.randrange(80 * 365 * 86_400))
        year = at.year - 2000
        day = bytes([at.day | (year & 7) << 5, at.month | year >> 3 << 4]).hex()
        clock = f"{at.minute:02X}{at.hour:02X}"
        data = frame(f"026C{day} 046D{clock}{day} 066D{at.second:02X}{clock}{day}00")
        values = [record.value for record in decode(data).records]
        assert values[:2] == [record.value for record in judge(data).records[:2]]
        # pyMeterBus misreads type I as type F.
        assert values == [at.isoformat()[:10], at.isoformat()[:16], at.isoformat()]


@pytest.mark.parametrize("ci", [0x72, 0x76])
def test_the_header_agrees_with_pymeterbus(ci):
    data = wrap(ci, "78563412 2D2C 1B 04 2A 10 0000 0313153100")
    ours, theirs = decode(data), judge(data)
    assert (ours.serial, ours.manufacturer) == (theirs.secondary_address[:8], theirs.manufacturer)
    assert (ours.version, ours.medium_code, ours.access_number, ours.status) == (27, 4, 42, 16)


# Against the standard, where pyMeterBus is wrong or silent

LITERALS = [
    # It rounds through floats.
    ("0713 FFFFFFFFFFFFFF7F", "volume", "9223372036854775.807", "m3"),
    ("055B 6666AA41", "flow_temperature", "21.3", "C"),
    ("0513 00000080", "volume", "0.000", "m3"),
    # It makes numbers of error digits, of the mark for "invalid" and of NaN.
    ("0C13 DDB4EBDD", "volume", "", "m3"),
    ("0C13 FFFFFFFF", "volume", "", "m3"),
    ("0A5A 12E0", "flow_temperature", "", "C"),
    ("025A 0080", "flow_temperature", "", "C"),
    ("0513 0000C07F", "volume", "", "m3"),
    ("0513 0000807F", "volume", "", "m3"),
    # It gives flags and addresses a sign.
    ("01FD17 80", "error_flags", "128", None),
    ("017A FA", "bus_address", "250", None),
    # It ignores correction factors.
    ("0C9374 78563412", "volume", "123.45678", "m3"),
    ("0C867D 02000000", "energy", "2000000", "Wh"),
    ("02FB8075 0100", "energy", "10000", "Wh"),
    ("019300 05", "volume", "0.005", "m3"),
    # It reads numbers of variable length as text, and takes BCD for twice as long.
    ("0D13 C2 3412", "volume", "1.234", "m3"),
    ("0D13 D2 3412", "volume", "-1.234", "m3"),
    ("0D13 E3 FFFFFF", "volume", "-0.001", "m3"),
    # A unit in plain text stands before its VIFEs or after them.
    ("027C 03 485225 1000", "custom", "16", "%RH"),
    ("02FC 03 485225 74 2215", "custom", "54.10", "%RH"),
    ("02FC 74 03 485225 2215", "custom", "54.10", "%RH"),
    ("02FC 01 43 F57D FEFF", "custom", "-200", "C"),
    ("02FC F57D 01 43 FEFF", "custom", "-200", "C"),
    ("0D7C 02 4449 02 3241", "custom", "A2", "ID"),
    ("01FD3A FF", "dimensionless", "-1", ""),
    # It drops a record without data.
    ("0013", "volume", "", "m3"),
    # Its units for these are missing or wrong.
    ("01FB08 02", "energy", "200000000", "J"),
    ("01FB09 02", "energy", "2000000000", "J"),
    ("01FB30 02", "power", "200000000", "J/h"),
    ("01FB31 02", "power", "2000000000", "J/h"),
    ("02FD74 6D01", "battery_remaining", "365", "d"),
    # It does not check dates.
    ("026C 0000", "date", "", None),
    ("026C FFFF", "date", "", None),
    ("026C E1F1", "date", "", None),  # 1 January of every year
    ("026C 1E32", "date", "", None),  # 30 February
    ("026C 7FCC", "date", "1999-12-31", None),
    ("046D 9A2F6511", "date_time", "", None),
    ("066D 00800B321600", "date_time", "", None),
]
UNKNOWN = [
    "047F 01020304",  # the manufacturer's own
    "0493FF01 01020304",  # a volume with the manufacturer's VIFE
    "049322 01020304",  # per hour
    "049328 01020304",  # per pulse
    "049318 01020304",  # a data error
    "049378 01020304",  # an additive correction
    "04AB6F 1A2F6511",  # the time of a power
    "04FB22 01020304",  # gallons or not, by the standard's edition
    "027C 02 43B0 1000",  # a unit that is not ASCII
    "02FC 02 43B0 74 1000",
    "02FC 01 6C 22 1000",  # a unit in plain text, per hour
    "0DFC 01 6C 74 01 31",  # a hundredth of a text
    "0D13 02 3231",  # a volume as text
    "0D78 02 FF01",  # text that is not
    "0D13 E9" + "01" * 9,
    "0D78 F0" + "01" * 16,
    "0C6D 01020304",  # a time in BCD
    "0578 0000803F",
    "01F874 01",  # a hundredth of a fabrication number
]


@pytest.mark.parametrize(("text", "quantity", "value", "unit"), LITERALS)
def test_the_standards_value(text, quantity, value, unit):
    record = only(text)
    assert (record.quantity, record.text(), record.unit) == (quantity, value, unit)
    assert (record.value is None) == (value == "")


@pytest.mark.parametrize("text", UNKNOWN)
def test_an_unknown_record_is_raw_and_the_next_is_decoded(text):
    record = only(text)
    assert (record.quantity, record.value, record.unit) == (None, None, None)
    assert decode(frame(text + "0113 05")).summary() == {"volume_ml": 5000}


@pytest.mark.parametrize(
    "rest",
    [
        "0413 0102",
        "3F 011305",
        "0D13 F7 011305",
        "0D13 CA" + "01" * 10,
        "02FC 03 480125 74 1000",  # text in neither order
        "02FC 01 20" + "41" * 32 + "1000",  # and in both
        "02FC 03 485225",
        "81" + "80" * 10 + "00 13 05",
        "01 93" + "80" * 10 + "00 05",
    ],
)
def test_everything_is_raw_from_a_record_without_a_sure_end(rest):
    telegram = decode(frame("0113 05" + rest))
    assert (len(telegram.records), telegram.raw) == (1, bytes.fromhex(rest))


def test_a_real_reads_back_as_itself():
    rng = random.Random(2)
    powers = [scale << 23 for scale in range(255)]
    for bits in [1, *powers, *(rng.randrange(0x7F800000) for _ in range(500))]:
        data = struct.pack("<I", bits)
        assert struct.pack("<f", float(only("0516" + data.hex()).text())) == data


# Whole telegrams


def test_a_gas_meter():
    telegram = decode(frame(DSMR_GAS, medium=3))
    assert (telegram.serial, telegram.manufacturer, telegram.medium) == ("12345678", "PAD", "gas")
    assert shown(telegram)[:4] == [
        ("fabrication_number", "XXX12345678911011", None),
        ("date_time", "2009-06-18T11:00:00", None),
        ("volume", "0.391", "m3"),
        ("digital_output", "1", None),
    ]
    assert telegram.summary() == {"volume_ml": 391_000}


def test_a_water_meter():
    telegram = decode(frame(WATER))
    assert shown(telegram) == [
        ("volume", "12.565", "m3"),
        ("volume_flow", "0.113", "m3/h"),
        ("energy", "218370", "Wh"),
    ]
    assert telegram.summary() == {"volume_ml": 12_565_000}
    assert telegram.as_dict()["records"][1] == {
        "quantity": "volume_flow",
        "value": "0.113",
        "unit": "m3/h",
        "function": "maximum",
        "storage": 5,
        "tariff": 0,
        "subunit": 0,
        "qualifiers": [],
        "raw": "da023b1301",
    }


def test_a_heat_meter():
    telegram = decode(frame(HEAT, medium=4))
    assert (telegram.medium, telegram.raw, telegram.more) == ("heat", b"\1\2", False)
    assert telegram.summary() == {
        "energy_wh": 37_351_000,
        "volume_ml": 561_080_000,
        "power_w": 34_700,
        "flow_ml_h": 543_000,
        "flow_temperature_mc": 101_690,
        "return_temperature_mc": 46_160,
    }


STAMP = "466D 00000B321600"


@pytest.mark.parametrize(
    ("records", "summary"),
    [
        ("010E 01", {"energy_wh": 278}),
        ("0133 EE", {"power_w": -5}),
        ("01933A 05", {"volume_ml": 5000}),
        ("01933A 05 0113 06", {"volume_ml": 6000}),
        ("01863B 05 01863C 06", {"energy_wh": 5000}),
        (STAMP + "41933A 05", {"volume_ml": 5000}),
        (STAMP + "4113 05 0113 06", {"volume_ml": 6000}),
        ("01933C 05", {}),
        ("0113 05 0113 06", {}),
        ("0913 EE 01933A 05", {}),
        ("3113 06 01933A 05", {}),
        ("811013 05 814013 05 1113 05", {}),
        ("01FB5B 50", {}),
        ("4113 05", {}),
        ("426C 5F1C 4113 05", {}),
        (STAMP + "4113 05 3113 06", {}),
        (STAMP + "4113 05 01937F 06", {}),
        (STAMP + "4113 05 810113 04", {}),
        (STAMP + "4113 05 1F", {}),
        (STAMP + "4113 05 0413 06", {}),
        (STAMP + "415B 05", {}),
    ],
)
def test_the_summary_has_only_what_is_sure(records, summary):
    assert decode(frame(records)).summary() == summary


T1, T2, T3 = "811003 05", "812003 07", "813003 0B"


@pytest.mark.parametrize(
    ("records", "energy"),
    [
        (T1, 5),
        (T2 + T3 + T1, 23),
        (T1 + "812004 07", 75),
        ("811002 04 812002 04", 1),  # 0.4 Wh twice
        (T1 + "811103 01 815003 02 8110833C 03 0F 01", 5),  # stored, a subunit's, and exported
        ("8110833B 05 8120833B 07", 12),
        (T1 + T2 + "0103 20", 32),  # the meter's own total
        (T2, None),
        (T1 + T3, None),
        (T1 + "811003 06", None),
        (T1 + "1F", None),
        (T1 + "8120", None),
        (T1 + "892003 EE", None),
        (T1 + "B12003 07", None),
        (T1 + "8120837F 07", None),
        (T1 + "81207F 07", None),
        (T1 + "8120833B 07", None),
        (T1 + "0903 EE", None),
        (T1 + "01837F 20", None),
    ],
)
def test_an_electricity_meters_tariffs_add_up_if_all_are_there(records, energy):
    assert decode(frame(records, medium=2)).summary().get("energy_wh") == energy


def test_a_heat_meters_tariffs_do_not_add_up():
    assert decode(frame(T1 + T2, medium=4)).summary() == {}


# pyMeterBus refuses the fixed structure, the short header and application errors.
@pytest.mark.parametrize(
    ("data", "info"),
    [
        (wrap(0x73, FIXED), None),
        (wrap(0x73, "78563412 0A 01 E97E 01000000 87000000"), None),
        (wrap(0x77, "12345678 0A 00 E97E 00000001 00000135"), None),
        (wrap(0x73, "12345678 0A 00 69FE 00000001 00000135"), None),  # "water, mode 2"
        (bytes.fromhex(FIXED), None),
        (bytes.fromhex(FIXED), 0x02),
        (bytes.fromhex("12345678 0A 00 E97E 00000001 00000135"), 0x03),
    ],
)
def test_the_fixed_structure(data, info):
    telegram = decode(data, info)
    assert (telegram.serial, telegram.manufacturer, telegram.medium) == ("12345678", None, "water")
    assert shown(telegram) == [("volume", "0.001", "m3"), ("volume", "0.135", "m3")]
    assert telegram.summary() == {"volume_ml": 1000}


def test_fixed_units_and_stored_counters():
    heat = decode(wrap(0x73, "78563412 0A 00 056C 31650000 69000000"))
    assert heat.summary() == {"energy_wh": 6_531_000, "volume_ml": 69_000_000}
    assert decode(wrap(0x73, "78563412 0A 02 056C 31650000 69000000")).summary() == {}


def test_other_headers():
    for data in wrap(0x7A, "55 00 0000" + WATER), wrap(0x78, WATER):
        telegram = decode(data)
        assert (telegram.serial, telegram.medium) == ("", "unknown")
        assert telegram.summary() == {"volume_ml": 12_565_000}
    assert decode(wrap(0x70, "08")).error == "application busy"
    assert decode(wrap(0x70, "")).error == "unspecified error"
    assert decode(wrap(0xA0, "011305")).raw == bytes.fromhex("A0011305")
    assert decode(frame("", medium=0x2A)).medium == "medium 0x2A"
    assert decode(frame("1F")).more


def test_a_stored_telegram_reads_as_its_frame():
    expected = decode(frame(HEAT)).as_dict()
    assert decode(frame(HEAT) + bytes(9)).as_dict() == expected
    assert decode(stored(HEAT)).as_dict() == decode(stored(HEAT), 0).as_dict() == expected
    assert decode(stored("0213 0001"), 0x01).summary() == {"volume_ml": 1000}
    assert decode(bytes.fromhex("68121268") + stored(WATER)[4:], 0).serial == "68121268"


def test_the_terminator_never_completes_a_record():
    assert decode(stored("0413 010203"), 0).records == []


@pytest.mark.parametrize(
    ("payload", "info", "readable"),
    [
        ("2F2F 011305", 0x04, True),
        ("2F2F 011305", 0x1C, True),
        ("2F2F 011305", None, False),
        ("2F2F 011305", 0x00, False),
        ("2F2F 011305", 0x0C, False),
        ("2F2F 011305", 0x24, False),
        ("011305", 0x04, False),
    ],
)
def test_an_encrypted_payload_is_raw_unless_the_meter_decrypted_it(payload, info, readable):
    telegram = decode(stored(payload, signature="1005"), info)
    assert (telegram.serial, telegram.encrypted) == ("12345678", not readable)
    assert telegram.raw == (b"" if readable else bytes.fromhex(payload))
    assert telegram.summary() == ({"volume_ml": 5000} if readable else {})


@pytest.mark.parametrize("mode", range(1, 32))
def test_a_signature_means_encryption_only_if_it_names_a_mode(mode):
    telegram = decode(frame("011305", signature=f"27{0xA0 | mode:02X}"))
    assert telegram.encrypted == (mode < 16)
    assert telegram.summary() == ({} if mode < 16 else {"volume_ml": 5000})


@pytest.mark.parametrize(
    ("payload", "info"), [("011305 0413", 0), ("011305 016F01", 0), ("011305", 0x20)]
)
def test_under_an_unknown_signature_any_doubt_leaves_all_raw(payload, info):
    telegram = decode(stored(payload, signature="FFFF"), info)
    assert (telegram.encrypted, telegram.records) == (True, [])
    assert telegram.raw == bytes.fromhex(payload)


# Damage


@pytest.mark.parametrize(
    ("at", "cause"), [(0, "start"), (1, "length"), (3, "start"), (9, "checksum"), (-1, "stop")]
)
def test_a_damaged_frame_names_the_cause(at, cause):
    data = bytearray(frame(WATER))
    data[at] ^= 1
    with pytest.raises(BadTelegram, match=cause) as caught:
        decode(data)
    assert isinstance(caught.value, MepError)
    assert caught.value.advice


def test_no_cut_or_changed_frame_is_accepted():
    data = frame(HEAT)
    for at in range(len(data)):
        with pytest.raises(BadTelegram):
            decode(data[:at])
        for bit in range(8):
            with pytest.raises(BadTelegram):
                decode(data[:at] + bytes([data[at] ^ 1 << bit]) + data[at + 1 :] + bytes(200))


@pytest.mark.parametrize("records", [DSMR_GAS, WATER, HEAT])
def test_a_cut_stored_telegram_keeps_only_its_whole_records(records):
    data = stored(records)
    whole = decode(data, 0)
    for size in range(13, len(data)):
        cut = decode(data[:size], 0)
        assert shown(cut) == shown(whole)[: len(cut.records)]
        assert cut.summary().items() <= whole.summary().items()


def mutations(count):
    rng = random.Random(3)
    seeds = [contents(text) for text in (DSMR_GAS, WATER, HEAT, *UNKNOWN)] + [FIXED] * 3
    seeds += [contents(row[0]) for row in LITERALS]
    for _ in range(count):
        data = bytearray.fromhex(rng.choice(seeds))
        for _ in range(rng.randrange(5)):
            data[rng.randrange(len(data))] = rng.randrange(256)
        data = rng.choice([data, data, data[: rng.randrange(len(data))], data + rng.randbytes(40)])
        ci = rng.choice([0x70, 0x72, 0x72, 0x72, 0x73, 0x76, 0x77, 0x78, 0x7A])
        yield wrap(ci, data.hex()).hex(), None
        yield data.hex(), rng.choice([None, 0, 1, rng.randrange(256)])


def test_any_input_gives_a_telegram_without_floats_or_is_refused():
    for case in mutations(5000):
        json.loads(json.dumps(outcome(*case)), parse_float=pytest.fail)


@micropython.needs_micropython
def test_micropython_gives_the_same_results(tmp_path):
    texts = [DSMR_GAS, WATER, HEAT, *UNKNOWN, *(row[0] for row in LITERALS)]
    frames = [*map(frame, texts), *random_frames(0x72), *random_frames(0x76)]
    cases = [(data.hex(), None) for data in frames] + list(mutations(1000))
    path = tmp_path / "telegrams.jsonl"
    path.write_text("".join(json.dumps(case) + "\n" for case in cases))
    results = micropython.run("telegrams.py", path, heap="256K")
    for case, result in zip(cases, results, strict=True):
        assert result == outcome(*case), case

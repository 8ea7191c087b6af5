"""M-Bus devices: their telegrams, the tables that hold them, and on-demand requests."""

import struct

import meterbus
import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from mepsim import Alert, Meter, console, et

HOUR, DAY = 3600, 86400
START = bytes([25, 6, 18, 11, 20, 0])
GAS = bytes.fromhex(
    "78563412 2d4d 01 03 01 00 0000  066d 00140b323600  0c13 37138204  8940fd1a 01"
)  # 12345678 of "SIM": 2025-06-18 11:20:00, 4,821,337 litres, and an open valve
CLOSE = bytes.fromhex("01fd1f00")


@pytest.fixture
def gas(meter):
    return meter.mbus.add("gas", serial=12345678)


def status(meter, slot=0):
    return meter.table(et(14))[6 + 36 * slot :][:36]


def data(meter, slot=0):
    return meter.table(et(16))[517 * slot :][:517]


def logged(meter, index):
    return meter.table(et(45))[6 + 525 * index :][:525]


def call(client, number, parameters):
    """A procedure's result and the first byte of its response."""
    psn = 5 + (client.meter.table(8)[2] + 1) % 5
    assert client.write(7, 0, struct.pack("<HB", 2048 + number, psn) + parameters) == b"\0"
    return tuple(client.meter.table(8)[3:5])


def post(client, handle, kind, message=None):
    counted = b"" if message is None else bytes([len(message)]) + message
    return call(client, 19, struct.pack("<HHB", 0x0401, handle, kind) + counted)


def result(meter, index=0):
    return meter.table(et(15))[6 + 6 * index]


def judged(frame):
    return [record.parsed_value for record in meterbus.load(frame).records]


def listen(meter, basic):
    basic.write(et(50), 30, b"\x05")
    meter.skip(1)


# Telegrams


def test_a_meter_starts_with_an_empty_bus(meter):
    meter.skip(2 * HOUR)
    assert meter.table(et(14))[:150] == bytes(150)
    assert meter.table(et(45)) == b"\x04" + bytes(5 + 12 * 525)
    assert meter.table(et(74)) == b"\x04" + bytes(8 + 24 * 525)
    assert (meter.table(et(57)), meter.table(et(58))) == (bytes(64), bytes(100))
    assert meter.table(et(34)) == (bytes(4) + b"\x3c" + bytes(17)) * 5


def test_the_tables_follow_the_firmware(meter):
    meter.reconfigure("gen4")
    assert (len(meter.table(et(34))), len(meter.table(et(58)))) == (132, 120)
    assert meter.mbus.log_dimensions() == {et(45): (525, 12), et(74): (525, 24)}
    meter.mbus.add("water", 2)
    assert status(meter, 2)[16] == 3
    meter.reconfigure("gen3.1")
    assert (meter.mbus.log_dimensions(), et(74) in meter.tables) == ({et(45): (525, 12)}, False)


def test_the_first_read_goes_to_et16(meter, gas):
    assert data(meter) == (START + b"\x00\x20" + GAS + b"\0").ljust(517, b"\0")
    assert (gas.reads[0].telegram, gas.reads[0].volume_l) == (GAS, 4_821_337)
    assert (meter.table(et(14))[5], meter.table(et(45))[1]) == (0x01, 0)
    counts = bytes.fromhex("0100 01 04 2800 01000000 01000000 0100")
    assert status(meter) == counts + bytes(8) + START + START
    meter.skip(2)
    assert status(meter)[14] == 0


def test_another_decoder_agrees(meter):
    devices = [meter.mbus.add(kind) for kind in ("gas", "water", "heat")]
    meter.skip(DAY)
    gas, water, heat = (device.reads[-1] for device in devices)
    assert float(judged(gas.frames[0])[1]) == pytest.approx(gas.volume_l / 1000, abs=1e-6)
    assert judged(water.frames[0])[1:] == ["2025-06-19T11:00", 0]
    values = [float(value) for value in judged(heat.frames[0])[:6]]
    expected = [heat.energy_wh, heat.volume_l / 1000, 1575, 0.045, 70.5, 40.4]
    assert values == pytest.approx(expected, abs=1e-6)
    assert (
        meterbus.load(gas.frames[0]).body.bodyHeader.manufacturer_field.decodeManufacturer == "SIM"
    )


@pytest.mark.parametrize(
    ("kind", "tail"), [("water", "e97e 50246100 50246100"), ("heat", "0569 57350500 00025301")]
)
def test_the_fixed_structure(meter, kind, tail):
    meter.mbus.add(kind, fixed=True, serial="00000042")
    assert data(meter)[6:25] == bytes.fromhex(f"02 10 42000000 01 00 {tail} 00")
    assert status(meter)[4] == 25


def test_encrypted_records_are_stored_as_they_came_until_et13_has_the_key(meter, advanced):
    device = meter.mbus.add("gas", serial=12345678, encrypted=True)
    assert data(meter)[6:20] == b"\x00\x2d" + GAS[:10] + b"\x20\x05"
    vector = bytes.fromhex("2d4d 78563412 01 03") + b"\x01" * 8
    plain = Cipher(algorithms.AES(device.key), modes.CBC(vector)).decryptor()
    assert plain.update(data(meter)[20:52]) == b"\x2f" * 13 + GAS[12:]
    assert meter.mbus.channel_value(0x4001) is None

    advanced.write(et(13), 29, b"\x10" + bytes(16))
    meter.mbus.read_now(0)
    advanced.write(et(13), 30, device.key)
    meter.mbus.read_now(0)
    assert (logged(meter, 0)[14], logged(meter, 1)[14]) == (0x2C, 0x04)
    assert logged(meter, 1)[26:60] == b"\x20\x05" + b"\x2f" * 13 + GAS[12:]
    assert meter.table(et(13))[29:46] == b"\x10" + bytes(8) + device.key[8:]


def test_further_telegrams_follow_until_the_entry_is_full(meter):
    read = meter.mbus.add("gas", serial=12345678, telegrams=4).reads[0]
    assert data(meter)[7:42] == b"\x21" + GAS + b"\x1f\x00\xe7"
    assert float(judged(read.frames[3])[0]) == pytest.approx(4818.237)
    assert (status(meter)[4:6], status(meter)[14]) == (b"\x05\x02", 0x09)


def test_what_cannot_be_added(meter, gas):
    for kind, options in [
        ("steam", {}),
        ("gas", {"slot": 0}),
        ("gas", {"slot": 4}),
        ("gas", {"serial": 10**8}),
        ("gas", {"fixed": True, "encrypted": True}),
    ]:
        with pytest.raises(ValueError, match=r"kind|slots|serial|fixed"):
            meter.mbus.add(kind, **options)
    assert [meter.mbus.add("water").handle for _ in range(3)] == [2, 3, 4]
    with pytest.raises(ValueError, match="taken"):
        meter.mbus.add("heat")


# Scheduled reads


def test_later_reads_go_to_et45_through_et74(meter, gas):
    first = data(meter)
    meter.skip(HOUR)
    entry = bytes.fromhex("2e00 0000 0100 00 04 1906120c0000 00 20") + gas.reads[1].telegram + b"\0"
    assert meter.table(et(45))[:54] == bytes.fromhex("04 01 00 0100 00") + entry
    assert meter.table(et(74))[:57] == bytes.fromhex("04 0100 0000 0100 0000") + entry
    assert data(meter) == first


def test_the_rings_wrap_over_a_long_skip(meter, gas, advanced):
    advanced.write(et(13), 2, b"\x07")
    meter.skip(10 * DAY)
    assert meter.table(et(45))[:6] == bytes.fromhex("04 0c 0b f000 00")
    assert logged(meter, 11)[8:14] == bytes([25, 6, 28, 11, 7, 0])
    assert {read.time % HOUR for read in gas.reads[1:]} == {420}
    assert gas.reads[25].volume_l - gas.reads[1].volume_l == 3100


def test_reads_wait_in_et74_while_nobody_collects(meter, gas):
    meter.mbus.log.collecting = False
    meter.skip(37 * HOUR)
    assert meter.table(et(45))[:6] == bytes.fromhex("04 0c 0b 0c00 0c")
    assert meter.table(et(74))[:9] == bytes.fromhex("06 1800 0c00 2500 1800")
    meter.mbus.log.collect()
    assert logged(meter, 0)[8:14] == gas.reads[14].timestamp


def test_a_read_missed_in_a_power_cut_is_made_up_for(meter, gas):
    meter.power_cut(3 * HOUR)
    meter.skip(3 * HOUR + 60)
    assert logged(meter, 0)[6:14] == bytes([2, 4, 25, 6, 18, 14, 20, 0])
    assert len(gas.reads) == 2


def test_setting_the_clock_moves_no_gas(meter, gas):
    meter.set_clock(-DAY)
    meter.mbus.read_now(0)
    assert gas.reads[1].volume_l == gas.reads[0].volume_l


def test_silence_alarms_and_a_changed_serial_show_in_et14(meter, gas, advanced):
    gas.silent = True
    meter.skip(HOUR)
    assert (status(meter)[2], status(meter)[6:15]) == (2, bytes.fromhex("02000000 01000000 10"))
    advanced.write(et(13), 7, b"\x04")
    gas.silent, gas.status, gas.serial = False, 0x04, 1
    meter.mbus.read_now(0)
    assert (status(meter)[2], status(meter)[14], status(meter)[23]) == (1, 0x34, 0x04)


def test_a_clients_non_urgent_post_shares_the_log(meter, basic):
    listen(meter, basic)
    assert call(basic, 39, b"\x03\x00\x02\x00hi")[0] == 0
    entry = bytes.fromhex("1300 0000 e803 00 04 1906120b1401 00 0100 0200") + b"hi"
    assert logged(meter, 0)[:21] == entry


# On-demand requests


def test_an_on_demand_read(meter, gas, advanced):
    meter.skip(600)
    assert post(advanced, 1, 2) == (0, 0)
    assert meter.table(et(15))[:7] == bytes.fromhex("01 0104 0100 02 00")
    meter.skip(1.5)
    assert meter.table(et(15))[:7] == bytes.fromhex("11 0104 0100 02 01")
    assert data(meter)[:39] == bytes([25, 6, 18, 11, 30, 1, 0, 32]) + gas.reads[1].telegram
    assert meter.table(et(45))[1] == 0


def test_what_ep19_refuses(meter, gas, basic, advanced):
    assert post(basic, 1, 2)[0] == 5
    assert [post(advanced, 1, kind)[0] for kind in (0, 7, 8, 11)] == [2] * 4
    assert [call(advanced, 19, b"\0")[0], post(advanced, 1, 4, bytes(25))[0]] == [2, 2]
    assert [post(advanced, 2, kind, b"")[0] for kind in (2, 6, 10)] == [3] * 3
    assert [post(advanced, 1, 3) for _ in range(6)] == [*((0, n) for n in range(5)), (7, 0)]


def test_requests_time_out_wait_for_power_and_fail_on_removal(meter, gas, advanced):
    gas.silent = True
    post(advanced, 1, 2)
    meter.skip(5)
    gas.silent = False
    post(advanced, 1, 2)
    meter.power_cut(60)
    meter.skip(61)
    assert (result(meter, 0), result(meter, 1)) == (2, 0)
    meter.skip(1)
    post(advanced, 1, 2)
    meter.mbus.remove(0)
    assert (result(meter, 1), result(meter, 2)) == (1, 3)


def test_a_valve_command_is_logged_and_shows_at_the_next_read(meter, basic, advanced):
    gas = meter.mbus.add("gas", 1)
    listen(meter, basic)
    advanced.write(et(13), 66 + 4, b"\x05\x00")
    post(advanced, 0x000E, 10, CLOSE)
    assert meter.table(et(15))[1:7] + meter.table(et(15))[31:36] == b"\1\4\1\0\4\0\4" + CLOSE
    meter.skip(2)
    event = meter.logs.events()[-1]
    assert (event.code, event.argument) == (107, 0x2000)
    assert (gas.valve, meter.table(et(58))[20], meter.alerting()) == ("closed", 1, False)
    meter.skip(300)
    assert (meter.table(et(58))[20], meter.table(et(13))[272]) == (0, Alert.MBUS_CHANGE)
    meter.skip(2 * HOUR)
    assert gas.reads[-1].volume_l == gas.reads[-2].volume_l


def test_a_multicast_reaches_its_groups_and_no_client(meter, gas, basic, advanced):
    other = meter.mbus.add("gas")
    listen(meter, basic)
    advanced.write(et(34), 22 + 2, b"\x08")
    assert post(advanced, 1000, 6, b"\x53\x51" + CLOSE)[0] == 0
    assert not meter.alerting()
    meter.skip(2)
    assert (gas.valve, other.valve, result(meter)) == ("open", "closed", 1)


def test_only_the_advanced_key_removes_a_device(meter, gas, basic, advanced):
    assert [call(basic, 17, b"\0\1\0")[0], call(basic, 17, b"\0\xff\xff")[0]] == [5, 0]
    assert meter.mbus.devices == {0: gas}
    assert call(advanced, 17, b"\0\1\0")[0] == 0
    assert (meter.table(et(14))[5], status(meter), data(meter)) == (0, bytes(36), bytes(517))


@pytest.mark.parametrize("alerts", [True, False])
def test_discovery_may_raise_the_alert(meter, basic, alerts):
    listen(meter, basic)
    meter.mbus.alerts_on_discovery = alerts
    meter.mbus.add("water")
    assert meter.alerting() == alerts


# Data types


def test_channels_log_the_bytes_that_et57_picks(meter, advanced):
    version = meter.idt_version
    meter.mbus.add("gas", corrected=False)
    meter.mbus.add("heat")
    assert meter.idt_version == version + 1
    assert meter.table(et(57))[:20] == bytes.fromhex("050c933a 850c1300 09040600 0d8940fd 031a0000")
    sources = 0x4001, 0x4102, 0x4003, 0x4005, 0x4002, 0x4201, 0x0001
    values = [0x04821337, 53557, 1, 0x320B1400, None, None, None]
    assert [meter.mbus.channel_value(source) for source in sources] == values
    advanced.write(et(57), 32, bytes.fromhex("89025a00"))  # special, and so preferred
    assert meter.mbus.channel_value(0x4102) == 705
    advanced.write(et(34), 4, b"\x3c\x00")
    assert meter.mbus.channel_value(0x4001) is None
    meter.skip(40 * 60)
    assert meter.mbus.channel_value(0x4001) is not None


# The console


def test_the_console():
    meter = Meter()
    line = "M-Bus slot 0: heat, handle 1, serial 40250001, 1530200 l, 53557 kWh"
    for typed in "mbus add heat fixed", "mbus read 0", "mbus list":
        assert console.command(meter, typed) == line
    assert len(meter.mbus.devices[0].reads) == 2
    assert console.command(meter, "mbus remove 0") == "removed the M-Bus device in slot 0"
    assert console.command(meter, "mbus read 0") == "no M-Bus device is in slot 0"
    assert console.command(meter, "mbus add gas twice").startswith("usage")

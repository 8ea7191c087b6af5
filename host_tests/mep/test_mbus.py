import pytest

import mep
import mepsim
from mep.mbus import commands, data_types
from support.rig import Rig

HOUR = 3600
VALVE_STATUS, VALVE_COMMAND = bytes.fromhex("8940FD1A"), bytes.fromhex("01FD1F")


def advanced(*arguments, **options):
    return Rig(*arguments, key=mepsim.DEFAULT_ADVANCED_KEY, key_type="advanced", **options)


@pytest.mark.parametrize("profile", ["gen3.1", "gen3.7", "gen4"])
@pytest.mark.parametrize(("hours", "collecting"), [(0, True), (2, True), (30, True), (7, False)])
async def test_the_latest_read_wherever_it_lies(profile, hours, collecting):
    rig = Rig(profile, chunk=512)
    bus = rig.meter.mbus
    assert await bus.devices() == []
    rig.sim.mbus.log.collecting = collecting
    fitted = {
        1: rig.sim.mbus.add("gas"),
        2: rig.sim.mbus.add("water", fixed=True),
        4: rig.sim.mbus.add("heat", 3, telegrams=3),
    }
    rig.sim.skip(hours * HOUR)
    devices = await bus.devices()
    assert [(d.number, d.handle) for d in devices] == [(n, d.handle) for n, d in fitted.items()]
    for device, medium in zip(devices, ("gas", "water", "heat"), strict=True):
        true = fitted[device.number].reads[-1]
        values = (await bus.latest(device)).values()
        assert values[f"mbus{device.number}_medium"] == medium
        if medium == "heat":
            assert values["mbus4_energy_wh"] == true.energy_wh
        assert values[f"mbus{device.number}_volume_m3"] == 1000 * true.volume_l
    assert rig.sim.writes == 0


async def test_earlier_reads_come_oldest_first_and_once(security):
    rig = Rig(security=security)
    rig.sim.mbus.backward_compatible = True
    gas, _ = rig.sim.mbus.add("gas"), rig.sim.mbus.add("water")
    rig.sim.skip(20 * HOUR)
    reads = await rig.meter.mbus.reads(await rig.meter.mbus.device(1), 5)
    assert [read.local_time - 2 * HOUR for read in reads] == [r.time for r in gas.reads[-5:]]


async def test_what_is_encrypted_or_silent_gives_no_number():
    rig = Rig()
    rig.sim.mbus.add("gas", encrypted=True)
    known = rig.sim.mbus.add("gas", encrypted=True, key_known=True)
    bus = rig.meter.mbus
    sealed, opened = [await bus.latest(device) for device in await bus.devices()]
    assert set(sealed.values()) == {"mbus1_medium", "mbus1_serial"}
    assert sealed.telegrams[0].encrypted
    assert opened.values()["mbus2_volume_m3"] == 1000 * known.reads[-1].volume_l
    known.silent = True
    rig.sim.skip(2 * HOUR)
    assert [device.down for device in await bus.devices()] == [False, True]
    with pytest.raises(mep.NotRecorded, match="device 3"):
        await bus.device(3)


async def test_reading_on_demand(security):
    rig = advanced(security=security)
    water = rig.sim.mbus.add("water")
    rig.sim.skip(5.5 * HOUR)
    device = await rig.meter.mbus.device(1)
    read = await commands.read_now(rig.meter, device)
    assert not water.reads[-1].scheduled
    assert read.values()["mbus1_volume_m3"] == 1000 * water.reads[-1].volume_l
    assert (await rig.meter.mbus.latest(await rig.meter.mbus.device(1))).same_as(read)
    water.silent = True
    with pytest.raises(mep.NoAnswer):
        await commands.read_now(rig.meter, device)


async def test_the_basic_key_cannot_write():
    rig = Rig()
    gas = rig.sim.mbus.add("gas")
    device = await rig.meter.mbus.device(1)
    with pytest.raises(mep.MepError, match="does not permit"):
        await commands.send(rig.meter, device, VALVE_COMMAND + b"\0")
    with pytest.raises(mep.MepError, match="does not permit"):
        await commands.watch_control(rig.meter, device, VALVE_STATUS)
    assert gas.valve == "open"


async def test_a_valve_is_watched_and_its_commands_logged():
    rig = advanced()
    rig.sim.mbus.add("water")
    gas = rig.sim.mbus.add("gas")
    meter = rig.meter
    for table in (mepsim.et(57), mepsim.et(34)):
        await meter.client.write(table, bytes(len(rig.sim.table(table))), 0)
    device = await meter.mbus.device(2)
    assert await meter.mbus.control_status(device) is None
    for _ in range(2):
        await commands.watch_control(meter, device, VALVE_STATUS)
    await commands.monitor_command(meter, device, VALVE_COMMAND)
    assert rig.sim.table(mepsim.et(57))[:16].hex() == "058940fd031a00000901fd1f00000000"

    for state, name in ((0, "closed"), (1, "open")):
        await commands.send(meter, device, VALVE_COMMAND + bytes([state]))
        await commands.read_status(meter, device)
        assert (gas.valve, await meter.mbus.control_status(device)) == (name, state)
    names = [entry["event"] async for entry in meter.log("events")]
    assert names.count("mbus_command_matched") == 2
    with pytest.raises(ValueError, match="1 to 24"):
        await commands.send(meter, device, bytes(25))


def test_et57_refuses_what_it_cannot_hold():
    full = bytes.fromhex("050c1300") * 4
    assert data_types.define(full, bytes.fromhex("0c13")) == (1, 0, b"")
    with pytest.raises(mep.TooLarge):
        data_types.define(full + bytes(4), VALVE_STATUS)
    for header in ("", "0c", "0c93", "0c1300"):
        with pytest.raises(ValueError, match="DIF"):
            data_types.define(full, bytes.fromhex(header))

"""Where a table ends, on meters that pad a read past the end, cut it short or refuse it."""

from dataclasses import replace

import pytest

import mepsim
from mep import Refused, messages
from mep.tables.layout import table_name
from mepcli.commands import table as table_command
from mepcli.layouts import LAYOUTS
from mepcli.layouts.reader import Reader, UnknownTableSize
from mepsim import et
from support.rig import Rig

OVERRUNS = ("pad", "cut", 0x04)
GEN_3, GEN_4 = mepsim.PROFILES["gen3.7"], mepsim.PROFILES["gen4"]
OTHER_FIRMWARE = [GEN_3.with_firmware(3, minor) for minor in (13, 30, 40, 60, 70)]
OTHER_FIRMWARE += [GEN_3.with_firmware(2, 12), *(GEN_4.with_firmware(4, n) for n in (2, 20, 50))]


def frozen(profile, overrun="pad"):
    """A meter whose tables stand still. Its load profiles are short, to be quick to read."""
    sets = tuple(replace(data_set, blocks=2) for data_set in profile.data_sets)
    rig = Rig(replace(profile, data_sets=sets), chunk=512)
    rig.sim.overrun = overrun
    for number in list(rig.sim.tables):
        rig.sim.pin(number, rig.sim.table(number))
    return rig


@pytest.mark.parametrize("overrun", OVERRUNS)
@pytest.mark.parametrize("profile", mepsim.PROFILES)
async def test_every_table_is_read_exactly(profile, overrun):
    rig = frozen(mepsim.PROFILES[profile], overrun)
    reader = Reader(await rig.meter.describe())
    for number in rig.sim.tables:
        assert await reader.read(table_name(number)) == rig.sim.table(number), table_name(number)


@pytest.mark.parametrize(
    "profile", [*mepsim.PROFILES.values(), *OTHER_FIRMWARE], ids=lambda p: f"{p.name}{p.firmware}"
)
async def test_the_dimensions_and_the_firmware_give_every_size(profile):
    rig = Rig(profile, chunk=512)
    reader = Reader(await rig.meter.describe())
    names = [name for name, table in LAYOUTS.items() if table.number in rig.sim.tables]
    assert {name: await reader.size(name) for name in names} == {
        name: len(rig.sim.table(LAYOUTS[name].number)) for name in names
    }


@pytest.mark.parametrize("refuses", [False, True])
async def test_a_full_read_that_is_padded_or_refused_is_not_relied_on(refuses, monkeypatch):
    rig = frozen(GEN_3)

    async def read_full(number):
        if refuses:
            raise Refused("read", messages.NOT_POSSIBLE)
        return rig.sim.table(number).ljust((await rig.client.channel.open()).max_read, b"\0")

    monkeypatch.setattr(rig.client, "read_full", read_full)
    for number in (0, 1, 61, et(11), et(36), et(42), et(55)):
        assert await table_command.raw(rig.meter, number) == rig.sim.table(number)
    with pytest.raises(UnknownTableSize):
        await table_command.raw(rig.meter, 7)


@pytest.mark.parametrize(
    ("profile", "number"),
    [
        (replace(GEN_3, short_et50=True), et(50)),
        (GEN_3.with_firmware(3, 50), et(21)),
        (replace(GEN_3.with_firmware(3, 50), long_et21=True), et(21)),
        (GEN_3.with_firmware(2, 10), 26),  # which has no BT21
    ],
)
async def test_a_meter_that_differs_from_the_guide(profile, number):
    rig = frozen(profile)
    assert await table_command.raw(rig.meter, number) == rig.sim.table(number)
    assert "undecoded" not in await table_command.decode(rig.meter, number)


@pytest.mark.parametrize("overrun", OVERRUNS)
@pytest.mark.parametrize(
    ("number", "withheld", "reason"),
    [(et(5), None, "no layout"), (54, 50, "not give BT50"), (et(9), 1, "not give BT01")],
)
async def test_a_size_that_cannot_be_known_must_be_given(number, withheld, reason, overrun):
    rig = Rig()
    rig.sim.overrun = overrun
    rig.sim.pin(number, b"\x01" * 600)
    if withheld:
        rig.sim.pin(withheld, None)
    with pytest.raises(UnknownTableSize, match=reason) as raised:
        await table_command.raw(rig.meter, number)
    assert f"mep table {table_name(number)} --size N" in raised.value.advice
    assert len(rig.sim.requests) < 15
    assert await table_command.raw(rig.meter, number, 500) == b"\x01" * 500


async def test_a_given_size_warns_of_padding_and_still_hides_keys(capsys):
    rig = Rig()
    secret = rig.sim.mbus.add("gas", encrypted=True, key_known=True).key[8:]
    assert secret in rig.sim.table(et(13))
    for size in (54, 900):  # the first ends inside the key's field
        data = await table_command.raw(rig.meter, et(13), size)
        assert len(data) == size
        assert secret not in data
    assert "may be padding" in capsys.readouterr().err


async def test_a_given_size_that_the_meter_refuses_comes_with_advice():
    rig = Rig()
    rig.sim.overrun = 0x04
    with pytest.raises(Refused) as raised:
        await table_command.raw(rig.meter, 1, 40)
    assert "smaller --size" in raised.value.advice

"""`mep dump`, and `mep sim --replay` of what it saves."""

import asyncio
import base64
import contextlib
import json
import os

import pytest

import mep
import mepsim
from mepapp.platform import SettingsError
from mepcli.commands import dump
from mepcli.commands import table as table_command
from mepcli.layouts import LAYOUTS
from mepcli.main import execute
from mepcli.meter.connection import Connection
from mepcli.table_names import table_number
from mepsim import et, replay
from support.rig import KEY, Rig

SMALLEST = {"format": 1, "tables": {"BT01": {"size": 6, "hex": {"2": "abcd"}}}}


def replayed(document):
    return Rig(sim=replay.meter(replay.parse(json.dumps(document).encode())))


def patch(sim, number, offset, data):
    old = sim.table(number)
    sim.pin(number, old[:offset] + data + old[offset + len(data) :])


def freeze(sim):
    for number in list(sim.tables):
        sim.pin(number, sim.table(number))


async def intervals(rig, days):
    return [interval.to_json() async for interval in rig.meter.profile(days=days)]


@pytest.mark.parametrize("profile", ["gen3.1", "ct", "gen4.60"])
async def test_a_replay_gives_the_dumped_values(profile):
    rig = Rig(sim=mepsim.Meter(profile, history_days=2))
    rig.sim.mbus.add("heat")
    freeze(rig.sim)
    copy = replayed(await dump.collect(rig.meter, KEY))
    assert rig.sim.writes == 0
    assert copy.sim.profile.firmware == rig.sim.profile.firmware

    original = dict((await rig.meter.read()).items())
    assert dict((await copy.meter.read()).items()) == original | {"meter_serial": "MASKED"}
    assert await intervals(copy, 2) == await intervals(rig, 2) != []
    private = {"BT01", "ET03", "ET04", "ET14", "ET16", "ET45", "ET74"}
    for name, table in LAYOUTS.items():
        assert (table.number in copy.sim.tables) == (table.number in rig.sim.tables)
        if table.number in rig.sim.tables and name not in private:
            ours, theirs = [await table_command.decode(r.meter, table.number) for r in (copy, rig)]
            assert ours == theirs, name

    ours, theirs = [
        (await table_command.decode(r.meter, et(16)))["devices"][0] for r in (copy, rig)
    ]
    assert ours["telegrams"] == [theirs["telegrams"][0] | {"serial_number": "00000000"}]


async def test_no_secret_is_in_a_dump_in_any_encoding():
    rig = Rig("gen4.60")
    sim = rig.sim
    devices = [
        sim.mbus.add("gas", serial=87654321, encrypted=True, key_known=True),
        sim.mbus.add("water", serial=76543298, fixed=True),
        sim.mbus.add("heat", serial=65432987, telegrams=2),
    ]
    sim.skip(7200)
    secrets = [KEY, sim.profile.serial.encode(), devices[0].key[8:]]
    secrets += [bytes.fromhex(str(device.serial)) for device in devices]
    secrets += [str(device.serial).encode() for device in devices]
    places = [(1, 16), (et(3), 30), (et(3), 78), (et(4), 4), (et(4), 22), (et(13), 8)]
    places += [(et(13), 4 * 66 + 9), (et(15), 32), (et(16), 500), (et(23), 20), (et(50), 3)]
    places += [(et(52), 20), (et(53), 20), (et(55), 58), (et(59), 4), (et(89), 2), (et(97), 0)]
    places += [(26, 9000), (64, 1500), (et(31), 20), (et(41), 20), (et(81), 20)]  # unused entries
    for index, (number, offset) in enumerate(places):
        secrets.append(b"Sx%02dq!" % index)
        patch(sim, number, offset, secrets[-1])

    # A fabrication number, a customer, a text and a manufacturer's own data, around a volume
    within = [b"\x44\x33\x22\x91", b"\x55\x66\x77\x92", b"Flat 7b", b"\xde\xad\xbe\xef"]
    records = b"\x0c\x78%b\x0c\xfd\x11%b\x0d\x13\x07%b\x0c\x13\x01\x02\0\0\x0f%b" % tuple(within)
    telegram = bytes(12) + records + b"\0"
    patch(sim, et(16), 3 * 517, bytes([25, 6, 18, 12, 0, 0, 0, len(telegram)]) + telegram)
    secrets += within
    # Where the guide shows nothing of the kind, and in a table that it does not describe
    sim.pin(30, sim.table(30) + KEY + sim.profile.serial.encode())
    sim.pin(et(5), b"anything at all")
    secrets.append(b"anything")

    document = await dump.collect(rig.meter, KEY)
    text = json.dumps(document)
    contents = b"".join(replay.parse(text.encode()).values())
    for secret in secrets:
        for form in (secret, secret[::-1], secret.hex().encode(), base64.b64encode(secret)):
            assert form not in contents, secret
            assert form not in text.encode(), secret
    assert "unknown" in document["left_out"]["ET05"]
    assert all(asked.table != et(5) for asked in sim.requests)
    read = (await table_command.decode(replayed(document).meter, et(16)))["devices"][3]
    assert {"header": "0c13", "value": "01020000"} in read["telegrams"][0]["records"]


async def test_without_the_dimensions_nothing_of_a_private_table_is_kept():
    rig = Rig()
    rig.sim.mbus.add("gas")
    rig.sim.pin(et(11), None)
    document = await dump.collect(rig.meter, KEY)
    assert set(document["tables"]["ET13"]["hex"]["0"]) == {"0"}
    assert "size of ET16 cannot be known" in document["left_out"]["ET16"]


async def test_every_kind_of_meter_gives_the_same_dump():
    documents = []
    for overrun in ("pad", "cut", 0x05):
        rig = Rig(sim=mepsim.Meter(history_days=1))
        rig.sim.overrun = overrun
        rig.sim.pin(2, b"ratings\0")  # harmless, and with no layout
        freeze(rig.sim)
        documents.append(await dump.collect(rig.meter, KEY))
    assert documents[0] == documents[1] == documents[2]
    assert {"BT02", "BT64", "ET45"} < set(documents[0]["tables"])
    for name, entry in documents[0]["tables"].items():
        assert entry["size"] == len(rig.sim.table(table_number(name))), name


@pytest.mark.parametrize("overrun", ["pad", 0x04])
async def test_a_refused_table_is_noted_and_skipped(overrun):
    rig = Rig()
    rig.sim.overrun = overrun
    rig.sim.tables[et(9)].read = mepsim.Access.ADVANCED
    rig.sim.pin(et(21), None)
    document = await dump.collect(rig.meter, KEY)
    assert (document["refused"]["ET09"], document["refused"]["ET21"]) == (0x03, 0x05)
    assert "ET21" in document["left_out"]["BT64"]
    assert document["tables"]["ET45"]["size"] == len(rig.sim.table(et(45)))
    assert not {"ET09", "BT64"} & set(document["tables"])


async def test_the_load_profile_can_be_limited_or_left_out():
    rig = Rig(sim=mepsim.Meter(history_days=4))
    freeze(rig.sim)
    document = await dump.collect(rig.meter, KEY, profile_days=1)
    copy = replayed(document)
    assert len(document["tables"]["BT64"]["hex"]) == 2
    assert (await table_command.decode(copy.meter, 64))["blocks"] == (
        await table_command.decode(rig.meter, 64)
    )["blocks"][-2:]
    kept = await intervals(copy, 4)
    assert 96 < len(kept) < 192
    assert kept == (await intervals(rig, 4))[-len(kept) :]

    document = await dump.collect(rig.meter, KEY, profile_days=0)
    assert "BT64" in document["left_out"]
    assert "BT64" not in document["tables"]


async def test_an_interval_that_ends_during_the_dump_leaves_it_consistent():
    rig = Rig(sim=mepsim.Meter(history_days=2))

    def a_day_passes(asked):
        if asked.table == 64 and asked.count > 1:
            rig.sim.on_request.remove(a_day_passes)
            rig.sim.skip(86_400)

    rig.sim.on_request.append(a_day_passes)
    copy = replayed(await dump.collect(rig.meter, KEY))
    assert await table_command.decode(copy.meter, 64) == await table_command.decode(rig.meter, 64)


async def test_a_replay_of_a_single_table_keeps_running():
    rig = replayed(SMALLEST)
    await asyncio.sleep(7200)
    assert await rig.client.read(1) == b"\0\0\xab\xcd\0\0"
    assert list(rig.sim.tables) == [1]


@pytest.fixture
def run_dump(monkeypatch, tmp_path):
    """The command, with an emulated meter where its port would be."""
    monkeypatch.chdir(tmp_path)

    async def run(*arguments, rig=None, **options):
        @contextlib.asynccontextmanager
        async def meter(_):
            yield (rig or Rig()).meter

        monkeypatch.setattr(Connection, "meter", meter)
        await dump.dump.__wrapped__(Connection(key=KEY.decode()), *arguments, **options)

    return run


async def test_the_dump_goes_to_stdout_and_progress_to_stderr(run_dump, capsys):
    await run_dump()
    out, err = capsys.readouterr()
    assert json.loads(out)["format"] == 1
    assert err.count("mep: reading tables: ") == 10
    assert "saved" in err


async def test_a_file_is_replaced_only_on_request_and_only_whole(run_dump, tmp_path):
    file = tmp_path / "meter.json"
    file.write_text("precious")
    with pytest.raises(SettingsError, match=r"meter\.json exists"):
        await run_dump("meter.json")
    with pytest.raises(SettingsError, match="cannot be written"):
        await run_dump("nowhere/meter.json")
    with pytest.raises(SettingsError, match="not a regular file"):
        await run_dump(".", force=True)
    with pytest.raises(mep.LineError):
        await run_dump("meter.json", force=True, rig=Rig(faults={"silent": True}))
    assert (file.read_text(), os.listdir(tmp_path)) == ("precious", ["meter.json"])
    await run_dump("meter.json", force=True)
    assert 28 in replay.load("meter.json")
    assert os.listdir(tmp_path) == ["meter.json"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_dump_may_be_saved_in_any_unicode_form(encoding):
    text = json.dumps(SMALLEST, indent=1).replace("\n", "\r\n")
    assert replay.parse(text.encode(encoding)) == {1: b"\0\0\xab\xcd\0\0"}


def with_table(entry, name="BT01"):
    return json.dumps({"format": 1, "tables": {name: entry}}).encode()


BROKEN = {
    "is empty": b"",
    "cut short": json.dumps(SMALLEST).encode()[:-9],
    "not Unicode": b'{"\xff\xfe\xfd',
    "too deep": b"[" * 100_000,
    "no format number": b"[1]",
    "newer format": b'{"format": 2}',
    "holds no tables": b'{"format": 1, "tables": []}',
    "not named like": with_table({}, "XT1"),
    "lacks the size": with_table("00"),
    "damaged hex in BT01": with_table({"size": 1, "hex": {"0": "zz"}}),
    "outside the size": with_table({"size": 1, "hex": {"1": "00"}}),
    "claims more than": with_table({"size": 10**12, "hex": {}}),
    "larger than 16 MB": None,
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_bad_dump_is_one_line_and_exit_2(cause, tmp_path, capsys):
    file = tmp_path / "meter.json"
    file.write_bytes(BROKEN[cause] or b"")
    if BROKEN[cause] is None:
        os.truncate(file, replay.MOST_BYTES + 1)
    assert execute(["sim", "--replay", str(file)]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--replay", "no-such-dump.json"], "does not exist"),
        (["--replay", "."], "cannot be read"),
        (["--replay", "x", "--history", "2"], "drop --profile"),
        (["--history", "-1"], "--history"),
        (["--overrun", "wrap"], "one of pad"),
        (["--mbus", "oil"], "one of gas"),
        (["--mbus", "gas"] * 5, "slot is taken"),
    ],
)
def test_bad_options_of_the_emulator(arguments, cause, capsys):
    assert execute(["sim", *arguments]) == 2
    assert cause in capsys.readouterr().err

import random

import pytest

import mep
import mepsim
from support.rig import Rig

TABLE = 23
ET52 = 2100


@pytest.mark.parametrize("overrun", ["cut", 0x04, 0x05])
@pytest.mark.parametrize("size", [1, 442, 443, 464, 465, 466, 930, 981, 1785])
async def test_any_table_is_read_whole_from_a_meter_that_does_not_pad(overrun, size, security):
    rig = Rig(security=security)
    contents = random.Random(size).randbytes(size)
    rig.sim.pin(TABLE, contents)
    rig.sim.overrun = overrun
    assert await rig.client.read(TABLE) == contents
    assert await rig.client.read(TABLE, size // 2) == contents[size // 2 :]
    assert await rig.client.read(TABLE, 0, size) == contents


async def test_a_long_write_is_split_and_goes_first_to_last(security):
    rig = Rig(security=security)
    data = b"\xff" + random.Random(2).randbytes(759)
    await rig.client.write(ET52, data, 3)
    assert rig.sim.table(ET52)[3:763] == data
    limit = rig.meter.channel.session.max_write
    served = [(r.offset, r.count) for r in rig.sim.requests if r.table == ET52 and not r.result]
    assert served == [(3, limit), (3 + limit, 760 - limit)]


async def test_a_refusal_names_the_table_and_the_reason():
    rig = Rig()
    with pytest.raises(mep.Refused, match="write BT15: the key does not permit") as caught:
        await rig.client.write(15, bytes(4), 0)
    assert caught.value.code == 3
    with pytest.raises(mep.Refused, match="read ET999"):
        await rig.client.read(2048 + 999)


async def test_the_advanced_key_may_write_more(security):
    rig = Rig(key=mepsim.DEFAULT_ADVANCED_KEY, key_type="advanced", security=security)
    await rig.client.write(2051, b"NEW\0", 0)
    assert (await rig.meter.identity())["meter_serial"] == "NEW"


async def test_sequence_numbers_wrap():
    rig = Rig()
    rig.sim.set_sequence(2**32 - 4)
    for _ in range(8):
        await rig.client.read(0, 0, 1)
    assert rig.counters["resyncs"] == 1
    assert rig.meter.channel.session.sequence < 8


@pytest.mark.parametrize("trailer", [False, True])
@pytest.mark.parametrize("mode", ["auto", "rc4", "digest"])
async def test_a_wrong_key_is_named(mode, trailer):
    rig = Rig(key="not the right key", security=mode)
    rig.sim.auth_failure_trailer = trailer
    with pytest.raises(mep.KeyRejected):
        await rig.meter.read()


async def test_one_rejection_is_only_noise():
    rig = Rig()
    rig.tamper("request", lambda request: request[:-1] + bytes([request[-1] ^ 1]))
    assert await rig.client.read(0, 0, 1)
    assert rig.counters["key_rejected"] == 1


@pytest.mark.parametrize(("accepts_rc4", "mode"), [(True, "rc4"), (False, "digest")])
async def test_auto_takes_the_strongest(accepts_rc4, mode):
    rig = Rig(security="auto")
    rig.sim.accepts_rc4 = accepts_rc4
    await rig.meter.read()
    assert rig.meter.channel.mode == mode
    assert rig.sim.requests[-1].encrypted == accepts_rc4


@pytest.mark.parametrize("lost", range(1, 10))
async def test_a_bad_moment_does_not_make_auto_settle_for_less(lost):
    rig = Rig(security="auto")
    rig.tamper("request", lambda _: None, times=lost)
    await rig.meter.read()
    assert rig.meter.channel.mode == "rc4"

"""`auto` at meters that take its opening frames badly."""

import asyncio

import pytest

import mep
from support.rig import Rig, now, until

IGNORED = {"unknown_ignored": True}
RUBBISH = {"unknown_rubbish": True}


def deaf(seconds, answer=IGNORED):
    return {"unknown_deafens": seconds, **answer}


async def first_reading(rig, pause_s, within_s):
    start = now()
    while True:
        try:
            return await rig.meter.read()
        except mep.LineError:
            assert now() - start < within_s
            await asyncio.sleep(pause_s)


@pytest.mark.parametrize("rc4", [True, False])
@pytest.mark.parametrize("faults", [IGNORED, RUBBISH, deaf(1), deaf(1, RUBBISH), deaf(1, {})])
async def test_the_first_call_reads_a_meter_that_stumbles(faults, rc4):
    rig = Rig(security="auto", faults=faults)
    rig.sim.accepts_rc4 = rc4
    assert "power_import_w" in await rig.meter.read()
    assert rig.meter.channel.mode == ("rc4" if rc4 else "digest")


@pytest.mark.parametrize("pause_s", [0, 100])
@pytest.mark.parametrize("rc4", [True, False])
@pytest.mark.parametrize("faults", [deaf(3), deaf(10, {}), deaf(30, RUBBISH), deaf(150)])
async def test_a_meter_that_stays_deaf_is_not_deafened_again_and_again(faults, rc4, pause_s):
    rig = Rig(security="auto", faults=faults)
    rig.sim.accepts_rc4 = rc4
    spells = 1 if rc4 else 2  # RC4 gets a try of its own
    await first_reading(rig, pause_s, spells * (faults["unknown_deafens"] + pause_s + 15))
    assert rig.meter.channel.mode == ("rc4" if rc4 else "digest")
    await rig.meter.channel.resynchronise()
    await rig.meter.read()


@pytest.mark.parametrize(
    ("required", "refusal", "within_s"), [(False, 0x0B, 0), (True, 0x0B, 0), (True, None, 70)]
)
async def test_a_meter_with_tls_that_was_silent_at_first_still_gets_it(required, refusal, within_s):
    rig = Rig("gen4.60", security="auto", faults={"silent": True})
    rig.sim.require_tls(required)
    rig.sim.digest_refusal = refusal
    for _ in range(2):
        with pytest.raises(mep.NoReply):
            await rig.meter.read()
    rig.faults.silent = False
    await first_reading(rig, 1, within_s)
    assert rig.meter.channel.mode == "tls"


async def test_a_meter_that_withholds_its_version_is_offered_tls():
    rig = Rig("gen4.60", security="auto")
    rig.sim.pin(1, None)
    rig.line.lose(3, "request")
    assert (await rig.meter.channel.open()).mode == "tls"


@pytest.mark.parametrize("rc4", [True, False])
@pytest.mark.parametrize("faults", [IGNORED, RUBBISH, deaf(5, {}), deaf(70, RUBBISH)])
async def test_the_firmware_on_a_pc_gets_through(faults, rc4):
    rig = Rig(security="auto", faults=faults)
    rig.sim.accepts_rc4 = rc4
    async with rig.app() as app:
        await until(lambda: app.state.live, 2 * faults.get("unknown_deafens", 0) + 25)
        assert app.channel.mode == ("rc4" if rc4 else "digest")

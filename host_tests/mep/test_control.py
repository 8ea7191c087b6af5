import asyncio

import pytest

import mep
import mepsim
from mep import baud, control
from mepcli.meter.diagnosis import diagnose
from support.rig import Rig, until


def advanced(*arguments, **options):
    return Rig(*arguments, key=mepsim.DEFAULT_ADVANCED_KEY, key_type="advanced", **options)


async def test_the_clock_moves_by_what_was_asked(security):
    rig, untouched = advanced(security=security), mepsim.Meter()
    await control.adjust_clock(rig.meter, -20)
    with pytest.raises(mep.ProcedureFailed, match="wrong time"):
        await control.adjust_clock(rig.meter, 5)
    untouched.advance(rig.sim.now)
    for sim in (rig.sim, untouched):
        sim.skip(3600)
    assert rig.sim.model.utc - untouched.model.utc == -20
    for seconds in (0, 601, -601):
        with pytest.raises(ValueError, match="600"):
            await control.adjust_clock(rig.meter, seconds)


async def test_a_tariff_is_forced_and_released():
    rig = advanced()

    async def tariff(after_s=0):
        rig.sim.skip(after_s)
        return (await rig.meter.tariff())["tariff"]

    usual = await tariff()
    await control.override_tariff(rig.meter, 4, 300)
    assert (await tariff(200), await tariff(200)) == (4, usual)
    await control.override_tariff(rig.meter, 1, hold=True)
    assert await tariff(86_400) == 1
    await control.override_tariff(rig.meter, None)
    assert await tariff() == usual != 1
    with pytest.raises(ValueError, match="1 to 4"):
        await control.override_tariff(rig.meter, 5)


@pytest.mark.parametrize(("profile", "label"), [("gen3.7", "ABCD"), ("gen4", "ABCDE")])
async def test_a_message_comes_and_goes(profile, label):
    rig = advanced(profile)
    before = rig.sim.table(mepsim.et(55))
    await control.show_message(rig.meter, "HELLO", 600, label)
    shown = rig.sim.logs.display_message
    assert (shown.code, shown.text.strip()) == (label, "HELLO")
    after = rig.sim.table(mepsim.et(55))
    assert (after[:52], after[79:]) == (before[:52], before[79:])
    await control.show_message(rig.meter, "")
    assert rig.sim.logs.display_message is None
    await control.show_message(rig.meter, "AGAIN", 600)
    assert rig.sim.logs.display_message
    rig.sim.skip(700)
    assert rig.sim.logs.display_message is None
    for text, bad_label in (("NINE CHAR", ""), ("Æ", ""), ("OK", label + "X")):
        with pytest.raises(ValueError, match="at most"):
            await control.show_message(rig.meter, text, 60, bad_label)


@pytest.mark.parametrize("lost", [None, "request", "reply"])
@pytest.mark.parametrize("port", [1, 2])
async def test_a_new_rate_holds_whichever_frame_is_lost(lost, port, security):
    rig = advanced("gen4", security=security, port=port)
    await rig.meter.port()
    if lost:
        rig.tamper(lost, lambda _: None)
    await baud.change(rig.meter, 57600)
    assert rig.line.baud == rig.meter.link.baud == 57600
    assert "power_import_w" in await rig.meter.present()


async def test_rates_that_are_refused():
    with pytest.raises(ValueError, match="Gen 4"):
        await baud.change(advanced().meter, 19200)
    with pytest.raises(ValueError, match="one of"):
        await baud.change(advanced().meter, 9601)
    rig = Rig()
    with pytest.raises(mep.Refused, match="does not permit"):
        await baud.change(rig.meter, 2400)
    assert rig.line.baud == rig.meter.link.baud == 9600


@pytest.mark.parametrize("rate", [300, 4800, 115200])
@pytest.mark.parametrize("mode", ["auto", "tls", "digest"])
async def test_a_restarted_board_finds_the_rate(rate, mode):
    rig = Rig("gen4.60", security=mode)
    rig.sim.head_end.set_baud(rate)
    async with rig.app() as app:
        await until(lambda: app.state.readings, 300 if rate == 300 else 60)
        assert app.channel.link.baud == rate
        assert app.channel.mode == ("tls" if mode == "auto" else mode)


async def test_a_running_board_follows_a_change_of_rate():
    rig = Rig()
    async with rig.app() as app:
        await until(lambda: app.state.live, 20)
        rig.sim.head_end.set_baud(4800)
        await asyncio.sleep(20)
        await until(lambda: app.state.live, 600)


async def test_the_doctor_names_the_rate():
    rig = Rig()
    rig.sim.head_end.set_baud(2400)
    (finding,) = await diagnose(rig.meter)
    assert (finding.kind, "--baud 2400" in finding.advice) == ("baud", True)

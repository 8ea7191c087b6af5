import asyncio

import mepsim
from support.rig import KEY, Rig, until


async def run(profile, folder, security="auto", seconds=30):
    """The mode that the firmware ends up in, and the first byte of each frame that it sent."""
    rig, codes = Rig(profile), []
    rig.line.script = lambda way, _, data: (way == "request" and codes.append(data[2])) or data
    async with rig.app(folder, meter__security=security) as app:
        await asyncio.sleep(seconds)
        return app.channel.mode, codes


async def test_after_tls_has_worked_only_the_owner_brings_back_the_digest(tmp_path, capsys):
    assert (await run("gen4.60", tmp_path))[0] == "tls"
    assert "security: tls, portable engine" in capsys.readouterr().err
    assert KEY.decode() not in (tmp_path / "security.json").read_text()

    mode, codes = await run("gen4", tmp_path, seconds=300)
    assert (mode, set(codes)) == (None, {0x58})
    assert "the meter does not take TLS" in capsys.readouterr().err

    assert (await run("gen4", tmp_path, "digest"))[0] == "digest"
    assert (await run("gen4", tmp_path))[0] == "rc4"


async def test_a_weaker_mode_is_remembered_until_the_meter_has_tls(tmp_path):
    assert (await run("gen3.7", tmp_path))[1][0] == 0x58
    mode, codes = await run("gen3.7", tmp_path)
    assert (mode, codes[:3] == [0x58] * 3) == ("rc4", False)
    assert (await run("gen4.60", tmp_path))[0] == "tls"


async def test_a_meter_that_is_upgraded_while_we_run():
    rig = Rig("gen4")
    async with rig.app() as app:
        await until(lambda: app.state.version, 20)
        rig.sim.reconfigure(mepsim.PROFILES["gen4.60"])
        await until(lambda: app.channel.mode == "tls", 20)

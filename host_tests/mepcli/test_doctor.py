import asyncio

import pytest

import mep
import mepsim
from mepcli.meter.diagnosis import diagnose
from mepcli.meter.trace import Trace
from support.rig import KEY, Rig


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("profile", ["gen3.7", "gen4"])
@pytest.mark.parametrize(
    ("options", "kind"),
    [
        ({}, "ok"),
        ({"faults": {"silent": True}}, "no_reply"),
        ({"faults": {"zeros": True}}, "endless_zeros"),
        ({"faults": {"echo": True}}, "echo"),
        ({"faults": {"echo_with_reply": True}}, "echo"),
        ({"faults": {"weak_enable": True}}, "cut_short"),
        ({"faults": {"noise": 0.003}}, "noise"),
        ({"faults": {"noise": 0.03}}, "noise"),
        ({"faults": {"noise": 0.2}}, "noise"),
        ({"key": "certainly the wrong1"}, "key_rejected"),
    ],
)
async def test_the_doctor_tells_faults_apart(options, kind, profile, seed):
    finding = (await diagnose(Rig(profile, security="auto", seed=seed, **options).meter))[-1]
    assert finding.kind == kind
    assert bool(finding.advice) == (kind != "ok")


@pytest.mark.parametrize("faults", [{}, {"echo_with_reply": True}, {"damage": 0.3}])
async def test_a_trace_holds_no_key_digest_serial_or_consumption(security, faults):
    rig = Rig(security=security, faults=faults)
    frames = []
    rig.line.script = lambda _direction, _index, frame: frames.append(frame) or frame
    trace = rig.meter.channel.trace = Trace(rig.meter.link)
    await rig.meter.read()

    text = trace.text()
    assert text.count(" > ") == text.count(" < ") == rig.counters["requests"]
    assert rig.sim.table(21).hex(" ") in text
    secrets = [KEY, mepsim.DEFAULT_ADVANCED_KEY, rig.sim.table(2051), rig.sim.table(23)]
    for secret in secrets + [frame[-8:] for frame in frames if len(frame) > 11]:
        assert secret[:4].hex(" ") not in text or not any(secret[:4])


@pytest.mark.parametrize("answer", ["unknown_ignored", "unknown_rubbish", None])
@pytest.mark.parametrize(("deaf_s", "rc4"), [(12, False), (45, True), (600, True)])
async def test_the_doctor_names_the_digest_for_a_meter_that_auto_deafens(deaf_s, answer, rc4):
    rig = Rig(
        security="auto", faults={"unknown_deafens": deaf_s} | ({answer: True} if answer else {})
    )
    rig.sim.accepts_rc4 = rc4
    finding = (await diagnose(rig.meter))[-1]
    assert "--security digest" in finding.advice
    assert (finding.kind == "security") == (deaf_s < 60)

    await asyncio.sleep(deaf_s)
    cured = mep.attach(rig.port, KEY, security="digest")
    assert (await diagnose(cured))[-1].ok


async def test_the_doctor_names_the_digest_for_a_meter_without_rc4():
    rig = Rig(security="rc4")
    rig.sim.accepts_rc4 = False
    assert "--security digest" in (await diagnose(rig.meter))[-1].advice


async def test_the_doctor_does_not_blame_tls_for_a_silence_that_passes():
    rig = Rig(security="auto", faults={"silent": True})
    asyncio.get_running_loop().call_later(40, setattr, rig.faults, "silent", False)
    assert (await diagnose(rig.meter))[-1].ok


async def test_under_tls_the_doctor_sends_no_digest():
    rig, codes = Rig(sim=mepsim.Meter(), security="tls"), set()
    rig.line.script = lambda way, _, data: (way == "request" and codes.add(data[2])) or data
    assert ((await diagnose(rig.meter))[-1].kind, codes) == ("no_tls", {0x58})

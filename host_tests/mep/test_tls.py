import hashlib
import hmac
import json
import random

import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

import mep
import mepsim
from device.tls_vectors import replay
from mep.framing import frame
from mep.security.tls import portable
from support import VECTORS_FILE, micropython, vectors
from support.rig import KEY, Rig

ET03, SERIAL = 2051, b"EMU0046001"
GUIDES_SESSION = {
    "requests": [exchange["request"] for exchange in vectors()["tls"]["exchanges"]],
    "data": "02",
}


async def test_the_guides_session_byte_for_byte():
    assert await replay(vectors()) == GUIDES_SESSION


@micropython.needs_micropython
def test_the_guides_session_under_micropython():
    assert micropython.run("tls_vectors.py", VECTORS_FILE) == GUIDES_SESSION


@micropython.needs_micropython
@pytest.mark.parametrize(("form", "step"), [("viper", 1), ("plain", 7)])
def test_our_primitives_agree_with_openssls_at_every_length(form, step, tmp_path):
    draw = random.Random(1).randbytes
    cases = [(draw(32), draw(12), draw(size % 40), draw(size)) for size in range(0, 477, step)]
    (tmp_path / "cases").write_text(json.dumps([[part.hex() for part in case] for case in cases]))
    expected = [
        hashlib.sha384(data).digest()
        + hmac.digest(key, data, "sha384")
        + hmac.digest(data, key, "sha384")
        + AESGCM(key).encrypt(nonce, data, header)
        for key, nonce, header, data in cases
    ]
    found = micropython.run("tls_primitives.py", tmp_path / "cases", form, heap="32M")
    assert found == [outcome.hex() for outcome in expected]


@micropython.needs_micropython
@pytest.mark.parametrize(
    ("key", "outcome"), [("sixteen byte key", [443, 1]), ("another byte key", "key_rejected")]
)
def test_the_portable_client_against_mbedtls(key, outcome):
    assert micropython.run("tls_against_mbedtls.py", key) == outcome


def tamperings():
    """Every way to spoil one frame of a handshake and a read: (direction, exchange, change)."""

    def flip(at):
        return lambda data: data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :]

    def cut(at):
        return lambda data: frame(data[2:at])

    for direction, sizes in (("request", (55, 68, 40)), ("reply", (98, 54, 45))):
        for exchange, size in enumerate(sizes):
            for at in range(size):
                yield direction, exchange, flip(at)
            for at in range(3, size):
                yield direction, exchange, cut(at)


async def test_no_flipped_or_cut_record_yields_wrong_data_and_the_client_recovers():
    rig = Rig("gen4.60", security="tls", chunk=64)
    for direction, exchange, change in tamperings():
        target = (direction, rig.line.exchanges + exchange)
        rig.line.script = lambda *at, t=target, c=change: c(at[2]) if at[:2] == t else at[2]
        await rig.meter.channel.resynchronise()
        assert await rig.client.read(ET03, 0, 10) == SERIAL
        assert rig.line.exchanges > target[1] + 1 or exchange == 0
    assert rig.counters["retries"] > 650


@micropython.needs_micropython
@pytest.mark.parametrize(("engine", "used"), [("best", "mbedtls"), ("portable", "portable")])
def test_each_engine_under_micropython_against_spoiled_replies(engine, used):
    line = mepsim.Line(mepsim.Meter("gen4.60"))
    spoilers = [each[1:] for each in tamperings() if each[0] == "reply"]
    upcoming = iter(spoilers)

    def spoil_the_next_read(*_):
        exchange, change = next(upcoming, (-1, None))
        target = ("reply", line.exchanges + exchange)
        line.script = lambda *at: change(at[2]) if at[:2] == target else at[2]

    told = micropython.lockstep(
        "reader.py", line, KEY.decode(), engine, len(spoilers) + 1, on_event=spoil_the_next_read
    )
    assert [event for _, event in told] == [[SERIAL.decode(), used]] * (len(spoilers) + 1)
    assert line.exchanges > 4.5 * len(spoilers)
    assert line.meter.tls[1].nonces_reused == 0


@pytest.mark.parametrize("direction", ["request", "reply"])
@pytest.mark.parametrize("old", range(5))
@pytest.mark.parametrize("new", range(5, 9))
async def test_a_replayed_or_reordered_record_is_never_believed(direction, old, new):
    rig, seen = Rig("gen4.60", security="tls"), {}

    def script(way, index, data):
        seen[way, index] = data
        return seen[way, old] if (way, index) == (direction, new) else data

    rig.line.script = script
    for offset in range(6):
        if offset == 4:
            await rig.meter.channel.resynchronise()
        assert await rig.client.read(ET03, offset, 4) == SERIAL[offset : offset + 4]
    assert rig.counters["retries"]


async def test_a_finished_that_decrypts_but_does_not_verify_is_refused(monkeypatch):
    answer = portable.Portable.answer

    def expect_another(self, flight):
        ours = answer(self, flight)
        self._their_finished = self._their_finished[:-1] + b"?"
        return ours

    monkeypatch.setattr(portable.Portable, "answer", expect_another)
    with pytest.raises(mep.BadDigest):
        await Rig("gen4.60", security="tls").meter.read()


@pytest.mark.parametrize("mishap", ["lost request", "lost reply", "alert", "restart"])
async def test_a_new_handshake_follows_by_itself(mishap):
    rig = Rig("gen4.60", security="tls", client_id=4242)
    server = rig.sim.tls[1]
    await rig.client.read(ET03, 0, 10)
    {
        "lost request": lambda: rig.line.lose(1, "request"),
        "lost reply": rig.line.lose,
        "alert": server.fail_next,
        "restart": lambda: rig.sim.power_cut(0.01),
    }[mishap]()
    assert await rig.client.read(ET03, 0, 10) == SERIAL
    assert (server.handshakes, server.nonces_reused, server.client_id) == (2, 0, 4242)


@pytest.mark.parametrize("code", [0x01, 0x03])
@pytest.mark.parametrize("mode", ["auto", "tls"])
@pytest.mark.parametrize(
    ("key", "key_type", "message"),
    [
        ("not the right key", "basic", "rejects the key"),
        (KEY, "advanced", "it is the basic key, not the advanced"),
        (mepsim.DEFAULT_ADVANCED_KEY, "basic", "it is the advanced key, not the basic"),
    ],
)
async def test_a_wrong_key_and_a_wrong_key_type_are_told_apart(key, key_type, message, mode, code):
    rig = Rig("gen4.60", security=mode, key=key, key_type=key_type)
    rig.sim.tls[1].wrong_key_code = code
    with pytest.raises(mep.KeyRejected, match=message):
        await rig.meter.read()
    assert not rig.sim.requests
    assert not rig.sim.tls[1].established


def watch_codes(rig):
    codes = set()
    rig.line.script = lambda way, _, data: (way == "request" and codes.add(data[2])) or data
    return codes


@pytest.mark.parametrize(
    ("refusal", "error"), [(0x0B, mep.NoTls), (1, mep.NoTls), (None, mep.NoReply)]
)
async def test_on_an_older_meter_tls_sends_no_digest_and_auto_goes_on(refusal, error):
    sim = mepsim.Meter()
    sim.tls_refusal = refusal
    rig = Rig(sim=sim, security="tls")
    codes = watch_codes(rig)
    with pytest.raises(error):
        await rig.meter.read()
    assert codes == {0x58}
    rig = Rig(sim=sim, security="auto")
    await rig.meter.read()
    assert rig.meter.channel.describe() == "rc4"


@pytest.mark.parametrize("lost", range(12))
async def test_auto_takes_tls_despite_a_bad_moment(lost):
    rig = Rig("gen4.60", security="auto")
    rig.line.lose(lost, "request")
    await rig.meter.read()
    assert rig.meter.channel.describe() == "tls, portable engine"


@pytest.mark.parametrize("refusal", [0x0B, 0x0A, None])
@pytest.mark.parametrize("mode", ["rc4", "digest"])
async def test_the_digest_ends_a_tls_session_that_was_left_open(mode, refusal):
    sim = mepsim.Meter("gen4.60")
    sim.digest_refusal = refusal
    await Rig(sim=sim, security="tls").meter.identity()
    assert (await Rig(sim=sim, security=mode).meter.identity())["meter_serial"] == SERIAL.decode()


async def test_a_meter_that_requires_tls():
    sim = mepsim.Meter("gen4.60")
    sim.require_tls()
    with pytest.raises(mep.KeyRejected) as caught:
        await Rig(sim=sim, security="rc4").meter.read()
    assert "requires TLS" in caught.value.advice
    assert "power_import_w" in await Rig(sim=sim, security="auto").meter.read()

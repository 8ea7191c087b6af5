import asyncio
import json
import sys
from types import SimpleNamespace

import pytest

import mepsim
from mepapp.platform import SettingsError, contacts
from mepapp.platform.storage import Store
from mepapp.uplink import ledger, record
from support.product import finished
from support.rig import Rig, now, until


@pytest.fixture
def pins(monkeypatch):
    """Stand-ins for machine.Pin, by GPIO number."""
    made = {}

    class Pin:
        IN = PULL_UP = IRQ_RISING = IRQ_FALLING = 1

        def __init__(self, number, *_):
            self.level = made[number].level if number in made else 1
            made[number] = self

        def value(self):
            return self.level

        def irq(self, handler, _):
            self.handler = handler

        async def hold(self, level, ms):
            self.level = level
            self.handler(self)
            await asyncio.sleep(ms / 1000)

        async def pulse(self, count=1):
            for _ in range(count):
                for level, ms in ((0, 1), (1, 2), (0, 30), (1, 1), (0, 3), (1, 30)):
                    await self.hold(level, ms)

    def ticks_diff(end, start):
        return (end - start + 2**29) % 2**30 - 2**29

    monkeypatch.setitem(sys.modules, "machine", SimpleNamespace(Pin=Pin, unique_id=lambda: b"id"))
    ticks = SimpleNamespace(ticks_ms=lambda: round(now() * 1000) % 2**30, ticks_diff=ticks_diff)
    monkeypatch.setattr(contacts, "_time", ticks)
    return made


def records(sim):
    return [record.decode(post.data) for post in sim.head_end.posts if post.data]


async def registered(app):
    await until(lambda: app.uplink.device.status == "registered", 30)
    await asyncio.sleep(2)


async def cut_power(app):
    await app.supervisor.stop()
    app.uplink = None


def test_the_record_is_as_documented():
    data = record.encode(record.PULSES, 7, 0x01020304, 0x80, [5, 2**32 + 6])
    assert data.hex() == "0101" + "07000000" + "04030201" + "8002" + "05000000" + "06000000"


async def test_bounces_and_glitches_do_not_count(pins):
    (contact,) = contacts.contacts([4], 20)
    await pins[4].pulse(3)
    await pins[4].hold(0, 19)
    await pins[4].hold(1, 8 * 86_400_000)
    assert contact.read() == (False, 3)
    await pins[4].hold(0, 25)
    assert contact.read() == (True, 4)
    await pins[4].hold(1, 25)
    assert contact.read() == (False, 4)


@pytest.mark.parametrize("delay", [0, 1])
@pytest.mark.parametrize("refresh", [0.5, 1, 1.2, 1.5, 10])
async def test_polling_starves_no_request(refresh, delay, security):
    rig = Rig(security=security)
    rig.sim.procedure_delay = delay
    async with rig.app(meter__register=True, meter__refresh_s=refresh) as app:
        await registered(app)
        for n in range(8):
            ticket = rig.sim.head_end.billing_read()
            assert await finished(ticket) == 1
            assert ticket.finished_at - ticket.asked_at <= 3 + 2.5 * delay
            await asyncio.sleep(4 + 0.21 * n)
            assert app.state.live
    found = records(rig.sim)
    assert [entry["serial"] for entry in found] == list(range(8))
    assert {entry["kind"] for entry in found} == {record.HEALTH}
    assert found[-1]["values"][0] == pytest.approx(ticket.finished_at, abs=4)


@pytest.mark.parametrize("profile", ["gen3.7", "gen4"])
async def test_a_registered_board_keeps_to_the_read_budget(profile, security):
    rig = Rig(profile, security=security)
    async with rig.app(meter__register=True) as app:
        await registered(app)
        before, names = rig.line.exchanges, set(app.state.values())
        for _ in range(600):
            await asyncio.sleep(1)
            assert set(app.state.values()) >= names
        assert rig.line.exchanges - before <= 603


async def test_downlink_data_becomes_the_message(capsys):
    rig = Rig()
    async with rig.app(meter__register=True, console__format="text") as app:
        await registered(app)
        rig.sim.head_end.send("Strøm\x1b[2J".encode())
        await until(lambda: app.state.message == "Strøm [2J", 45)
        await finished(rig.sim.head_end.write("på".encode("latin-1")))
        assert app.state.message == "på"
    assert "message: Strøm [2J\n" in capsys.readouterr().err


async def test_counts_and_unsent_posts_survive_a_power_cut(pins, tmp_path):
    sim = mepsim.Meter()
    sim.head_end.log_full = True
    settings = {"meter__register": True, "inputs__pulses": [4, 5], "peripheral__post_minutes": 30}
    async with Rig(sim=sim).app(tmp_path, **settings) as app:
        await pins[4].pulse(10)
        await asyncio.sleep(1810)
        await pins[5].pulse(3)
        await asyncio.sleep(ledger.SAVE_MS / 1000)
        await pins[5].pulse(1)  # within the stated loss
        await cut_power(app)

    sim.head_end.log_full = False
    async with Rig(sim=sim).app(tmp_path, **settings) as app:
        await until(lambda: sim.head_end.posts, 30)
        await pins[4].pulse(2)
        await finished(sim.head_end.billing_read())
        await cut_power(app)
    async with Rig(sim=sim).app(tmp_path, **settings) as app:
        await registered(app)
        await finished(sim.head_end.billing_read())

    assert [entry["values"] for entry in records(sim)] == [[10, 0], [12, 3], [12, 3]]
    assert len({entry["serial"] for entry in records(sim)}) == 3
    assert sim.head_end.registrations == 1


async def test_a_brief_alarm_is_posted_even_across_a_power_cut(pins, tmp_path):
    sim = mepsim.Meter()
    settings = {"meter__register": True, "inputs__alarms": [6, 7]}
    async with Rig(sim=sim, faults={"silent": True}).app(tmp_path, **settings) as app:
        await pins[7].pulse()
        await asyncio.sleep(1)
        await cut_power(app)
    async with Rig(sim=sim).app(tmp_path, **settings):
        await asyncio.sleep(200)
    assert [(post.data_type, post.alarms) for post in sim.head_end.posts] == [(0, 0b10)]


async def test_flash_wear_stays_in_budget_under_a_flapping_alarm(pins, tmp_path):
    rig = Rig()
    settings = {"inputs__pulses": [4], "inputs__alarms": [6], "meter__refresh_s": 10}
    async with rig.app(tmp_path, meter__register=True, **settings) as app:
        for _ in range(180):
            await pins[4].pulse()
            await pins[6].pulse()
            await asyncio.sleep(10)
        assert (
            app.store().writes <= ledger.URGENT_BURST + (288 + ledger.URGENT_A_DAY) * now() / 86_400
        )
        assert await finished(rig.sim.head_end.billing_read()) == 1
    assert 25 <= len(rig.sim.head_end.posts) <= 34


async def test_the_owner_asks_again_once(tmp_path, capsys):
    sim = mepsim.Meter()
    for ask_again, status in ((0, "registered"), (0, "removed"), (1, "registered"), (1, "removed")):
        rig = Rig(sim=sim)
        async with rig.app(tmp_path, meter__register=True, peripheral__ask_again=ask_again) as app:
            await asyncio.sleep(20)
            assert app.uplink.device.status.startswith(status)
            if sim.head_end.device():
                sim.head_end.remove()
    assert "removed by the utility; staying away" in capsys.readouterr().err


async def test_deregistering_by_a_setting(tmp_path):
    sim = mepsim.Meter()
    async with Rig(sim=sim).app(tmp_path, meter__register=True) as app:
        await registered(app)
    async with Rig(sim=sim).app(tmp_path, meter__register=True, peripheral__deregister=True):
        await asyncio.sleep(20)
    assert sim.head_end.device() is None


DEFAULTS = {"version": 1, "counts": {}}


@pytest.mark.parametrize("text", ["", "{", "[]", '{"version": 1, "counts": 3}', "\xff"])
def test_a_damaged_file_is_kept_aside(tmp_path, text):
    (tmp_path / "a.json").write_bytes(text.encode("latin-1"))
    assert Store(str(tmp_path)).load("a", DEFAULTS) == DEFAULTS
    assert (tmp_path / "a.json.bad").read_bytes() == text.encode("latin-1")


def test_a_newer_releases_file_is_left_alone(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps({"version": 2}))
    with pytest.raises(SettingsError, match="newer release"):
        Store(str(tmp_path)).load("a", DEFAULTS)

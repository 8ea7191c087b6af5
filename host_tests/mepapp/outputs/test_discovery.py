"""Discovery on a small heap. Home Assistant itself judges the messages in ../../homeassistant."""

import asyncio
import json
import os
from unittest import mock

import pytest

import mepsim
from mepapp import plan
from mepapp.outputs.mqtt import BESIDE_THE_READING, login
from mepapp.platform import memory
from mepapp.platform.sockets import Connection
from mepapp.prepare import announcements
from support.broker import Broker
from support.rig import Rig, now, until

SETTINGS = {"mqtt__url": "mqtt://localhost", "prices__import": 0.3, "supply__fuse_a": 25}
ALWAYS_PEAK = {"peak__from": "00:00", "peak__to": "23:59", "peak__weekends": True}
ALWAYS_PEAK |= {"peak__first_day": "01-01", "peak__last_day": "12-31"}


@pytest.fixture
def heard(monkeypatch):
    """Each message: the name that it announces or else its topic's last word, and its text."""
    messages = []

    def published(topic, text):
        messages.append((topic.removesuffix("/config").rpartition("/")[2], text))

    async def connect(_, clock):
        return Connection(Broker(published).socket, clock)

    monkeypatch.setattr(login, "connect", connect)
    return messages


def announced(heard):
    return sorted(name for name, text in heard if b"uniq_id" in text)


@pytest.mark.parametrize("profile", mepsim.PROFILES)
async def test_every_value_is_announced_once_in_a_short_message(profile, heard):
    rig = Rig(sim=mepsim.Meter(profile, history_days=2), chunk=512)
    async with rig.app(meter__refresh_s=10, **SETTINGS, **ALWAYS_PEAK) as app:
        while "power_import_peak_window_w" not in app.state.values():  # after a whole quarter
            assert now() < 2000
            await asyncio.sleep(60)
        await asyncio.sleep(20)
        identity = {"currency", *app.state.meter["names"]}
    possible = announcements.possible_names(*await Rig(profile).app(**SETTINGS).new_plan())
    shown = {name for leaf, text in heard if leaf == "state" for name in json.loads(text)}
    assert {"headroom_l1_a", "cost_today", "cost_yesterday", "energy_export_today_wh"} < shown
    assert announced(heard) == sorted(shown - identity | set(BESIDE_THE_READING))
    assert shown <= set(possible), "a tight heap would have to make these while it runs"
    assert max(len(text) for _, text in heard if b"uniq_id" in text) < 700


@pytest.mark.parametrize("lost", [False, True])
async def test_messages_that_are_prepared_are_the_same_or_else_made(heard, board, lost):
    async def sent(app):
        heard.clear()
        async with app:
            await asyncio.sleep(30)
        return {name: text for name, text in heard if b"uniq_id" in text}

    live, app = await sent(Rig().app(**SETTINGS)), Rig().app(**SETTINGS)
    os.makedirs(plan.FOLDER)
    if not lost:
        announcements.save(app.parts["mqtt"], *await Rig().app(**SETTINGS).new_plan())
        app.parts["mqtt"]["currency"] = "not used"
    app.parts["mqtt"]["prepared"] = True
    assert await sent(app) == live
    assert len(announced(heard)) == len(live) > 30


async def test_a_lack_of_room_delays_the_messages_and_no_reading(heard):
    app = Rig().app(**SETTINGS)
    with mock.patch.multiple(memory, scarce=True, collect=lambda: 9000, _forget=bool):
        async with app:
            await until(lambda: app.state.live, 30)
            await asyncio.sleep(10)
            before, readings = announced(heard), app.state.readings
            heard.clear()
            async with memory.on_demand(4000):
                app.state.meter = dict(app.state.meter)  # as after a new plan
                await asyncio.sleep(30)
            sent = [name for name, _ in heard].count("state")
            assert (announced(heard), sent >= app.state.readings - readings - 1) == ([], True)
            await asyncio.sleep(10)
    assert set(before) <= set(announced(heard))
    assert len(announced(heard)) == len(set(announced(heard))) > 30

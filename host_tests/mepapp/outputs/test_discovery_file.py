"""A board's file of discovery messages is made ahead, and must hold all that a PC makes live."""

import asyncio
import json
import os

import pytest
from mepapp.outputs.mqtt.publisher import BESIDE_THE_READING
from mepapp.prepare.discovery import messages, possible_names

import mepsim
from mepapp import plan
from mepapp.prepare import saving
from support.rig import Rig, now

SETTINGS = {"mqtt__url": "mqtt://localhost", "prices__import": 0.3, "supply__fuse_a": 25}
ALWAYS_PEAK = {"peak__from": "00:00", "peak__to": "23:59", "peak__weekends": True}
ALWAYS_PEAK |= {"peak__first_day": "01-01", "peak__last_day": "12-31"}


@pytest.mark.parametrize("profile", mepsim.PROFILES)
async def test_the_file_has_the_live_message_for_every_name(profile, tmp_path, monkeypatch):
    app = Rig(profile).app(meter__refresh_s=10, **SETTINGS, **ALWAYS_PEAK)
    meter = json.loads(json.dumps(await app.new_plan()))
    monkeypatch.chdir(tmp_path)
    os.makedirs(plan.FOLDER)
    saving._save_discovery(app.parts, meter)

    app.online = lambda: False
    shown = set(BESIDE_THE_READING)
    async with app:
        while "power_import_peak_window_w" not in shown:  # which takes a whole quarter of an hour
            assert now() < 2000
            await asyncio.sleep(60)
            shown |= set(app.state.values())
        registers = {n: wh for n, wh in app.state.values().items() if n.startswith("energy_")}
        app.figures.recall(app.state.local_time() // 86_400, registers, registers)
        await asyncio.sleep(10)
        shown = {name for name in shown | set(app.state.values()) if not name.startswith("mbus")}
        live = list(app.announce(shown))
    assert {"headroom_l1_a", "cost_today", "cost_yesterday", "energy_export_today_wh"} < shown
    assert {"power_import_peak_month_time", "power_import_peak_window_w"} < shown
    entities = shown - {"currency", *meter["names"]}
    assert entities <= possible_names(meter)
    assert len(live) == len(entities)
    assert list(plan.announcements(shown)) == live


async def test_a_lack_of_memory_delays_a_message_and_repeats_none(tmp_path, monkeypatch):
    app = Rig().app(**SETTINGS)
    monkeypatch.chdir(tmp_path)
    os.makedirs(plan.FOLDER)
    saving._save_discovery(app.parts, await app.new_plan())
    names = ["power_import_w", "tariff", "time"]
    first, *rest = plan.announcements(names)

    def no_memory(*_):
        raise MemoryError

    messages = plan.announcements(names)
    assert next(messages) == first
    with monkeypatch.context() as short:
        short.setattr(plan, "open", no_memory, raising=False)
        assert next(messages) is None
    assert (list(messages), len(rest)) == (rest, 2)


async def test_no_message_needs_a_large_block():
    app = Rig().app(**SETTINGS)
    meter = await app.new_plan()
    assert (
        max(len(text) for *_, text in messages(app.parts, meter, possible_names(meter), {})) < 640
    )

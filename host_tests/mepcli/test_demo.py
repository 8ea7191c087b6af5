"""The demo's past is the one that the firmware would have stored."""

import asyncio

import pytest

import mepsim
from mepapp.history.series import Series
from mepcli.commands import demo
from mepcli.emulation import demo_past, made_up_prices
from support.history import KINDS, bars, known, logged_bars, running, slowly_until
from support.rig import Rig, until

SHOWN = {"cost_today", "cost_yesterday", "cost_month", "cost_per_hour", "price_import_per_kwh"}
SHOWN |= {"power_import_peak_month_w", "power_import_heading_w", "power_import_left_w"}


@pytest.mark.parametrize("profile", ["gen3.7", "ct"])
async def test_everything_is_there_within_seconds(profile, tmp_path):
    sim = mepsim.Meter(profile, history_days=20)
    gas = sim.mbus.add("gas")
    app = Rig(sim=sim).app(tmp_path, **demo._HOUSEHOLD)
    app.parts["plots"] = {"folder": f"{tmp_path}/history", "limited": False}
    app.parts["peaks"] = True
    demo._fill(app, sim)
    async with app:
        await until(lambda: app.state.values().keys() >= SHOWN, 10)
        assert all(bars(app, kind)[:-1] == logged_bars(sim, kind) for kind in KINDS[:2])
        prices, history = [bar[1] for bar in bars(app, "prices")], app.state.history
    assert history.settings["prices"]["credit"] == made_up_prices.CREDIT
    assert (len(prices), prices.index(min(prices)), prices.index(max(prices)) % 24) == (48, 13, 20)
    assert min(prices) < 0
    today = sim.model.utc // 86_400
    first = today - 19
    assert all(Series(history.folder + "/costs").get(day) for day in range(first, today))
    litres = [Series(history.folder + "/mbus1").get(day)[1] for day in range(first, today + 1)]
    assert litres == sorted(set(litres))
    assert litres[-1] == gas.reads[0].volume_l


async def test_it_stores_what_the_firmware_does_as_the_clocks_change(tmp_path):
    sim = mepsim.Meter(start=mepsim.DEFAULT_START.replace(month=3, day=31), history_days=2)
    demo_past.store({"folder": f"{tmp_path}/ours", "limited": False}, sim)
    async with running(sim, tmp_path) as app:
        await slowly_until(lambda: known(app, "hours") == 24, 60)
        await asyncio.sleep(30)
        theirs = app.state.history.folder
    ours = f"{tmp_path}/ours/{sim.profile.serial}"
    now = sim.model.utc // 900
    spans = range(now // 96 - 1, now // 96 + 1), range(now - 190, now)
    for name, span in zip(("/days", "/quarters"), spans, strict=True):
        mine, real = Series(ours + name), Series(theirs + name)
        assert all(mine.get(number) == real.get(number) is not None for number in span)

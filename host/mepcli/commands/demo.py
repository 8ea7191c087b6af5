"""`mep demo`."""

import asyncio
import tempfile
from datetime import timedelta
from pathlib import Path
from typing import Annotated

import mepsim
from mep.dates import DAY
from mepapp.desktop import Desktop
from mepapp.history.series import Series
from mepapp.outputs import console
from mepapp.platform import SettingsError, log
from mepapp.settings import Settings

from ..display import screen as screens
from ..emulation import demo_past, emulated, headend, made_up_prices
from ..meter.connection import until_stopped
from ..meter.port import free_tcp_port
from ..options import AsJson, Count, option
from ..saving import writing

_USUAL_PORT = 8080
_SUMMER_OFFSET_S = 7200  # of the emulated meter's local time, on its first day
_HISTORY_DAYS = 110
_HOUSEHOLD = {
    "meter.key": mepsim.DEFAULT_BASIC_KEY,
    "meter.register": True,
    "prices.spot": "pushed",
    "prices.import": 0.015,
    "prices.export": -0.005,
    "prices.vat_percent": 20,
    "prices.fees": [{"per_kwh": 0.04}, {"per_kwh": 0.06, "hours": "17:00-21:00"}],
    "peak.period": "hour",
    "console.format": "off",
}


def demo(
    count: Count = None,
    as_json: AsJson = False,
    http: Annotated[
        int | None, option("The web page's port. Default 8080, if free.", "PORT", min=1, max=65535)
    ] = None,
    screen: Annotated[bool, option("Show the screen's pixels.", None, "--screen")] = False,
    png: Annotated[str | None, option("At the end, save the screen's pages here.", "DIR")] = None,
    profile: emulated.ProfileName = emulated.DEFAULT_PROFILE,
    faults: emulated.FaultList = None,
    seed: emulated.Seed = 0,
) -> None:
    """Run the firmware against an emulated meter. Needs no hardware and no settings."""
    if png is not None:
        count = count or 3
    now = int(mepsim.DEFAULT_START.timestamp()) + _SUMMER_OFFSET_S
    lived = now % DAY + DAY
    start = mepsim.DEFAULT_START - timedelta(0, lived)
    line = emulated.line(profile, faults, seed, start=start, history_days=_HISTORY_DAYS)
    meter = line.meter
    meter.mbus.add("gas")
    fuse = 25 * meter.profile.load_scale
    settings = Settings({}, {**_HOUSEHOLD, "supply.fuse_a": fuse, "web.port": _web_port(http)})
    log(f"emulated meter: {meter.profile.description}")
    log("the prices are made up, and so is every cost")

    async def run(folder: str) -> None:
        app = Desktop(settings, emulated.EmulatedPort(line), state_folder=folder)
        meter.skip(lived)
        _fill(app, meter)
        if not screen:
            headend.narrate(meter)
        utility = asyncio.create_task(headend.play_a_round(meter))
        async with app:
            await _show(app, count, as_json, screen, png)
        utility.cancel()

    with tempfile.TemporaryDirectory() as folder:
        until_stopped(run(folder))


def _fill(app: Desktop, meter: mepsim.Meter) -> None:
    """Store the past and its prices."""
    plots, prices = app.parts["plots"], app.parts["figures"]["prices"]
    plots["hurried"] = True  # an emulator needs no sparing
    prices["credit"] = made_up_prices.CREDIT
    first_day = demo_past.store(plots, meter)
    series = Series(str(prices["spot"]))
    made_up_prices.store(series, (first_day - 1) * DAY, meter.model.utc, _SUMMER_OFFSET_S)
    demo_past.enter_prices(app, first_day)


async def _show(
    app: Desktop, count: int | None, as_json: bool, screen: bool, png: str | None
) -> None:
    if screen:
        await screens.show(app, count)
    else:
        await console.follow(app.state, as_json, print, count)
    if png is not None:
        with writing(png):
            screens.save_pages(app, Path(png))


def _web_port(given: int | None) -> int:
    try:
        return free_tcp_port(None, given or _USUAL_PORT)
    except SettingsError:
        if given:
            raise
        return free_tcp_port(None, 0)

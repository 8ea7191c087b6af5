"""`mep demo`."""

import asyncio

import mepsim
from mepapp.app import App
from mepapp.log import log
from mepapp.outputs import console
from mepapp.settings import Settings

from . import emulated, headend
from .connection import AsJson, Count, until_stopped


def demo(
    count: Count = None,
    as_json: AsJson = False,
    profile: emulated.ProfileName = "gen3.7",
    faults: emulated.FaultList = None,
    seed: emulated.Seed = 0,
) -> None:
    """Run the firmware against an emulated meter. Needs no hardware and no settings."""
    line = emulated.line(profile, faults, seed)
    settings = Settings(
        {}, {"meter.key": mepsim.DEFAULT_BASIC_KEY, "meter.register": True, "console.format": "off"}
    )
    log(f"emulated meter: {line.meter.profile.description}")

    async def run() -> None:
        headend.narrate(line.meter)
        utility = asyncio.create_task(headend.play_a_round(line.meter))
        async with App(settings, emulated.EmulatedPort(line)) as app:
            await console.follow(app.state, as_json, print, count)
        utility.cancel()

    until_stopped(run())

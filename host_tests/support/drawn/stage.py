"""Playing a story to the firmware, with every output on and the judge at the far end of each."""

import asyncio
import contextlib
import io
import tempfile
from random import Random
from types import SimpleNamespace

import mepsim
from mepapp.desktop import Desktop
from mepapp.settings import Settings
from mepcli.emulation.emulated import EmulatedPort
from mepsim import clock

from . import decoding, grid_meters
from .judge import Judge
from .ledger import Ledger, now
from .network import MODBUS_PORT, P1_PORT, WEB_PORT, Network

_SETTINGS = {
    "meter.key": mepsim.DEFAULT_BASIC_KEY,
    "console.format": "json",
    "web.port": WEB_PORT,
    "p1.port": P1_PORT,
    "p1.dialect": "dsmr5",
    "shelly.http": True,
    "sunspec.port": MODBUS_PORT,
    "homewizard.enabled": True,
    "mqtt.url": "mqtt://127.0.0.1",
    "mqtt.discovery": False,
    "mqtt.dabbler_topic": "dabbler",
    "history.plots": False,
}
_VISIT_S = 6  # on average, between a browser's visits
_SCRAPE_S = 20
_TELEGRAMS_PARSED = 0.25  # dsmr_parser is slow. The first after any pause is always parsed.
_WHOLE_FRAMES = 512  # bytes for which the port wakes


class Stage:
    def __init__(self, story):
        self._story = story
        self._settings = _SETTINGS | story.settings
        self._random = Random(f"stage {story.seed}")
        self._network = Network(self._published, self._telegram)
        self._judge = self._port = self._app = self._folder = None
        self._telegram_at = 0

    async def play(self):
        self._judge = Judge(self._story, self._settings)
        self._port = EmulatedPort(self._install(self._story.profile), chunk=_WHOLE_FRAMES)
        with contextlib.ExitStack() as stack:
            self._folder = stack.enter_context(tempfile.TemporaryDirectory())
            stack.enter_context(contextlib.redirect_stdout(SimpleNamespace(write=self._printed)))
            stack.enter_context(contextlib.redirect_stderr(io.StringIO()))
            for patch in self._network.patches():
                stack.enter_context(patch)
            await self._start()
            browser = asyncio.create_task(self._browse())
            try:
                await self._tell_the_story()
            finally:
                await self._stop()
                if not browser.cancel():
                    browser.result()
        return self._judge.verdict

    async def _tell_the_story(self):
        for wait_s, name, arguments in self._story.incidents:
            await asyncio.sleep(wait_s)
            self._meter.advance(self._port.now)
            await getattr(self, name)(*arguments)
        await asyncio.sleep(self._story.ending_s)
        self._judge.hear_the_silent()

    @property
    def _meter(self):
        return self._port.line.meter

    def _install(self, profile, elapsed_s=0):
        """A meter that has lived through the story's past and its first seconds, and its line."""
        story = self._story
        made = clock.calendar(story.start - story.past_s)
        meter = mepsim.Meter(profile, seed=story.seed, start=made)
        meter.overrun, meter.offset_refusal = story.overrun, story.offset_refusal
        meter.whole_procedure_tables = story.whole_procedure_tables
        self._judge.ledgers.append(Ledger(meter, self._settings.get("supply.fuse_a")))
        if story.gas:
            meter.mbus.add("gas")
        meter.model.hurrying = True
        meter.skip(story.past_s)
        meter.model.hurrying = False
        meter.advance(elapsed_s)
        return mepsim.Line(meter, seed=story.seed)

    async def _start(self):
        self._app = Desktop(Settings({}, self._settings), self._port, None, self._folder)
        await self._app.__aenter__()

    async def _stop(self):
        """A part that has crashed is restarted, which may leave no other trace."""
        await self._app.stop()
        if self._app.supervisor.restarts:
            self._judge.fault("wrong", "the firmware", self._app.supervisor.last_error)

    # Incidents

    async def restart(self, seconds):
        self._judge.disturbed(seconds)
        await self._stop()
        await asyncio.sleep(seconds)
        self._judge.restarted()
        await self._start()

    async def silence(self, seconds):
        self._judge.disturbed(seconds)
        self._port.line.faults.silent = True
        await asyncio.sleep(seconds)
        self._port.line.faults.silent = False

    async def power_cut(self, seconds):
        """Of the meter alone, as when the firmware runs on a PC with a battery."""
        self._judge.disturbed(seconds)
        self._meter.power_cut(seconds)
        await asyncio.sleep(seconds)

    async def reprogram(self, profile):
        self._judge.disturbed(0)
        self._meter.reconfigure(profile)

    async def swap(self, profile, seconds):
        await self.silence(seconds)
        self._port.line = self._install(profile, self._port.now)
        self._judge.ledgers[-1].imported.clear()  # until now, the old meter had the household

    async def set_ratios(self, ct_ratio, vt_ratio):
        self._judge.changed_silently("ratios")
        self._meter.set_ratios(ct_ratio, vt_ratio)

    async def set_zone(self, minutes, daylight_saving):
        self._judge.changed_silently("zone")
        self._meter.set_zone(minutes, daylight_saving)

    # The far ends

    def _printed(self, text):
        if text.strip():
            self._judge.take(decoding.reading("console", text))

    def _published(self, topic, payload):
        if topic.endswith("/state"):
            self._judge.take(decoding.reading("MQTT", payload))
        elif topic.endswith("/mydatajson"):
            self._judge.take(decoding.dabbler_topic(topic.split("/")[1], payload))

    def _telegram(self, text):
        first, self._telegram_at = now() - self._telegram_at > 1.5, now()
        if first or self._random.random() < _TELEGRAMS_PARSED:
            self._judge.take(decoding.telegram(self._settings["p1.dialect"], text))

    async def _browse(self):
        judge, get = self._judge, self._network.get
        scrape_at = 0
        while True:
            await asyncio.sleep(self._random.uniform(0.5, 1.5) * _VISIT_S)
            if answer := await get("/api/readings"):
                judge.take(decoding.reading("/api/readings", answer[2]))
            if answer := await get("/getDashDataWS"):
                status, kind, body = answer
                if status == 200:
                    judge.take(decoding.dashboard(body))
                elif "json" in kind or body.startswith(b"{"):  # the integration would keep it
                    judge.fault("wrong", "/getDashDataWS", "the refusal", ": it is JSON")
            if now() >= scrape_at and (answer := await get("/metrics")):
                sample = decoding.metrics(answer[2].decode())
                scrape_at = now() + _SCRAPE_S * sample.live
                judge.take(sample)
                await self._ask_the_grid_meters()

    async def _ask_the_grid_meters(self):
        for path, decode in (
            ("/rpc/Shelly.GetStatus", grid_meters.shelly),
            ("/api/v1/data", grid_meters.homewizard),
        ):
            if (answer := await self._network.get(path)) and answer[0] == 200:
                self._judge.take(decode(answer[2]))
        if registers := await self._network.registers(*grid_meters.SUNSPEC_BODY):
            self._judge.take(grid_meters.sunspec(registers))

"""Staying on the Wi-Fi network."""

import sys

from . import log
from .memory import on_demand

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mep.runtime import Clock
    from mepapp.settings.parts import WifiSettings

    from .supervisor import Supervisor

LONGEST_WAIT_MS = 120_000
STARVED_LOOKS = 4  # in a row
_FIRST_WAIT_MS = 2000
_LOOK_MS = 2000
_MEMORY_LOOK_MS = 30_000
_LEAST_FREE, _LEAST_BLOCK = 8192, 2048  # a frame on its way in takes 1,600 bytes in one piece


class Wifi:
    """Making one starts the radio."""

    def __init__(self, settings: "WifiSettings") -> None:
        self.online = False
        self.memory: dict[str, int] | None = None  # what an ESP32's radio has left
        self._login = settings["ssid"], settings["password"] or ""
        with on_demand():
            from .radio import start

            self._radio = start(settings)

    def start(self, supervisor: "Supervisor", notes: "dict[str, str]") -> None:
        supervisor.start("wifi", self.stay_joined, supervisor.clock, notes)
        if sys.platform == "esp32":
            supervisor.start("radio_memory", self.watch_memory, supervisor)

    async def stay_joined(self, clock: "Clock", notes: "dict[str, str]") -> None:
        radio, wait = self._radio, _FIRST_WAIT_MS
        while True:
            failure = await self._join(clock)
            while radio.isconnected():
                self._report(notes, True, radio.ifconfig()[0])
                failure, wait = "connection lost", _FIRST_WAIT_MS
                await clock.sleep(_LOOK_MS)
            self._report(notes, False, failure)
            radio.disconnect()
            await clock.sleep(wait)
            wait = min(2 * wait, LONGEST_WAIT_MS)
            radio.connect(*self._login)

    async def watch_memory(self, supervisor: "Supervisor") -> None:
        """An ESP32's heap can grow into the radio's memory, and a restart gives that back."""
        starved = 0
        while starved < STARVED_LOOKS:
            starved = starved + 1 if self._is_starved() else 0
            await supervisor.clock.sleep(_MEMORY_LOOK_MS)
        supervisor.end("a lack of memory for the radio")

    async def _join(self, clock: "Clock") -> str:
        with on_demand():
            from .radio import wait_until_joined

            joining = wait_until_joined(self._radio, clock)
        return await joining  # outside the scope, so that no job waits for the radio

    def _is_starved(self) -> bool:
        with on_demand():
            from .radio import memory_left

            self.memory = left = memory_left()
        return left["free"] < _LEAST_FREE or left["largest"] < _LEAST_BLOCK

    def _report(self, notes: "dict[str, str]", online: bool, text: str) -> None:
        if text != notes.get("wifi"):
            log(f"Wi-Fi: {text}")
        self.online, notes["wifi"] = online, text

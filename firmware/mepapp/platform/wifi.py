"""Joining the Wi-Fi network, and joining it again. Nothing here waits on the radio."""

import sys

import network

from .log import log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mep.runtime import Clock

JOIN_MS = 20_000
LOW_POWER_DBM = 8
LONGEST_WAIT_MS = 120_000
_FIRST_WAIT_MS = 2000
_LAST_CHANCE_MS = 3000  # after a failure, which the radio may yet get over
_LOOK_MS = 250
# The statuses of a Pico's radio are negative, and the others are ESP-IDF's reasons to disconnect.
_FAILURES = (
    ((-3, 15, 202, 204), "the password is wrong"),
    ((-1, 210, 211), "the network refuses us: check the password"),
    ((-2, 201, 212), "the network is not in range"),
)


class Wifi:
    """Making one starts the radio. On an ESP32 that must be done before the heap has grown."""

    def __init__(self, settings: "dict[str, Any]") -> None:
        self.online = False
        self._login = settings["ssid"], settings["password"] or ""
        network.hostname(settings["hostname"])
        self._radio = radio = network.WLAN(network.STA_IF)
        radio.active(True)
        if sys.platform == "esp32":  # which while it retries by itself hides why it failed
            radio.config(reconnects=0)
        if settings["low_power"]:
            radio.config(pm=radio.PM_POWERSAVE)
            radio.config(txpower=LOW_POWER_DBM)
        self._joining = True
        radio.connect(*self._login)

    async def run(self, clock: "Clock", notes: "dict[str, str]") -> None:
        radio, wait = self._radio, _FIRST_WAIT_MS
        while True:
            if not self._joining:
                radio.connect(*self._login)
            self._joining = False
            failure, deadline = "cannot join", clock.now() + JOIN_MS
            while not radio.isconnected() and clock.now() < deadline:
                for statuses, text in _FAILURES:  # at every look, since a status does not last
                    if radio.status() in statuses and failure != _FAILURES[0][1]:
                        failure = text
                if radio.status() < 0:  # an ESP32's may be left over from the last attempt
                    deadline = min(deadline, clock.now() + _LAST_CHANCE_MS)
                await clock.sleep(_LOOK_MS)
            while radio.isconnected():
                self._tell(notes, True, radio.ifconfig()[0])
                failure, wait = "connection lost", _FIRST_WAIT_MS
                await clock.sleep(8 * _LOOK_MS)
            self._tell(notes, False, failure)
            radio.disconnect()
            await clock.sleep(wait)
            wait = min(2 * wait, LONGEST_WAIT_MS)

    def _tell(self, notes: "dict[str, str]", online: bool, text: str) -> None:
        if text != notes.get("wifi"):
            log(f"Wi-Fi: {text}")
        self.online, notes["wifi"] = online, text

"""Joining the Wi-Fi network, and joining it again. Nothing here waits on the radio."""

import machine
import network

from mep import dates

from .log import log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .app import App

JOIN_MS = 20_000
LOW_POWER_DBM = 8
_LOOK_MS = 500
_FIRST_WAIT_MS = 2000
LONGEST_WAIT_MS = 120_000
_FAILURES = (
    ("STAT_WRONG_PASSWORD", "the password is wrong"),
    ("STAT_NO_AP_FOUND", "the network is not in range"),
)


def _set_rtc(utc: "int | None") -> None:
    """mbedTLS holds a broker's certificate against the board's own date."""
    if utc is not None:
        year, month, day, hour, minute, second = dates.from_seconds(utc)
        rtc = machine.RTC()
        if tuple(rtc.datetime()[:3]) != (year, month, day):
            rtc.datetime((year, month, day, (utc // dates.DAY + 3) % 7, hour, minute, second, 0))


async def run(app: "App") -> None:
    settings, clock = app.settings, app.clock

    def tell(online: bool, note: str) -> None:
        if note != app.notes.get("wifi"):
            log(f"Wi-Fi: {note}")
        app.online, app.notes["wifi"] = online, note

    network.hostname(settings["wifi.hostname"])
    radio = network.WLAN(network.STA_IF)
    radio.active(True)
    if settings["wifi.low_power"]:
        radio.config(pm=radio.PM_POWERSAVE)
        radio.config(txpower=LOW_POWER_DBM)
    wait = _FIRST_WAIT_MS
    while True:
        radio.connect(settings["wifi.ssid"], settings["wifi.password"] or "")
        deadline = clock.now() + JOIN_MS
        while not radio.isconnected() and clock.now() < deadline:
            await clock.sleep(_LOOK_MS)
        reasons = [text for name, text in _FAILURES if radio.status() == getattr(network, name)]
        failure = reasons[0] if reasons else "cannot join"
        while radio.isconnected():
            tell(True, radio.ifconfig()[0])
            _set_rtc(app.state.time())
            failure, wait = "connection lost", _FIRST_WAIT_MS
            await clock.sleep(4 * _LOOK_MS)
        tell(False, failure)
        radio.disconnect()
        await clock.sleep(wait)
        wait = min(2 * wait, LONGEST_WAIT_MS)

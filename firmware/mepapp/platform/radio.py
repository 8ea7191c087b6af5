"""The Wi-Fi radio: starting it, joining a network, and what memory it has. Nothing here blocks."""

import sys

import network

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mep.runtime import Clock
    from mepapp.settings.parts import WifiSettings

JOIN_MS = 20_000
LOW_POWER_DBM = 8
_LAST_CHANCE_MS = 3000  # after a failure, which the radio may yet get over
_LOOK_MS = 250
_INTERNAL = 0x804  # ESP-IDF's MALLOC_CAP_INTERNAL and MALLOC_CAP_8BIT, which leave PSRAM out
# The statuses of a Pico's radio are negative, and the others are ESP-IDF's reasons to disconnect.
_FAILURES = (
    ((-3, 15, 202, 204), "the password is wrong"),
    ((-1, 210, 211), "the network refuses us: check the password"),
    ((-2, 201, 212), "the network is not in range"),
)


def start(settings: "WifiSettings") -> "network.WLAN":
    """The radio, which has begun to join. On an ESP32 do this before the heap has grown."""
    network.hostname(settings["hostname"])
    radio = network.WLAN(network.STA_IF)
    radio.active(True)
    if sys.platform == "esp32":  # which while it retries by itself hides why it failed
        radio.config(reconnects=0)
    if settings["low_power"]:
        radio.config(pm=radio.PM_POWERSAVE)
        radio.config(txpower=LOW_POWER_DBM)
    radio.connect(settings["ssid"], settings["password"] or "")
    return radio


async def wait_until_joined(radio: "network.WLAN", clock: "Clock") -> str:
    """Returns why it has not joined, in case it has not."""
    failure, deadline = "cannot join", clock.now() + JOIN_MS
    while not radio.isconnected() and clock.now() < deadline:
        for statuses, text in _FAILURES:  # at every look, since a status does not last
            if radio.status() in statuses and failure != _FAILURES[0][1]:
                failure = text
        if radio.status() < 0:  # an ESP32's may be left over from the last attempt
            deadline = min(deadline, clock.now() + _LAST_CHANCE_MS)
        await clock.sleep(_LOOK_MS)
    return failure


def memory_left() -> "dict[str, int]":
    """The bytes that an ESP32 has beside Python's heap."""
    import esp32

    regions = esp32.idf_heap_info(_INTERNAL)
    return {
        "free": sum([free for _, free, _, _ in regions]),
        "largest": max([largest for _, _, largest, _ in regions]),
    }

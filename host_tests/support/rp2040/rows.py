"""What must run together on which heap, each from a first boot.

A Pico W whose heap is cut down by ballast stands in for an ESP32. Each scenario takes the
`Installation` of its row, and returns the heap before and after its ordeals.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from .. import bundles, year
from ..rig import KEY
from . import askers, steps
from .installation import Installation
from .network import HOME

ESP32_HEAP, ESP32_C3_HEAP = 112_000, 128_000

_DC_PIN = 12
_SCREEN = {"type": "st7789", "clock": 10, "data": 11, "dc": _DC_PIN}
_NO_HISTORY = {"plots": False, "peaks": False, "sub_meters": False, "power_quality": False}
_LEAN = {  # what is on by default, and in no row
    "console": {"format": "off"},
    "voltage": {"watch": False},
    "history": {"peaks": False, "power_quality": False},
}
_PASSWORD = {"web": {"password": steps.WEB_PASSWORD}}


@dataclass(frozen=True)
class Row:
    title: str
    heap: int | None  # None for a whole Pico W's
    config: Callable[[], dict | None]
    scenario: Callable[[Installation], tuple]
    security: str = "rc4"
    files: dict = field(default_factory=dict)

    def install(self):
        return Installation(self.config(), self.heap, self.security, self.files)


def _config(security, register=False, **parts):
    return (
        {"meter": {"key": KEY.decode(), "security": security, "register": register}} | HOME | parts
    )


def _owned():
    update, prices = {"public_key": bundles.public()}, {"import": 0.3}
    return _config("rc4", update=update, prices=prices, **_PASSWORD | _LEAN)


def starts(site):
    steps.publishes_the_truth(site)
    steps.announces_itself(site)


def settles(site):
    starts(site)
    steps.fills_its_history(site)
    steps.serves_the_page(site)
    steps.serves_dabblers_integration(site)
    steps.leaves_nothing_out(site)


def endures(site):
    heaps = steps.survives_with_a_flat_heap(
        site, steps.survives_a_crowd, steps.survives_a_wifi_drop, steps.serves_the_page
    )
    steps.leaves_nothing_out(site)
    return heaps


def _home(site):
    settles(site)
    steps.answers_home_assistant(site)
    return endures(site)


def _mqtt_alone(site):
    starts(site)
    assert all(request.tls for request in site.meter.requests), "a request went without TLS"
    return steps.survives_with_a_flat_heap(
        site, steps.survives_a_broker_restart, steps.survives_a_wifi_drop
    )


def _set_up(site):
    steps.is_set_up_from_a_phone(site, _config("rc4", **_PASSWORD | _LEAN))
    settles(site)
    return endures(site)


def _settings(site):
    starts(site)
    steps.has_its_settings_changed(site)
    settles(site)
    return endures(site)


def _update(site):
    starts(site)
    steps.takes_an_update(site)
    settles(site)
    return endures(site)


def _update_after_a_year(site):
    starts(site)
    steps.takes_an_update(site)
    steps.serves_the_page(site)  # whose code stays on a board with so much heap
    heaps, files = endures(site), site.board.files()
    changed = [path for path, data in year.files().items() if files.get(path) != data]
    assert not changed, f"stored files were changed or deleted: {changed}"
    return heaps


def _registered(site):
    settles(site)
    steps.serves_a_billing_read(site)
    steps.sends_p1(site)
    heaps = endures(site)
    steps.serves_a_billing_read_as_the_meter_is_reprogrammed(site)
    steps.leaves_nothing_out(site)
    return heaps


def _with_a_screen(site):
    settles(site)
    heaps = endures(site)
    steps.draws(site, _DC_PIN)
    return heaps


def _priced(site):
    settles(site)
    steps.takes_pushed_prices(site)
    steps.reckons_with_them(site)
    return endures(site)


def _with_a_battery(site):
    settles(site)
    askers.answers_as_a_shelly(site)
    return endures(site)


def endures_askers(site, step):
    heaps = steps.survives_with_a_flat_heap(
        site, steps.survives_a_broker_restart, steps.survives_a_wifi_drop, step
    )
    assert b"api/stream" in site.browser.get("/").body, "the page is not served"
    steps.leaves_nothing_out(site)
    askers.falls_silent(site)
    return heaps


def _grid_row(name, title, **parts):
    def scenario(site):
        starts(site)
        askers.STEPS[name](site)
        return endures_askers(site, askers.STEPS[name])

    config = _config("rc4", **_LEAN | {"history": _NO_HISTORY} | parts)
    return {name: Row(f"RC4, MQTT, the page and {title}", ESP32_HEAP, lambda: config, scenario)}


ROWS = {
    "1": Row("RC4, MQTT, the page and history", ESP32_HEAP, lambda: _config("rc4", **_LEAN), _home),
    "2": Row(
        "TLS and MQTT",
        ESP32_HEAP,
        lambda: _config("tls", **_LEAN | {"web": {"port": 0}, "history": _NO_HISTORY}),
        _mqtt_alone,
        "tls",
    ),
    "3-setup": Row("set-up from a phone", ESP32_HEAP, lambda: None, _set_up),
    "3-settings": Row("changing settings", ESP32_HEAP, _owned, _settings),
    "3-update": Row("taking an update", ESP32_HEAP, _owned, _update),
    "3-update-full": Row(
        "taking an update after a year, with the flash as full as it then is",
        None,
        _owned,
        _update_after_a_year,
        files=year.files(),
    ),
    "4": Row(
        "TLS, registration, MQTT, the page, P1 and history",
        None,
        lambda: _config("tls", register=True, p1={"port": steps.P1_PORT}, **_LEAN),
        _registered,
        "tls",
    ),
    "5": Row(
        "RC4, MQTT, the page, history and a screen",
        None,
        lambda: _config("rc4", screen=_SCREEN),
        _with_a_screen,
    ),
    "6": Row(
        "RC4, MQTT, the page, history, peaks, pushed prices and fees",
        ESP32_C3_HEAP,
        lambda: _config("rc4", prices=steps.PRICES, **_PASSWORD),
        _priced,
    ),
    "7": Row(
        "the defaults and a Shelly",
        ESP32_C3_HEAP,
        lambda: _config("rc4", shelly={"udp_ports": askers.UDP_PORTS, "http": True}),
        _with_a_battery,
    ),
    **_grid_row("shelly", "a Shelly", shelly={"udp_ports": askers.UDP_PORTS, "http": True}),
    **_grid_row("sunspec", "a SunSpec meter", sunspec={"port": askers.MODBUS_PORT}),
    **_grid_row("homewizard", "a HomeWizard", homewizard={"enabled": True}),
}

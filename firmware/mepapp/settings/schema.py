"""Which settings there are, and what is wrong with a document that does not fit them."""

from mepapp.platform import SettingsError

from . import spot, values
from .fees import fees

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .values import Check

# As in `mep.baud` and `mep.channel`, whose code would take 12 KB that a change of settings needs.
RATES = (300, 600, 1200, 2400, 4800, 9600, 14400, 19200, 28800, 38400, 57600, 115200)
MODES = ("tls", "rc4", "digest")
KEY_TYPES = ("basic", "advanced")
DEFAULT_CLIENT_ID = 100

FORMAT_VERSION = 1

# Each setting's check and default. Its label and help are in `mepcli.settings.wording`.
SETTINGS: "dict[str, tuple[Check, Any]]" = {
    "version": (values.whole(1, FORMAT_VERSION), FORMAT_VERSION),
    "meter.key": (values.key, None),
    "meter.key_type": (values.one_of(*KEY_TYPES), "basic"),
    "meter.security": (values.one_of("auto", *MODES), "auto"),
    "meter.client_id": (values.whole(0, 0xFFFF), DEFAULT_CLIENT_ID),
    "meter.port": (values.text(255), None),
    "meter.baud": (values.one_of(*RATES), 9600),
    "meter.refresh_s": (values.scaled(0.5, 10, 1000), 1.5),
    "meter.register": (values.flag, False),
    "peripheral.manufacturer_id": (values.whole(0, 0x7FFFFF), 0),
    "peripheral.post_minutes": (values.off_or(values.whole(30, 44_640)), 60),
    "peripheral.reregister_hours": (values.whole(1, 8760), None),
    "peripheral.ask_again": (values.whole(0, 1_000_000), 0),
    "peripheral.deregister": (values.flag, False),
    "inputs.pulses": (values.list_of(values.pin, 8, "GPIO numbers"), []),
    "inputs.alarms": (values.list_of(values.pin, 8, "GPIO numbers"), []),
    "inputs.debounce_ms": (values.whole(1, 1000), 20),
    "prices.currency": (values.currency, "EUR"),
    "prices.import": (values.prices, None),
    "prices.export": (values.prices, 0),
    "prices.vat_percent": (values.scaled(0, 100, 100), 0),
    "prices.fees": (fees, []),
    "prices.spot": (values.one_of(*spot.CHOICES), None),
    "prices.area": (spot.area, None),
    "prices.spot_url": (spot.server, None),
    "prices.ca_file": (values.text(255), None),
    "prices.recalculate_from": (values.date, None),
    "supply.fuse_a": (values.scaled(1, 10_000, 1000), None),
    "voltage.watch": (values.flag, True),
    "voltage.over_v": (values.scaled(1, 100_000, 1000), 265),
    "voltage.under_v": (values.scaled(1, 100_000, 1000), 190),
    "voltage.hold_s": (values.scaled(1, 86_400, 1000), 180),
    "voltage.average_over_v": (values.scaled(1, 100_000, 1000), 258),
    "voltage.average_under_v": (values.scaled(1, 100_000, 1000), 212),
    "voltage.average_s": (values.whole(60, 86_400), 1800),
    "peak.period": (values.one_of("quarter", "hour"), "quarter"),
    "peak.days": (values.whole(1, 5), 1),
    "peak.window_only": (values.flag, False),
    "peak.from": (values.time_of_day, "16:00"),
    "peak.to": (values.time_of_day, "20:00"),
    "peak.first_day": (values.day_of_year, "10-31"),
    "peak.last_day": (values.day_of_year, "02-28"),
    "peak.weekends": (values.flag, False),
    "history.plots": (values.flag, True),
    "history.peaks": (values.flag, True),
    "history.sub_meters": (values.flag, True),
    "history.power_quality": (values.flag, True),
    "wifi.ssid": (values.secret(32), None),
    "wifi.password": (values.secret(64), None),
    "wifi.hostname": (values.hostname, "osgp-mep"),
    "wifi.low_power": (values.flag, False),
    "network.bind": (values.text(45), None),
    "web.port": (values.off_or(values.whole(1, 65_535)), None),
    "web.password": (values.password, None),
    "setup.button": (values.pin, None),
    "update.public_key": (values.public_key, None),
    "mqtt.url": (values.broker, None),
    "mqtt.user": (values.secret(128), None),
    "mqtt.password": (values.secret(128), None),
    "mqtt.ca_file": (values.text(255), None),
    "mqtt.prefix": (values.topic, "osgp-mep"),
    "mqtt.discovery": (values.flag, True),
    "mqtt.discovery_prefix": (values.topic, "homeassistant"),
    "mqtt.dabbler_topic": (values.topic, None),
    "p1.port": (values.whole(1, 65_535), None),
    "p1.uart": (values.whole(0, 2), None),
    "p1.tx": (values.pin, None),
    "p1.request": (values.pin, None),
    "p1.invert": (values.flag, True),
    "p1.dialect": (values.one_of("dsmr5", "mx381"), "dsmr5"),
    "shelly.udp_ports": (values.list_of(values.whole(1, 65_535), 4, "ports"), []),
    "shelly.http": (values.flag, False),
    "sunspec.port": (values.off_or(values.whole(1, 65_535)), None),
    "homewizard.enabled": (values.flag, False),
    "screen.type": (values.one_of("ssd1306", "st7789"), None),
    "screen.bus": (values.whole(0, 2), None),
    "screen.clock": (values.pin, None),
    "screen.data": (values.pin, None),
    "screen.dc": (values.pin, None),
    "screen.cs": (values.pin, None),
    "screen.reset": (values.pin, None),
    "screen.backlight": (values.pin, None),
    "screen.button": (values.pin, None),
    "screen.size": (values.one_of("240x240", "320x240", "240x135"), "240x240"),
    "screen.flip": (values.flag, False),
    "screen.turn_s": (values.off_or(values.whole(2, 3600)), 0),
    "console.format": (values.one_of("text", "json", "off"), "text"),
}


def checked(document: "Any", overrides: "dict[str, Any]") -> "dict[str, Any]":
    """The value of every setting, or None."""
    given = flatten(document)
    given.update({name: value for name, value in overrides.items() if value is not None})
    return {name: value_of(name, given.get(name)) for name in SETTINGS}


def value_of(name: str, given: "Any") -> "Any":
    """As the firmware uses it. If None is given, the default."""
    check, default = SETTINGS[name]
    value = default if given is None else given
    try:
        return None if value is None else check(value)
    except ValueError as problem:
        raise SettingsError(f"{name} {problem}")


def faults(given: "dict[str, Any]") -> "dict[str, str]":
    """What is wrong with each of these values by itself."""
    found = {}
    for name in SETTINGS:
        try:
            value_of(name, given.get(name))
        except SettingsError as error:
            found[name] = str(error)
    return found


def is_price(name: str) -> bool:
    return name in SETTINGS and SETTINGS[name][0] is values.prices


def flatten(document: "Any") -> "dict[str, Any]":
    """The values that a document gives, by dotted name."""
    if not isinstance(document, dict):
        raise SettingsError("the settings must be one object, in curly brackets")
    version = document.get("version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise SettingsError("these settings are for a newer release: their version is too high")
    sections = {name.split(".")[0] for name in SETTINGS if "." in name}
    flat = {}
    for outer, value in document.items():
        if outer not in sections:
            flat[outer] = value
        elif isinstance(value, dict):
            flat.update({f"{outer}.{inner}": member for inner, member in value.items()})
        elif value is not None:
            raise SettingsError(f"{outer} must be an object, in curly brackets")
    for name in flat:
        if name not in SETTINGS:
            from .misnomers import explain

            raise SettingsError(explain(name, list(SETTINGS) + list(sections)))
    return {name: value for name, value in flat.items() if value is not None}

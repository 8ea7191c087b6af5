"""Which settings there are, and what is wrong with a document that does not fit them."""

from mep.channel import DEFAULT_CLIENT_ID, KEY_TYPES, MODES

from . import checks
from .textfile import SettingsError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .checks import Check

FORMAT_VERSION = 1
BAUD_RATES = (300, 600, 1200, 2400, 4800, 9600, 14400, 19200, 28800, 38400, 57600, 115200)
_SHORTEST_KEY = 16

# Each setting's check and default.
SETTINGS: "dict[str, tuple[Check, Any]]" = {
    "version": (checks.whole(1, FORMAT_VERSION), FORMAT_VERSION),
    "meter.key": (checks.key, None),
    "meter.key_type": (checks.one_of(*KEY_TYPES), "basic"),
    "meter.security": (checks.one_of("auto", *MODES), "auto"),
    "meter.client_id": (checks.whole(0, 0xFFFF), DEFAULT_CLIENT_ID),
    "meter.port": (checks.text(255), None),
    "meter.baud": (checks.one_of(*BAUD_RATES), 9600),
    "meter.refresh_s": (checks.scaled(0.5, 10, 1000), 1.5),
    "meter.register": (checks.flag, False),
    "peripheral.manufacturer_id": (checks.whole(0, 0x7FFFFF), 0),
    "peripheral.post_minutes": (checks.off_or(checks.whole(30, 44_640)), 60),
    "peripheral.reregister_hours": (checks.whole(1, 8760), None),
    "peripheral.ask_again": (checks.whole(0, 1_000_000), 0),
    "peripheral.deregister": (checks.flag, False),
    "inputs.pulses": (checks.pins(8), []),
    "inputs.alarms": (checks.pins(8), []),
    "inputs.debounce_ms": (checks.whole(1, 1000), 20),
    "prices.currency": (checks.currency, "EUR"),
    "prices.import": (checks.prices, None),
    "prices.export": (checks.prices, 0),
    "supply.fuse_a": (checks.scaled(1, 10_000, 1000), None),
    "voltage.watch": (checks.flag, True),
    "voltage.over_v": (checks.scaled(1, 100_000, 1000), 265),
    "voltage.under_v": (checks.scaled(1, 100_000, 1000), 190),
    "voltage.hold_s": (checks.scaled(1, 86_400, 1000), 180),
    "voltage.average_over_v": (checks.scaled(1, 100_000, 1000), 258),
    "voltage.average_under_v": (checks.scaled(1, 100_000, 1000), 212),
    "voltage.average_s": (checks.whole(60, 86_400), 1800),
    "peak.from": (checks.time_of_day, "16:00"),
    "peak.to": (checks.time_of_day, "20:00"),
    "peak.first_day": (checks.day_of_year, "10-31"),
    "peak.last_day": (checks.day_of_year, "02-28"),
    "peak.weekends": (checks.flag, False),
    "history.plots": (checks.flag, True),
    "history.sub_meters": (checks.flag, True),
    "history.power_quality": (checks.flag, True),
    "wifi.ssid": (checks.secret(32), None),
    "wifi.password": (checks.secret(64), None),
    "wifi.hostname": (checks.hostname, "osgp-mep"),
    "wifi.low_power": (checks.flag, False),
    "network.bind": (checks.text(45), None),
    "web.port": (checks.off_or(checks.whole(1, 65_535)), None),
    "web.password": (checks.password, None),
    "setup.button": (checks.pin, None),
    "update.public_key": (checks.public_key, None),
    "mqtt.url": (checks.broker, None),
    "mqtt.user": (checks.secret(128), None),
    "mqtt.password": (checks.secret(128), None),
    "mqtt.ca_file": (checks.text(255), None),
    "mqtt.prefix": (checks.topic, "osgp-mep"),
    "mqtt.discovery": (checks.flag, True),
    "mqtt.discovery_prefix": (checks.topic, "homeassistant"),
    "mqtt.dabbler_topic": (checks.topic, None),
    "p1.port": (checks.whole(1, 65_535), None),
    "p1.uart": (checks.whole(0, 2), None),
    "p1.tx": (checks.pin, None),
    "p1.request": (checks.pin, None),
    "p1.invert": (checks.flag, True),
    "p1.dialect": (checks.one_of("dsmr5", "mx381"), "dsmr5"),
    "screen.type": (checks.one_of("ssd1306", "st7789"), None),
    "screen.bus": (checks.whole(0, 2), 1),
    "screen.clock": (checks.pin, None),
    "screen.data": (checks.pin, None),
    "screen.dc": (checks.pin, None),
    "screen.cs": (checks.pin, None),
    "screen.reset": (checks.pin, None),
    "screen.backlight": (checks.pin, None),
    "screen.button": (checks.pin, None),
    "screen.size": (checks.one_of("240x240", "320x240", "240x135"), "240x240"),
    "screen.flip": (checks.flag, False),
    "screen.turn_s": (checks.off_or(checks.whole(2, 3600)), 0),
    "console.format": (checks.one_of("text", "json", "off"), "text"),
}


def checked(document: "Any", overrides: "dict[str, Any]") -> "dict[str, Any]":
    """The value of every setting, or None."""
    given = flatten(document)
    given.update({name: value for name, value in overrides.items() if value is not None})
    values = {}
    for name, (check, default) in SETTINGS.items():
        value = given.get(name, default)
        try:
            values[name] = None if value is None else check(value)
        except ValueError as problem:
            raise SettingsError(f"{name} {problem}")
    return values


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
            raise SettingsError(_unknown(name, list(SETTINGS) + list(sections)))
    return {name: value for name, value in flat.items() if value is not None}


def _unknown(name: str, names: "list[str]") -> str:
    leaf = name.split(".")[-1]

    def distance(other: str) -> int:
        misplaced = 1 + _edits(leaf[:40], other.split(".")[-1])
        return min(_edits(name[:40], other), misplaced)

    nearest = min(sorted(names), key=distance)
    if distance(nearest) <= 3:
        return f"{name!r} is not a setting: did you mean {nearest}?"
    if len(name) - name.find(".") > _SHORTEST_KEY:  # it could be a key in the wrong place
        return f"a name of {len(name)} characters is not a setting"
    return f"{name!r} is not a setting"


def _edits(one: str, other: str) -> int:
    """How many letters must be added, dropped or changed to get from one to the other."""
    row = list(range(len(other) + 1))
    for a in one:
        above, row = row, [row[0] + 1]
        for j, b in enumerate(other):
            row.append(min(row[j] + 1, above[j + 1] + 1, above[j] + (a != b)))
    return row[-1]

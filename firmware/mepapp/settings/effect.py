"""Which settings have no effect, because of where they run or because their part is off."""

from . import EVERY_ADDRESS, Settings, schema, spot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# In these tables, a name that ends in a dot stands for its whole section.
ONLY_ON_A_PC = "meter.port"
ONLY_ON_A_BOARD = (
    "inputs. wifi.ssid wifi.password wifi.low_power setup. update. screen."
    " p1.uart p1.tx p1.request p1.invert"
)
# Settings, and those of which one must be on for them to count.
NEEDS = (
    ("peripheral. inputs.", "meter.register"),
    ("inputs.debounce_ms", "inputs.pulses inputs.alarms"),
    ("prices.currency prices.export prices.vat_percent", "prices.import prices.fees prices.spot"),
    ("prices.area prices.spot_url prices.ca_file", "prices.spot"),
    ("voltage.", "voltage.watch"),
    ("history.", "web.port mqtt.url p1.port p1.uart screen.type"),
    ("wifi.password wifi.low_power", "wifi.ssid"),
    ("wifi.hostname", "wifi.ssid mqtt.url prices.spot"),
    ("network.bind", "web.port p1.port shelly.udp_ports sunspec.port"),
    ("web.password shelly.http homewizard.", "web.port"),
    ("update.", "web.port meter.register"),
    ("mqtt.", "mqtt.url"),
    ("mqtt.discovery_prefix", "mqtt.discovery"),
    ("p1.dialect", "p1.port p1.uart"),
    ("p1.tx p1.request p1.invert", "p1.uart"),
    ("p1.uart", "p1.tx"),
    ("screen.", "screen.type"),
    ("screen.type", "screen.clock"),
    ("screen.type", "screen.data"),
)
# Settings, and another that makes them needless when its value starts so.
NEEDLESS = (
    ("meter.client_id", "meter.security", "rc4"),
    ("meter.client_id", "meter.security", "digest"),
    ("prices.spot_url prices.ca_file", "prices.spot", spot.PUSHED),
    ("mqtt.ca_file", "mqtt.url", "mqtt://"),
    ("screen.dc screen.cs screen.backlight screen.size", "screen.type", "ssd1306"),
)


def warnings(settings: Settings, board: "Any" = None) -> "list[str]":
    """One for each setting that differs from its default in vain. `board` is None on a PC."""
    found = []
    for name in sorted(schema.SETTINGS):
        if settings[name] != schema.value_of(name, None):
            why = _misplaced(name, settings, board) or _switched_off(name, settings, board)
            if why:
                found.append(f"{name} has no effect {why}")
    if settings["shelly.udp_ports"] and settings.bind(board) != EVERY_ADDRESS:
        found.append(
            f"shelly.udp_ports hears no battery's broadcast unless network.bind is {EVERY_ADDRESS}"
        )
    return found


def among(name: str, names: str) -> bool:
    return name in names.split() or name.split(".")[0] + "." in names.split()


def _misplaced(name: str, settings: Settings, board: "Any") -> str:
    if not board:
        if name == "web.password" and settings["prices.spot"] != spot.PUSHED:
            return "on a PC, where it only guards pushed prices"
        return "on a PC" if among(name, ONLY_ON_A_BOARD) else ""
    if not board.WIFI and among(name, "wifi. web. setup. shelly. homewizard."):
        return "on a board without Wi-Fi"
    return "on a board" if among(name, ONLY_ON_A_PC) else ""


def _switched_off(name: str, settings: Settings, board: "Any") -> str:
    for names, needed in NEEDS:
        switches = needed.split()
        on = name in switches or any(_is_on(switch, settings, board) for switch in switches)
        if among(name, names) and not on:
            return "without " + " or ".join(switches)
    for names, other, start in NEEDLESS:
        if among(name, names) and str(settings[other]).lower().startswith(start):
            return f"with {start} in {other}"
    if name == "screen.type" and settings[name] == "st7789" and settings["screen.dc"] is None:
        return "without screen.dc"
    secure = name == "mqtt.url" and settings[name].lower().startswith("mqtts")
    if secure and board and not settings["mqtt.ca_file"]:
        return "without mqtt.ca_file, which a board needs for TLS"
    return ""


def _is_on(name: str, settings: Settings, board: "Any") -> bool:
    """0 is a pin or a UART like any other, but no port."""
    value = settings[name]
    if name == "web.port":
        return bool(board and settings["wifi.ssid"] if value is None else value)
    if name == "sunspec.port":
        return bool(value)
    return not (value is None or value is False or value == [])

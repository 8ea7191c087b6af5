"""`config.json`: from a file as typed to checked values, and back."""

from mepapp.platform import SettingsError
from mepapp.platform.textfile import read_text

# Each after its own imports, since one within another takes a board's stack.
from . import values, spot, schema, jsontext  # noqa: F401  # isort: skip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

EVERY_ADDRESS = "0.0.0.0"
_ON_THE_NETWORK = "web.port mqtt.url p1.port shelly.udp_ports sunspec.port"
_MOST_UDP_PORTS = 2  # lwIP has five UDP sockets, and DHCP, mDNS and DNS each take one
_PINS = (
    "p1.tx p1.request screen.clock screen.data screen.dc screen.cs screen.reset screen.backlight"
    " screen.button setup.button"
)


class Settings:
    """Checked values by dotted name, as in `settings["meter.baud"]`.

    `overrides` has dotted names too, and wins over `document`. None in either means not given.
    """

    def __init__(self, document: "Any", overrides: "dict[str, Any] | None" = None) -> None:
        self._values = schema.checked(document, overrides or {})
        owners: dict[int, str] = {}
        for name, number in self.pins():
            if owners.setdefault(number, name) != name:
                raise SettingsError(f"GPIO {number} is in both {owners[number]} and {name}")
        if self["meter.key"] is None:
            raise SettingsError('meter.key is missing: the least is {"meter": {"key": "..."}}')
        port = self["sunspec.port"]
        for name in ("web.port", "p1.port"):
            if port and self[name] == port:
                raise SettingsError(f"port {port} is in both {name} and sunspec.port")
        prices = self.section("prices")
        spot.check(prices, self["history.plots"])
        self._values["prices.area"] = prices["area"]

    def __getitem__(self, name: str) -> "Any":
        return self._values[name]

    def section(self, *names: str, **more: "Any") -> "Any":
        """The values of these sections by the second half of their names, and some `more`."""
        for key in self._values:
            section, _, name = key.partition(".")
            if section in names:
                more[name] = self[key]
        return more

    def bind(self, board: "Any") -> str:
        """The address to listen on. `board` is None on a PC."""
        return self["network.bind"] or (EVERY_ADDRESS if board else "127.0.0.1")

    def pins(self) -> "list[tuple[str, int]]":
        """Each GPIO that a setting claims."""
        claims = [(name, pin) for name in ("inputs.pulses", "inputs.alarms") for pin in self[name]]
        return claims + [(name, self[name]) for name in _PINS.split() if self[name] is not None]

    def check_for(self, board: "Any") -> None:
        """Raise a SettingsError if this board cannot do what is asked."""
        taken = (board.METER_TX, board.METER_RX, board.ENABLE, board.TRANSCEIVER_POWER)
        for name, number in self.pins():
            if number in taken:
                raise SettingsError(f"{name} names GPIO {number}, which the meter's port uses")
            if number not in board.GPIOS:
                raise SettingsError(f"{name} names GPIO {number}, which this board does not offer")
            if number in board.INPUT_ONLY:  # every pin of ours is driven, or pulled up or down
                raise SettingsError(
                    f"{name} names GPIO {number}, which is an input only and has no pull-up"
                )
        buses = screen_buses(self["screen.type"], board)
        if self["screen.type"] and self["screen.bus"] not in buses + (None,):
            offered = " or ".join([str(bus) for bus in sorted(buses)])
            raise SettingsError(f"screen.bus must be {offered} for this screen on this board")
        if self["p1.uart"] is not None:
            if self["p1.uart"] != board.P1_UART:
                free = "none is" if board.P1_UART is None else f"only UART {board.P1_UART} is"
                raise SettingsError(f"p1.uart is not free on this board: {free}")
            if board.P1_RX in [number for _, number in self.pins()]:
                raise SettingsError(
                    f"p1.uart takes GPIO {board.P1_RX}, which another setting names"
                )
        self._check_network_for(board)

    def _check_network_for(self, board: "Any") -> None:
        if self["wifi.ssid"] and not board.WIFI:
            raise SettingsError("wifi.ssid is set, but this board has no Wi-Fi")
        for name in () if self["wifi.ssid"] else _ON_THE_NETWORK.split():
            if self[name]:
                raise SettingsError(f"{name} needs wifi.ssid")
        if len(self["shelly.udp_ports"]) > _MOST_UDP_PORTS:
            raise SettingsError(f"shelly.udp_ports takes at most {_MOST_UDP_PORTS} on a board")
        if self["sunspec.port"] == 80 and self["web.port"] is None:
            raise SettingsError("port 80 is in both web.port and sunspec.port")
        spot.check_for_a_board(self.section("prices"), bool(self["wifi.ssid"]))


def screen_buses(kind: str, board: "Any") -> "tuple[int, ...]":
    """Those that a board has for this kind of screen, the default first."""
    return tuple(board.I2C_BUSES if kind == "ssd1306" else board.SPI_BUSES)


def load(path: str, overrides: "dict[str, Any] | None" = None) -> Settings:
    text = read_text(path)
    try:
        if not text.strip():
            raise SettingsError("the file is empty")
        return Settings(jsontext.parse(text), overrides)
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}")

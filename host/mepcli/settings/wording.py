"""What each setting is called, and what it is for. The schema has limits, choices and defaults."""

from dataclasses import dataclass, field
from typing import Any

from mepapp.settings.values import LONGEST_PASSWORD, SHORTEST_PASSWORD


@dataclass(frozen=True)
class Words:
    label: str
    help: str = ""  # for the form and the reference
    more: str = ""  # for the reference alone, in Markdown
    unit: str = ""
    example: Any = None  # for the sample file, where there is no default
    unset: str = ""  # what holds then
    names: dict[str, str] = field(default_factory=dict)  # of choices that need one
    item: str = ""  # what one of a list is called
    rare: bool = False  # the form folds it away
    needed: bool = False  # the form is not saved without it


@dataclass(frozen=True)
class Group:
    title: str
    intro: str
    page: str  # of the manual, as seen from the reference
    settings: dict[str, Words]
    folded: bool = True


def _rare(label: str, help: str = "", **more: Any) -> Words:
    return Words(label, help, rare=True, **more)


def _pin(label: str, example: int, help: str = "", **more: Any) -> Words:
    return Words(label, help, unit="GPIO", example=example, **more)


# fmt: off
_METER = {
    "meter.key": Words(
        "MEP key", "From your utility: 16 to 20 characters, or 32 or 40 hex digits.",
        more="See [its forms](../owners/getting-started.md#1-ask-your-utility-for-the-key).",
        example="your key", needed=True),
    "meter.port": _rare("Serial port", "On a PC, the device or pyserial URL.",
        example="/dev/ttyUSB0"),
    "meter.key_type": _rare("Kind of key", "Which of the two your utility gave you.",
        names={"basic": "Basic", "advanced": "Advanced"}),
    "meter.security": _rare("Security", "How the line to the meter is protected.",
        more="See [Security](../owners/security.md).",
        names={"auto": "Find out", "tls": "TLS", "rc4": "RC4", "digest": "Digest only"}),
    "meter.client_id": _rare("Client number", "Under TLS, the number that the meter logs for us."),
    "meter.baud": _rare("Speed to try first", "The meter is looked for at the others too.",
        unit="baud"),
    "meter.refresh_s": _rare("Time between power readings",
        "Below 1.5 the meter gets no quiet second.",
        more="Near 1 or below, the guide's average of one read a second is exceeded.", unit="s"),
    "version": _rare("Format of this file"),
}
_NETWORK = {
    "wifi.ssid": Words("Wi-Fi network", "2.4 GHz only.", more="It is taken exactly as written.",
        example="home", needed=True),
    "wifi.password": Words("Wi-Fi password",
        more="It is taken exactly as written. The page and `mep configure` drop it when the"
        " network changes.", example="its password"),
    "web.password": Words("Password for these settings",
        f"Choose one of {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters."
        " It guards changes and updates.",
        more="It also guards [posting prices](../owners/prices.md#from-home-assistant), which is"
        " its only use on a PC. Unset, nothing can be changed over the network.",
        example="yours", needed=True),
    "wifi.hostname": _rare("Name on the network", "The page is at http://NAME.local/."),
    "wifi.low_power": _rare("Save power",
        "For a board that the meter's 1 W port powers. Range and the page's speed suffer.",
        more="The radio transmits with less power, and sleeps between beacons."),
    "web.port": _rare("Port of the web page", "With no page, this form is gone too.",
        example=8080, unset="80 on Wi-Fi, else off"),
    "network.bind": _rare("Address to listen on", "For the web page, P1 and the grid meters.",
        example="0.0.0.0", unset="all on a board, 127.0.0.1 on a PC"),
}
_MQTT = {
    "mqtt.url": Words("MQTT broker", "Its name or address. Put mqtts:// in front for TLS.",
        more="The forms are `HOST[:PORT]`, `mqtt://HOST[:PORT]` and `mqtts://HOST[:PORT]`."
        " A bare `HOST:8883` means TLS.", example="homeassistant.local"),
    "mqtt.user": Words("MQTT user", "The broker's login.", example="meter"),
    "mqtt.password": Words("MQTT password", example="its password",
        more="The page and `mep configure` drop it when the broker changes."),
    "mqtt.discovery": _rare("Announce the meter to Home Assistant"),
    "mqtt.discovery_prefix": _rare("Discovery topic", "Where Home Assistant looks."),
    "mqtt.prefix": _rare("First level of the topics"),
    "mqtt.ca_file": _rare("Broker's certificate file",
        "For TLS, the certificate that vouches for the broker. A board needs it.",
        example="broker.pem", unset="on a PC, the system's store"),
    "mqtt.dabbler_topic": _rare("Topic for Dabbler's format",
        "Publish Dabbler's topics too, under this one.", example="dabbler"),
}
_PRICES = {
    "prices.import": Words("Price of what you buy",
        "One price, or one for each tariff. It is added to the spot price and the fees.",
        more="It has four decimals. With none of the three, there is no cost.",
        unit="per kWh", example=0.31, item="Tariff"),
    "prices.fees": Words("Fees", "Added to each kWh that you buy, always or at certain times.",
        more="Each has [its hours, days and season](../owners/prices.md#what-a-kwh-costs).",
        example=[{"per_kwh": 0.05, "hours": "17:00-21:00", "days": "mon-fri"}], item="Fee"),
    "prices.spot": Words("Spot prices", "Where they come from.",
        more="They are [pushed](../owners/prices.md#from-home-assistant) or"
        " [fetched](../owners/prices.md#from-a-public-service), and need `history.plots`.",
        example="pushed",
        names={"pushed": "Pushed by Home Assistant", "energi-data-service": "Energi Data Service",
               "elprisetjustnu": "Elpriset just nu and its sisters",
               "energy-charts": "Energy-Charts", "awattar": "aWATTar", "pse": "PSE"}),
    "prices.area": Words("Bidding area", "Such as SE3, DK1 or AT.", example="SE3"),
    "prices.currency": Words("Currency", "A three-letter code."),
    "prices.vat_percent": Words("VAT", "Added to each kWh that you buy.", unit="%"),
    "prices.export": Words("Price of what you export",
        "One price, or one for each tariff. It is added to the spot price.",
        unit="per kWh", item="Tariff"),
    "prices.recalculate_from": _rare("Price again from",
        "The days since this date get the present prices. It acts once, when you enter the date.",
        example="2026-01-31", unset="each day keeps its prices"),
    "prices.ca_file": _rare("Price service's certificate file",
        "The certificates, in PEM form, that vouch for the source. A board needs it for https://.",
        example="prices.pem", unset="on a PC, the system's store"),
    "prices.spot_url": _rare("Relay for spot prices",
        "Another scheme, host and port to fetch from.",
        example="http://relay.lan:8080", unset="the source's own"),
}
_SUPPLY = {
    "supply.fuse_a": Words("Main fuse", "Of each phase. It gives the headroom.",
        unit="A", example=25),
    "voltage.watch": Words("Report high and low voltage"),
    "voltage.over_v": _rare("Highest voltage", unit="V"),
    "voltage.under_v": _rare("Lowest voltage", unit="V"),
    "voltage.hold_s": _rare("Time before a report",
        "How long the voltage must stay beyond such a limit, or back within it.", unit="s"),
    "voltage.average_over_v": _rare("Highest average voltage", unit="V"),
    "voltage.average_under_v": _rare("Lowest average voltage", unit="V"),
    "voltage.average_s": _rare("Period of the average", unit="s"),
}
_PEAKS = {
    "peak.period": Words("Period", "Its mean import is what counts.",
        names={"quarter": "A quarter of an hour", "hour": "An hour"}),
    "peak.days": Words("Days that count",
        "The peak is the mean of the highest periods of so many different days."),
    "peak.window_only": Words("Count only the peak hours"),
    "peak.from": Words("Peak hours start", "In the meter's local time."),
    "peak.to": Words("Peak hours end"),
    "peak.weekends": Words("Weekends have peak hours too"),
    "peak.first_day": Words("First day of their season", "As month-day."),
    "peak.last_day": Words("Last day of their season", "As month-day."),
}
_HISTORY = {
    "history.plots": Words("Read the load profile",
        "For the plots, for spot prices, and for midnights that were missed."),
    "history.peaks": Words("Take the month's peaks from the history",
        "It also shows where the running period is heading.",
        more="Without it, only the highest quarter that the firmware saw is kept."),
    "history.sub_meters": Words("Read the gas, water and heat meters"),
    "history.power_quality": Words("Count sags, swells and short outages"),
}
_P1 = {
    "p1.port": Words("TCP port for P1", "Serve telegrams on this port.", example=2001),
    "p1.uart": Words("UART for P1", "Send them on a wire, from this UART.", example=1),
    "p1.tx": _pin("Pin that sends", 4),
    "p1.request": _pin("Request pin", 15, "It must be high for us to send."),
    "p1.invert": Words("Invert the line", "As a P1 port does."),
    "p1.dialect": Words("Kind of telegram", names={"dsmr5": "DSMR 5", "mx381": "MX381"}),
}
_GRID_METERS = {
    "shelly.udp_ports": Words("Shelly Pro 3EM, on UDP ports",
        "Marstek batteries ask on 1010 or 2220.", example=[1010, 2220], item="Port"),
    "shelly.http": Words("Shelly Pro 3EM, on the web port",
        "For Hoymiles, Growatt and evcc, among others."),
    "sunspec.port": Words("SunSpec meter, on TCP port", "Modbus TCP, for inverters.", example=502),
    "homewizard.enabled": Words("HomeWizard P1, on the web port",
        "For car chargers and evcc, among others."),
}
_SCREEN = {
    "screen.type": Words("Kind of screen", example="ssd1306",
        names={"ssd1306": "SSD1306 OLED", "st7789": "ST7789 colour LCD"}),
    "screen.clock": _pin("SCL or SCK pin", 18),
    "screen.data": _pin("SDA or MOSI pin", 19),
    "screen.dc": _pin("DC pin", 20, "Of an ST7789."),
    "screen.cs": _pin("CS pin", 17, "Of an ST7789."),
    "screen.reset": _pin("Reset pin", 16),
    "screen.backlight": _pin("Backlight pin", 22, "Of an ST7789."),
    "screen.size": Words("Size", "Of an ST7789.", unit="pixels"),
    "screen.flip": Words("Turn the picture upside down"),
    "screen.button": _pin("Page button", 14, "A button to ground, which turns the page."),
    "screen.turn_s": Words("Turn the page by itself every", unit="s"),
    "screen.bus": _rare("I2C or SPI bus", example=1, unset="1; for an OLED on an ESP32-C3, 0"),
}
_PERIPHERAL = {
    "meter.register": Words("Become a device that the utility sees",
        "Agree it with them first. Without it the firmware never writes to the meter."),
    "peripheral.manufacturer_id": Words("Manufacturer ID",
        "The one that the OSGP Alliance issued to you, in decimal."),
    "peripheral.post_minutes": Words("Time between posts", "Those of our own accord.", unit="min"),
    "inputs.pulses": Words("Pulse inputs", "Their contacts' closings are counted.",
        unit="GPIO", example=[12], item="Input"),
    "inputs.alarms": Words("Alarm inputs", "One for each alarm bit, from bit 0 on.",
        unit="GPIO", example=[13], item="Alarm"),
    "inputs.debounce_ms": _rare("Debounce time",
        "How long a contact must stay closed, or open, to count.", unit="ms"),
    "peripheral.reregister_hours": _rare("Register again after",
        "Counted from a removal by the utility.", unit="h", example=24, unset="stay away"),
    "peripheral.ask_again": _rare("Ask again",
        "Change this number to register once more after a removal."),
    "peripheral.deregister": _rare("Remove our registration, and stay away"),
}
_UPKEEP = {
    "console.format": Words("Readings on the console", "On a board, that is its USB port.",
        names={"text": "As text", "json": "As JSON", "off": "None"}),
    "setup.button": _pin("Set-up button", 27,
        "A button to ground, which reopens set-up when held for 5 s.",
        unset="the board's BOOT button"),
    "update.public_key": Words("Key for updates",
        "The one that mep bundle prints. Unset, no update is taken.", example="512 hex digits"),
}

GROUPS = (
    Group("Meter", "", "", _METER, folded=False),
    Group("Network", "", "../owners/changing-settings.md", _NETWORK, folded=False),
    Group("Home Assistant and MQTT", "Name a broker, and Home Assistant finds the meter by itself.",
          "../owners/home-assistant.md", _MQTT),
    Group("Prices", "With a price, the readings include your cost.",
          "../owners/prices.md", _PRICES),
    Group("Fuse and voltage", "", "readings.md", _SUPPLY),
    Group("Capacity tariff", "For a grid fee that follows the month's highest use.",
          "../owners/prices.md#capacity-tariffs", _PEAKS),
    Group("History", "These apply while an output other than the console is on, and the load"
          " profile also with spot prices.", "../owners/history.md", _HISTORY),
    Group("P1", "For chargers and other devices that read a P1 port.", "../owners/p1.md", _P1),
    Group("Batteries, inverters and chargers", "Answer as a grid meter that they know.",
          "../owners/grid-meter.md", _GRID_METERS),
    Group("Screen", "", "../owners/screen.md", _SCREEN),
    Group("Reporting to the utility", "", "../builders/peripheral.md", _PERIPHERAL),
    Group("Console and updates", "", "../owners/updates.md", _UPKEEP),
)
# The parts of one of `prices.fees`.
FEE = {
    "per_kwh": Words("Amount", unit="per kWh", needed=True),
    "hours": Words("Hours", "Such as 17:00-21:00.", unset="all day"),
    "days": Words("Days", "Such as mon-fri.", unset="every day"),
    "first_day": Words("First day", "As month-day.", unset="all year"),
    "last_day": Words("Last day", "As month-day.", unset="all year"),
}
# fmt: on
WORDS = {name: words for group in GROUPS for name, words in group.settings.items()}

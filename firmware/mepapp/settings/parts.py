"""Which parts the settings ask for, and the plain data that each of them is handed."""

from . import Settings, screen_buses, spot
from .broker import parse_url

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NotRequired, TypedDict

    from .spot import FetchSettings

    # The minute at which it opens and closes, a bit for each day of the week from Monday, and its
    # first and last month and day. A fee has its price ahead of these.
    Window = list[Any]

    class LineSettings(TypedDict):
        key: str  # in hex
        key_type: str
        security: str
        remembered: str | None  # the mode that `auto` tries first
        client_id: int
        baud: int
        refresh_ms: int

    PriceSettings = TypedDict(
        "PriceSettings",
        {
            "currency": str,
            "import": list[int] | None,  # by tariff. None only where nothing has a price
            "export": list[int],
            "vat": int,  # in hundredths of a percent
            "fees": list[Window],
            "spot": str | None,  # the folder of those prices
            "credit": str | None,  # for their source
            "recalculate_from": int | None,  # a local day's number
        },
    )

    class PeakSettings(TypedDict):
        minutes: int
        days: int
        windowed: bool
        window: Window
        history: NotRequired[bool]

    class VoltageSettings(TypedDict):
        """In millivolts. `hold_s` is in milliseconds."""

        watch: bool
        over_v: int
        under_v: int
        hold_s: int
        average_over_v: int
        average_under_v: int
        average_s: int

    class FigureSettings(TypedDict):
        prices: PriceSettings
        peak: PeakSettings
        fuse_a: int | None  # in milliamperes

    class RegistrationSettings(TypedDict):
        manufacturer_id: int
        post_minutes: int
        reregister_hours: int | None
        ask_again: int
        again: NotRequired[bool]
        deregister: bool
        pulses: list[int]
        alarms: list[int]
        debounce_ms: int

    class Login(TypedDict):
        password: str | None
        hostname: str
        failures: int  # this and the next are counted by `owner.gate`
        closed_until: int

    class OwnerSettings(TypedDict):
        """What it takes to judge an update or new settings. The last four are set by preparing."""

        board: str
        public_key: str | None
        heap: int
        security: str
        sub_meters: bool
        left_out: list[str]

    class WifiSettings(TypedDict):
        ssid: str
        password: str | None
        hostname: str
        low_power: bool

    class ScreenSettings(TypedDict):
        type: str
        bus: int | None
        clock: int | None
        data: int | None
        dc: int | None
        cs: int | None
        reset: int | None
        backlight: int | None
        button: int | None
        size: str
        flip: bool
        turn_s: int
        fuse_a: int | None

    class TelegramSettings(TypedDict):
        obis: dict[str, str]  # by a value's name. Preparing fills it

    class P1Settings(TelegramSettings):
        port: int | None
        bind: str
        clients: int
        uart: int | None
        tx: int | None
        rx: int | None
        request: int | None
        invert: bool
        dialect: str

    class MqttSettings(TypedDict):
        host: str
        port: int
        tls: bool
        ca_file: str | None
        user: str | None
        password: str | None
        prefix: str
        hostname: str
        discovery: str  # the prefix under which Home Assistant listens, if it is to be told
        prepared: bool  # the plan has the discovery messages
        currency: str
        dabbler: list[str]  # the topic and the client's name, if it is on

    class WebSettings(TypedDict):
        bind: str
        port: int
        host: str
        clients: int
        streams: int

    class ShellySettings(TypedDict):
        bind: str
        ports: list[int]

    class SunSpecSettings(TypedDict):
        bind: str
        port: int
        clients: int

    class ConsoleSettings(TypedDict):
        format: str

    class HistorySettings(TypedDict):
        folder: str
        limited: bool  # to what a board's flash holds
        hurried: bool  # it ignores the read budget

    class PushSettings(TypedDict):
        area: str | None
        topic: str

    class InboxSettings(TypedDict):
        """What it takes to judge and store prices, pushed or fetched."""

        folder: str
        currency: str
        area: str | None
        topic: str
        limited: bool  # to what a board's flash holds

    class Parts(TypedDict, total=False):
        """By their names in `mepapp.parts`. Those that are just True have no settings."""

        line: LineSettings
        figures: FigureSettings
        login: Login
        owner: OwnerSettings
        wifi: WifiSettings
        registration: RegistrationSettings
        screen: ScreenSettings
        p1: P1Settings
        shelly: ShellySettings
        sunspec: SunSpecSettings
        mqtt: MqttSettings
        web: WebSettings
        shelly_http: bool
        homewizard: TelegramSettings
        plots: HistorySettings
        prices: PushSettings
        fetching: FetchSettings
        peaks: bool
        console: ConsoleSettings
        voltage_watch: VoltageSettings
        power_quality: bool
        sub_meters: bool


MOST_WEB_CLIENTS = 6
MOST_P1_CLIENTS = 4
MOST_SUNSPEC_CLIENTS = 8
_MOST_SUNSPEC_CLIENTS_ON_A_BOARD = 2
_MOST_WEB_CLIENTS_ON_A_BOARD = 3  # each takes of its heap


def parts_of(settings: Settings, board: "Any", folder: "str | None") -> "Parts":
    """`board` is None on a PC. `folder` is where the state is kept, if anywhere."""
    parts: Parts = {
        "line": {
            "key": settings["meter.key"].hex(),
            "key_type": settings["meter.key_type"],
            "security": settings["meter.security"],
            "remembered": None,
            "client_id": settings["meter.client_id"],
            "baud": settings["meter.baud"],
            "refresh_ms": settings["meter.refresh_s"],
        },
        "figures": {
            "prices": _prices(settings, folder),
            "peak": _peak(settings.section("peak")),
            "fuse_a": settings["supply.fuse_a"],
        },
        "login": {
            "password": settings["web.password"],
            "hostname": settings["wifi.hostname"],
            "failures": 0,
            "closed_until": 0,
        },
    }
    if settings["voltage.watch"]:
        parts["voltage_watch"] = settings.section("voltage")
    if settings["meter.register"]:
        parts["registration"] = settings.section("peripheral", "inputs")
    if board:
        parts["owner"] = _owner(settings, board)
        if settings["wifi.ssid"]:
            parts["wifi"] = settings.section("wifi")
    if settings["console.format"] != "off":
        parts["console"] = settings.section("console")
    _add_outputs(parts, settings, board)
    _add_history(parts, settings, board, folder)
    if folder and settings["prices.spot"]:
        _add_spot_prices(parts, settings)
    return parts


def _add_history(parts: "Parts", settings: Settings, board: "Any", folder: "str | None") -> None:
    """The console and the grid meters show none of it."""
    shown = any(name in parts for name in ("screen", "p1", "mqtt", "web"))
    if folder and (settings["prices.spot"] or (shown and settings["history.plots"])):
        parts["plots"] = {"folder": f"{folder}/history", "limited": bool(board), "hurried": False}
    if shown and settings["history.peaks"]:
        parts["peaks"] = True
    if shown and settings["history.power_quality"]:
        parts["power_quality"] = True
    if shown and settings["history.sub_meters"]:
        parts["sub_meters"] = True


def _prices(settings: Settings, folder: "str | None") -> "PriceSettings":
    given = settings.section("prices")
    kept = given["spot"] and f"{folder}/prices/1-{given['currency']}-{given['area'] or 'pushed'}"
    return {
        "currency": given["currency"],
        "import": given["import"] or ([0] if kept or given["fees"] else None),
        "export": given["export"],
        "vat": given["vat_percent"],
        "fees": given["fees"],
        "spot": kept,
        "credit": None,
        "recalculate_from": given["recalculate_from"],
    }


def _add_spot_prices(parts: "Parts", settings: Settings) -> None:
    area = settings["prices.area"]
    if settings["prices.spot"] == spot.PUSHED:
        parts["prices"] = {"area": area, "topic": settings["mqtt.prefix"] + "/prices"}
    else:
        parts["fetching"], credit = spot.fetching(settings.section("prices"))
        parts["figures"]["prices"]["credit"] = credit


def _peak(given: "dict[str, Any]") -> "PeakSettings":
    days = 0x7F if given["weekends"] else 0x1F
    return {
        "minutes": 60 if given["period"] == "hour" else 15,
        "days": given["days"],
        "windowed": given["window_only"],
        "window": [
            given["from"] // 60,
            given["to"] // 60,
            days,
            given["first_day"],
            given["last_day"],
        ],
    }


def _add_outputs(parts: "Parts", settings: Settings, board: "Any") -> None:
    bind, port = settings.bind(board), settings["web.port"]
    if port is None:
        port = 80 if board and settings["wifi.ssid"] else 0
    web_clients, p1_clients, sunspec_clients = _clients(settings, board, port)
    if kind := settings["screen.type"]:
        parts["screen"] = settings.section("screen", fuse_a=settings["supply.fuse_a"])
        if not board or settings["screen.bus"] is None:
            parts["screen"]["bus"] = board and screen_buses(kind, board)[0]
    if settings["p1.port"] or settings["p1.uart"] is not None:
        rx = getattr(board, "P1_RX", None)
        parts["p1"] = settings.section("p1", bind=bind, clients=p1_clients, rx=rx, obis={})
    if settings["mqtt.url"]:
        parts["mqtt"] = _mqtt(settings)
    if port:
        parts["web"] = {
            "bind": bind,
            "port": port,
            "host": settings["wifi.hostname"] + ".local" if board else bind,
            "clients": web_clients,
            "streams": web_clients // 2,
        }
        if settings["shelly.http"]:
            parts["shelly_http"] = True
        if settings["homewizard.enabled"]:
            parts["homewizard"] = {"obis": {}}
    if settings["shelly.udp_ports"]:
        parts["shelly"] = {"bind": bind, "ports": settings["shelly.udp_ports"]}
    if settings["sunspec.port"]:
        parts["sunspec"] = settings.section("sunspec", bind=bind, clients=sunspec_clients)


def _clients(settings: Settings, board: "Any", web: int) -> "tuple[int, int, int]":
    """How many the page, P1 and SunSpec may each have at once.

    Our own connections are set aside first. Then each server has one, and the rest go to the
    page, to SunSpec and to P1, in that order.
    """
    if not board:
        return MOST_WEB_CLIENTS, MOST_P1_CLIENTS, MOST_SUNSPEC_CLIENTS
    page, p1, sunspec = [
        int(bool(port)) for port in (web, settings["p1.port"], settings["sunspec.port"])
    ]
    listeners = page + p1 + sunspec + len(settings["shelly.udp_ports"])
    left = board.TCP_CONNECTIONS - max(listeners - board.LISTENERS, 0)
    if settings["mqtt.url"]:
        left -= 2 if settings["mqtt.dabbler_topic"] else 1
    if settings["prices.spot"] not in (None, spot.PUSHED):
        left -= 1
    left = max(left - page - p1 - sunspec, 0)
    more_page = min(left, _MOST_WEB_CLIENTS_ON_A_BOARD - 1) * page
    more_sunspec = min(left - more_page, _MOST_SUNSPEC_CLIENTS_ON_A_BOARD - 1) * sunspec
    more_p1 = min(left - more_page - more_sunspec, MOST_P1_CLIENTS - 1) * p1
    return page + more_page, p1 + more_p1, sunspec + more_sunspec


def _mqtt(settings: Settings) -> "MqttSettings":
    given, broker = settings.section("mqtt"), parse_url(settings["mqtt.url"])
    password = given["password"] or broker.password
    return {
        "host": broker.host,
        "port": broker.port,
        "tls": broker.tls,
        "ca_file": given["ca_file"],
        # MQTT has no password without a user, but the user may be empty.
        "user": given["user"] or broker.user or ("" if password else None),
        "password": password,
        "prefix": given["prefix"],
        "hostname": settings["wifi.hostname"],
        "discovery": given["discovery_prefix"] if given["discovery"] else "",
        "prepared": False,
        "currency": settings["prices.currency"],
        "dabbler": [],
    }


def _owner(settings: Settings, board: "Any") -> "OwnerSettings":
    key = settings["update.public_key"]
    return {
        "board": board.NAME,
        "public_key": key and key.hex(),
        "heap": 0,
        "security": settings["meter.security"],
        "sub_meters": False,
        "left_out": [],
    }

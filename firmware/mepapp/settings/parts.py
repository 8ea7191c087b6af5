"""Which parts the settings ask for, and the plain data that each of them is handed."""

from . import Settings, screen_buses, spot
from .broker import parse_url

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Values = dict[str, Any]

MOST_WEB_CLIENTS = 6
MOST_P1_CLIENTS = 4
MOST_SUNSPEC_CLIENTS = 8
_MOST_SUNSPEC_CLIENTS_ON_A_BOARD = 2
_MOST_WEB_CLIENTS_ON_A_BOARD = 3  # each takes of its heap


def parts_of(settings: Settings, board: "Any", folder: "str | None") -> "Values":
    """`board` is None on a PC. `folder` is where the state is kept, if anywhere."""
    line = settings.section("meter")
    parts = {
        "line": {
            "key": line["key"].hex(),
            "key_type": line["key_type"],
            "security": line["security"],
            "client_id": line["client_id"],
            "baud": line["baud"],
            "refresh_ms": line["refresh_s"],
        },
        "figures": {
            "prices": _prices(settings, folder),
            "peak": _peak(settings.section("peak")),
            "voltage": settings.section("voltage"),
            "fuse_a": settings["supply.fuse_a"],
        },
    }
    if settings["voltage.watch"]:
        parts["voltage_watch"] = {}
    if line["register"]:
        parts["registration"] = dict(settings.section("peripheral"), **settings.section("inputs"))
    if board:
        parts["owner"] = _owner(settings, board)
        if settings["wifi.ssid"]:
            parts["wifi"] = settings.section("wifi")

    outputs = _outputs(settings, board)
    history = settings.section("history")
    shown = [name for name in outputs if name not in ("shelly", "sunspec")]
    for name in history if shown else ():  # the console and the grid meters show none of it
        if history[name] and (folder or name != "plots"):
            parts[name] = {}
    source = settings["prices.spot"] if folder else None
    if "plots" in parts or source:
        parts["plots"] = {"folder": f"{folder}/history", "limited": bool(board), "hurried": False}
    if source:
        _add_spot_prices(parts, settings, board)
    if settings["console.format"] != "off":
        parts["console"] = settings.section("console")
    return dict(parts, **outputs)


def _prices(settings: Settings, folder: "str | None") -> "Values":
    """`import` is None only where nothing has a price. `spot` is the folder of those prices."""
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
    }


def _add_spot_prices(parts: "Values", settings: Settings, board: "Any") -> None:
    area = settings["prices.area"]
    if settings["prices.spot"] == spot.PUSHED:
        parts["prices"] = {"area": area, "topic": settings["mqtt.prefix"] + "/prices"}
        if not board:  # whose owner's part has these
            parts["prices"]["owner"] = _login(settings)
    else:
        parts["fetching"] = dict(spot.fetching(settings.section("prices")), area=area)
        parts["figures"]["prices"]["credit"] = parts["fetching"].pop("credit")


def _peak(given: "Values") -> "Values":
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


def _outputs(settings: Settings, board: "Any") -> "Values":
    outputs = {}
    bind, port = settings.bind(board), settings["web.port"]
    if port is None:
        port = 80 if board and settings["wifi.ssid"] else 0
    web_clients, p1_clients, sunspec_clients = _clients(settings, board, port)
    if kind := settings["screen.type"]:
        screen = outputs["screen"] = settings.section("screen")
        screen["fuse_a"] = settings["supply.fuse_a"]
        if not board or screen["bus"] is None:
            screen["bus"] = board and screen_buses(kind, board)[0]
    if settings["p1.port"] or settings["p1.uart"] is not None:
        rx = getattr(board, "P1_RX", None)
        outputs["p1"] = dict(settings.section("p1"), bind=bind, clients=p1_clients, rx=rx)
    if settings["mqtt.url"]:
        outputs["mqtt"] = _mqtt(settings)
    if port:
        outputs["web"] = {
            "bind": bind,
            "port": port,
            "host": settings["wifi.hostname"] + ".local" if board else bind,
            "clients": web_clients,
            "streams": web_clients // 2,
        }
        for name, switch in (("shelly_http", "shelly.http"), ("homewizard", "homewizard.enabled")):
            if settings[switch]:
                outputs[name] = {}
    if settings["shelly.udp_ports"]:
        outputs["shelly"] = {"bind": bind, "ports": settings["shelly.udp_ports"]}
    if settings["sunspec.port"]:
        outputs["sunspec"] = dict(settings.section("sunspec"), bind=bind, clients=sunspec_clients)
    return outputs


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


def _mqtt(settings: Settings) -> "Values":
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
        "discovery": given["discovery_prefix"] if given["discovery"] else None,
        "dabbler": given["dabbler_topic"],
    }


def _owner(settings: Settings, board: "Any") -> "Values":
    key = settings["update.public_key"]
    return dict(_login(settings), board=board.NAME, public_key=key and key.hex())


def _login(settings: Settings) -> "Values":
    return {"password": settings["web.password"], "hostname": settings["wifi.hostname"]}

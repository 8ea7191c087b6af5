"""The table of the run stage's parts, and how each is started and handed what it needs.

A board forgets this module once they run. So each part is imported within its function, which
hands it nothing that is defined here.
"""

from mepapp.platform import memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from mepapp.app import App
    from mepapp.metering.schedule import Turns
    from mepapp.outputs.grid import Feed
    from mepapp.prices import Inbox
    from mepapp.settings.parts import InboxSettings, Parts


class Part:
    """It runs if the plan has settings under its `name`.

    Attributes:
        start: wires it. A part without one is a feature of another.
        heap: the bytes that it takes, without those of the code that it `shares` with others.
        switch: the setting that turns it off. A part without one always runs.
        rests_on: the part that it cannot run without.
        needs_meter: it is not started until the meter has been described.
    """

    def __init__(
        self,
        name: str,
        start: "Callable[[App, Parts], None] | None",
        heap: int = 0,
        switch: str = "",
        shares: str = "",
        rests_on: str = "",
        needs_meter: bool = False,
    ) -> None:
        self.name = name
        self.start = start
        self.heap = heap
        self.switch = switch
        self.shares = shares
        self.rests_on = rests_on
        self.needs_meter = needs_meter


def start_parts(app: "App", parts: "Parts") -> None:
    for part in PARTS:
        if part.start and part.name in parts and part.name != app.postponed:
            part.start(app, parts)


def _line(app: "App", parts: "Parts") -> None:
    from mep import security

    line = parts["line"]
    if memory.scarce and line["security"] in ("auto", "tls"):
        from mep.security.tls.session import do_without_mbedtls

        do_without_mbedtls()
    security.load(line["security"])  # now, while the stack is shallow
    app.supervisor.start("poller", app.poller.run)
    app.supervisor.start("state", app.state.run)


def _figures(app: "App", parts: "Parts") -> None:
    from mepapp.figures import Figures

    settings, state = parts["figures"], app.state
    settings["peak"]["history"] = "peaks" in parts
    app.figures = figures = Figures(settings, state, app.store, app.notes)
    app.poller.derive = figures.update
    if "voltage_watch" in parts:
        from mepapp.figures.voltage import VoltageWatch

        figures.voltage = VoltageWatch(parts["voltage_watch"], state.add_event)
    if "peaks" in parts:
        from mepapp.figures.heading import Heading

        figures.heading = Heading(settings["peak"], state, "plots" in parts)
    if settings["prices"]["import"]:
        from mepapp.figures.money import Money

        figures.money = Money(settings["prices"])


def _registration(app: "App", parts: "Parts") -> None:
    from mepapp.uplink.service import Uplink

    app.uplink = Uplink(parts["registration"], app.channel, app.state, app.store(), app.updates)
    app.uplink.start(app.supervisor, app.poller)
    if app.system:
        app.system.before_stop = app.uplink.close


def _screen(app: "App", parts: "Parts") -> None:
    from mepapp.outputs.screen import run

    app.state.keep_recent()
    app.supervisor.start("screen", run, parts["screen"], app.state, app.status)


def _p1(app: "App", parts: "Parts") -> None:
    from mepapp.outputs.p1 import run

    app.supervisor.start("p1", run, parts["p1"], app.state, app.notes, "sub_meters" in parts)


def _shelly(app: "App", parts: "Parts") -> None:
    from mepapp.outputs.grid.shelly_udp import Responder

    responder = Responder(parts["shelly"], _feed(app, parts))
    app.supervisor.start("shelly", responder.run)
    app.state.on_power = responder.on_power


def _sunspec(app: "App", parts: "Parts") -> None:
    from mepapp.outputs.grid.sunspec import Server

    app.supervisor.start("sunspec", Server(parts["sunspec"], _feed(app, parts)).run)


def _mqtt(app: "App", parts: "Parts") -> None:
    from mepapp.outputs.mqtt import MeterPublisher, run

    settings, state = parts["mqtt"], app.state
    inbox = _inbox(app, parts) if "prices" in parts else None
    publisher = MeterPublisher(state, settings, inbox)
    app.supervisor.start("mqtt", run, "mqtt", settings, publisher, state, app.notes, app.online)
    if settings["dabbler"]:  # a connection has only one will, and these topics need their own
        from mepapp.outputs.mqtt.dabbler import DabblerPublisher

        name, dabbler = "mqtt_dabbler", DabblerPublisher(state, *settings["dabbler"])
        app.supervisor.start(name, run, name, settings, dabbler, state, app.notes, app.online)


def _web(app: "App", parts: "Parts") -> None:
    from mepapp.outputs.web import Site

    app.state.keep_recent()
    site = Site(app.state, app.status, app.routes, parts["web"]["streams"])
    app.supervisor.start("web", site.run, parts["web"], app.notes)


def _shelly_http(app: "App", parts: "Parts") -> None:
    respond = _feed(app, parts).serve_shelly
    app.routes.update(dict.fromkeys(("/shelly", "/rpc", "/rpc/"), respond))


def _homewizard(app: "App", parts: "Parts") -> None:
    from mepapp.outputs.grid.homewizard import Api

    telegrams = None
    if "p1" in parts or not memory.scarce:
        from mepapp.outputs.p1.telegram import DIALECTS, Telegrams

        telegrams = Telegrams(DIALECTS["dsmr5"], parts["homewizard"]["obis"])
    app.routes.update(
        dict.fromkeys(("/api", "/api/v1/"), Api(_feed(app, parts), telegrams).respond)
    )


def _history(app: "App", parts: "Parts") -> None:
    from mepapp.history import History

    reader, turns = app.poller.reader, _turns(app)
    history = History(parts["plots"], reader, turns, app.state, app.figures, app.notes)
    app.supervisor.start("history", history.run)


def _pushed_prices(app: "App", parts: "Parts") -> None:
    app.notes["prices"] = "no push since the start"
    app.routes["/api/prices"] = _inbox(app, parts).respond


def _fetched_prices(app: "App", parts: "Parts") -> None:
    from mepapp.prices.fetching import Fetcher

    fetcher = Fetcher(parts["fetching"], _inbox(app, parts), app.store())
    app.supervisor.start("prices", fetcher.run, app.online)


def _console(app: "App", parts: "Parts") -> None:
    from mepapp.outputs.console import follow

    app.supervisor.start("console", follow, app.state, parts["console"]["format"] == "json", print)


def _sub_meters(app: "App", parts: "Parts") -> None:
    from mepapp.history.sub_meters import run

    app.supervisor.start("sub_meters", run, app.channel, _turns(app), app.state, app.notes)


def _feed(app: "App", parts: "Parts") -> "Feed":
    from mepapp.outputs.grid import Feed

    app.feed = app.feed or Feed(app.state, parts["line"]["refresh_ms"])
    return app.feed


def _inbox(app: "App", parts: "Parts") -> "Inbox":
    from mepapp.prices import Inbox

    if not app.inbox:
        prices, push = parts["figures"]["prices"], parts.get("prices")
        settings: InboxSettings = {
            "folder": prices["spot"] or "",
            "currency": prices["currency"],
            "area": push["area"] if push else parts["fetching"]["area"],
            "topic": push["topic"] if push else "",
            "limited": parts["plots"]["limited"],
        }
        _remove_spools(settings["folder"])
        app.inbox = Inbox(settings, parts["login"], app.state, app.notes)
    return app.inbox


def _remove_spools(folder: str) -> None:
    with memory.on_demand():
        from mepapp.prices.store import remove_spools

        remove_spools(folder)


def _turns(app: "App") -> "Turns":
    from mepapp.metering.schedule import Turns

    return Turns(app.poller.schedule, app.clock)


# In the order in which they get the heap, and are started.
PARTS = (
    Part("line", _line),
    Part("figures", _figures),
    Part("wifi", None, 1500),
    Part("registration", _registration, 42_000, "meter.register", "library", needs_meter=True),
    Part("screen", _screen, 38_000, "screen.type"),
    Part("p1", _p1, 11_000, "p1.port and p1.uart", "sockets", needs_meter=True),
    Part("shelly", _shelly, 3300, "shelly.udp_ports", "sockets feed"),
    Part("sunspec", _sunspec, 3100, "sunspec.port", "sockets feed"),
    Part("mqtt", _mqtt, 7000, "mqtt.url", "sockets", needs_meter=True),
    Part("web", _web, 7400, "web.port", "sockets"),
    Part("shelly_http", _shelly_http, 1700, "shelly.http", "feed", rests_on="web"),
    Part("homewizard", _homewizard, 1900, "homewizard.enabled", "feed", rests_on="web"),
    Part("plots", _history, 6500, "history.plots", needs_meter=True),
    Part("prices", _pushed_prices, 0, "prices.spot", "inbox", rests_on="plots"),
    Part("fetching", _fetched_prices, 16_000, "prices.spot", "sockets inbox", rests_on="plots"),
    Part("peaks", None, 2000, "history.peaks"),
    Part("console", _console, 2000, "console.format"),
    Part("voltage_watch", None, 2000, "voltage.watch"),
    Part("power_quality", None, 1500, "history.power_quality", needs_meter=True),
    Part("sub_meters", _sub_meters, 27_000, "history.sub_meters", "library", needs_meter=True),
)

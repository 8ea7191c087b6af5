"""Making the parts that a plan names, and handing each what it needs.

A board lets go of this module once it has run, so nothing that lasts may be defined here.
"""

import json
import sys

import mepboot
from mep import security
from mep.channel import Channel
from mep.link import Link
from mepapp.figures import Figures
from mepapp.metering.poller import Poller
from mepapp.metering.reader import Reader
from mepapp.metering.recovery import Recovery
from mepapp.plan import GRID_METERS, PLAN
from mepapp.platform import heap
from mepapp.platform.log import tell
from mepapp.platform.watchdog import keep_up

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.app import App
    from mepapp.metering.recovery import Port
    from mepapp.metering.turns import Turns
    from mepapp.onboard import OnBoard
    from mepapp.platform.uart import BoardPort
    from mepapp.platform.wifi import Wifi
    from mepboot.system import System

    Values = dict[str, Any]

LEFT_OUT = "not started: the board has too little memory left"
_LONGEST_CYCLE_MS = 300_000  # the slowest is a failure, and then a search of every baud rate
_LONGEST_TICK_MS = 60_000


def connect(app: "App", parts: "Values", port: "Port") -> None:
    """What every run has: the line, the poller and the figures."""
    line = parts["line"]
    link, key = Link(port, app.clock, line["baud"]), bytes.fromhex(line["key"])
    channel = Channel(link, key, line["security"], line["key_type"], client_id=line["client_id"])
    channel.remembered = line.get("remembered")
    app.channel = channel
    app.poller = Poller(
        Reader(channel), app.state, Recovery(port, channel), line["refresh_ms"], app.new_plan
    )
    if "voltage_watch" not in parts:
        parts["figures"]["voltage"] = {"watch": False}
    if "web" in parts or "screen" in parts:
        from mepapp.metering.recent import Recent

        app.state.recent = Recent()
    parts["figures"]["peak"]["history"] = "peaks" in parts
    app.figures = Figures(parts["figures"], app.state, app.store, app.notes)
    app.poller.derive = app.figures.update


def start(app: "App", parts: "Values") -> None:
    app.supervisor.start("poller", app.poller.run)
    app.supervisor.start("state", app.state.run)
    if "plots" in parts:
        parts["plots"].update(prices=parts["figures"]["prices"], peak=parts["figures"]["peak"])
    if "p1" in parts:
        parts["p1"]["sub_meters"] = "sub_meters" in parts
    if "plots" in parts:
        _spot_prices(app, parts)
    if any(name in parts for name in GRID_METERS):
        parts = dict(parts, grid=parts)
    for name, wire in (
        ("registration", _registration),
        ("console", _console),
        ("screen", _screen),
        ("p1", _p1),
        ("grid", _grid),
        ("mqtt", _mqtt),
        ("web", _web),
        ("plots", _plots),
        ("fetching", _fetching),
        ("sub_meters", _sub_meters),
    ):
        try:
            if name in parts:
                heap.tidy(painstaking=True)
                wire(app, parts[name])
        except MemoryError:
            tell(app.notes, name, LEFT_OUT)


def on_a_board(
    system: "System",
    modules: "list[str]",
    port: "BoardPort",
    wifi: "Wifi | None",
    unsaved: "Values | None",
) -> "OnBoard":
    """The parts' `modules` are loaded late, to fill the gaps that the plan has left."""
    from mepapp.onboard import OnBoard

    if heap.passing and "mep.security.tls.session" in sys.modules:
        security.module("tls.session").do_without_mbedtls()
        security.load("tls")  # ahead of the plan, which would leave it amid the free heap
        heap.tidy()
    plan = unsaved or _saved_plan()
    heap.tidy(painstaking=True)
    app = OnBoard(plan, port.clock, wifi, system)
    parts, supervisor = plan["parts"], app.supervisor
    if heap.passing and "registration" not in parts:  # the owner's stage needs the rest
        for name in ("public_key", "board", "heap", "security", "sub_meters", "listens"):
            del parts["owner"][name]
    if plan["meter"]:
        security.load(parts["line"]["security"])  # now, while the stack is shallow
    connect(app, parts, port)
    app.poller.recovery.up_at = port.up_at
    app.poller.schedule.hurries = not heap.passing
    if plan["meter"]:
        app.poller.follow(plan["meter"])
    heap.unload("mepapp.metering.jobs")
    heap.load(modules)
    supervisor.watch("polling", app.poller, _LONGEST_CYCLE_MS)
    supervisor.watch("the expiry of values", app.state, _LONGEST_TICK_MS)
    supervisor.start("guard", keep_up, system, supervisor, plan["button"])
    if app.wifi:
        supervisor.start("wifi", app.wifi.run, app.clock, app.notes)
    # What a sub-meter will send is not known ahead, and where one fits, so does this.
    if "mqtt" in parts and ("sub_meters" in parts or not plan["saved"]):
        from mepapp.prepare.discovery import Announcer

        app.announce = Announcer(parts, app.state).announce
    for name in plan["left_out"]:
        tell(app.notes, name, LEFT_OUT)
    start(app, parts)
    system.before_stop = app.uplink.close if app.uplink else None
    if mepboot.exists(mepboot.TRIAL):
        from mepapp.owner.updates.trial import judge

        supervisor.start("trial", judge, app.updates, system, app.state, app.online)
    elif mepboot.exists(mepboot.FAILED):
        tell(app.notes, "update", "did not come up healthy, and was undone")
    if heap.passing:
        from mepapp import spent

        spent.let_go(wired=bool(plan["meter"]))
    return app


def _saved_plan() -> "Any":
    with open(PLAN) as file:
        plan = json.load(file)
    del plan["modules"], plan["passing"]
    return plan


def _registration(app: "App", settings: "Values") -> None:
    from mepapp.uplink.service import Uplink

    app.uplink = Uplink(settings, app.channel, app.state, app.store(), app.updates)
    app.uplink.start(app.supervisor, app.poller)


def _console(app: "App", settings: "Values") -> None:
    from mepapp.outputs.console import follow

    app.supervisor.start("console", follow, app.state, settings["format"] == "json", print)


def _screen(app: "App", settings: "Values") -> None:
    from mepapp.outputs.screen import run

    app.supervisor.start("screen", run, settings, app.state, app.status)


def _p1(app: "App", settings: "Values") -> None:
    from mepapp.outputs.p1 import run

    app.supervisor.start("p1", run, settings, app.state, app.notes)


def _grid(app: "App", parts: "Values") -> None:
    from mepapp.outputs.grid.starting import start

    app.feed = start(parts, app.state, app.supervisor)


def _mqtt(app: "App", settings: "Values") -> None:
    from mepapp.outputs.mqtt import run
    from mepapp.outputs.mqtt.publisher import MeterPublisher

    state = app.state
    given = settings["discovery"], app.announce, _pushed(app)
    publishers: Values = {"mqtt": MeterPublisher(state, *given)}
    if settings["dabbler"]:  # a connection has only one will, and these topics need their own
        from mepapp.outputs.mqtt.dabbler import DabblerPublisher

        publishers["mqtt_dabbler"] = DabblerPublisher(state, *settings["dabbler"])
    for name, publisher in publishers.items():
        app.supervisor.start(name, run, name, settings, publisher, state, app.notes, app.online)


def _web(app: "App", settings: "Values") -> None:
    from mepapp.outputs.web import Site

    site = Site(settings, app.state, app.status, app.owner, _pushed(app))
    app.supervisor.start("web", site.run, app.notes)


def _spot_prices(app: "App", parts: "Values") -> None:
    settings = parts.get("prices")
    if "fetching" in parts:
        settings = {"area": parts["fetching"]["area"]}
    if settings:
        from mepapp.prices import Inbox

        settings.update(prices=parts["figures"]["prices"], limited=parts["plots"]["limited"])
        settings.update(state=app.state, notes=app.notes, queue=[])
        if "prices" in parts:
            settings.setdefault("owner", parts.get("owner"))
            app.notes["prices"] = "no push since the start"
        app.inbox = Inbox(settings)


def _pushed(app: "App") -> "Any":
    """The inbox, if it takes pushes."""
    return app.inbox if app.inbox and "owner" in app.inbox.settings else None


def _fetching(app: "App", settings: "Values") -> None:
    from mepapp.prices.fetching import Fetcher

    if app.inbox:
        app.supervisor.start("prices", Fetcher(settings, app.inbox, app.store()).run, app.online)


def _plots(app: "App", settings: "Values") -> None:
    from mepapp.history.backfill import Backfill

    given = app.poller.reader, _turns(app), app.state, app.figures.recall
    app.supervisor.start("history", Backfill(settings, *given).run, app.notes)


def _sub_meters(app: "App", _: "Values") -> None:
    from mepapp.history.sub_meters import run

    app.supervisor.start("sub_meters", run, app.channel, _turns(app), app.state, app.notes)


def _turns(app: "App") -> "Turns":
    from mepapp.metering.turns import Turns

    return Turns(app.poller.schedule, app.clock)

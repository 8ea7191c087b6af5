"""What fits a board's heap. docs/contributors/performance.md says how these sizes were measured."""

from mepapp.plan import GRID_METERS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Values = dict[str, Any]

WORKING = 10_000  # what must stay free, for a reading, its JSON and the clients that fetch it
# What a run stage may hold: the bytes of heap, and the modules to load, each after its imports.
# The passing ones are loaded once too. Their names stay, and would later break up the free heap.
LOADS = {
    "core": (
        73_600,
        "mep.dates mep.formats mep.decoding mep.messages mep.framing mep.link mep.channel"
        " mep.security .platform.supervisor .platform.watchdog .metering.state"
        " .metering.reader .metering.recovery .metering.schedule .metering.poller .figures"
        " .figures.slow .figures.peaks",
    ),
    "digest": (2500, "mep.security.digest mep.security.rc4 mep.security.session"),
    "tls": (14_500, "mep.tls_errors mep.security.tls.session"),
    "app": (0, ".app .onboard"),
    "money": (1500, ".figures.money"),
    "wifi": (1500, ".platform.button"),
    "sockets": (2000, ".platform.sockets"),
    "library": (24_000, "mep.rare_errors mep.tables.system mep.client mep.description mep.meter"),
    "registration": (42_000, "mep.port mep.procedures mep.wear mep.peripheral .uplink.service"),
    "contacts": (3500, ".platform.contacts"),
    "downloads": (7000, ""),
    "console": (2000, ".outputs.console"),
    "screen": (
        38_000,
        ".metering.recent .outputs.screen.marks .outputs.screen.prices .outputs.screen.pages",
    ),
    "p1": (11_000, ".outputs.phases .outputs.p1"),
    "feed": (2500, ".outputs.grid .outputs.grid.starting"),
    "shelly": (3300, ".outputs.grid.shelly .outputs.grid.shelly_udp"),
    "sunspec": (3100, ".outputs.grid.sunspec"),
    "shelly_http": (
        1700,  # most of which is room to load it in
        ".platform.http .outputs.grid.shelly .outputs.grid.shelly_http .outputs.grid.shelly_device",
    ),
    "homewizard": (1900, ".platform.http .outputs.grid.homewizard"),
    "mqtt": (7000, ".outputs.mqtt .outputs.mqtt.connecting .outputs.mqtt.publisher"),
    "mqtts": (26_000, ".outputs.mqtt.tls"),
    "dabbler": (4500, ".outputs.mqtt.dabbler"),
    "web": (
        7400,
        ".metering.recent .platform.http .owner.desk .outputs.web.documents"
        " .outputs.web.stored .outputs.web",
    ),
    "plots": (
        6500,
        ".history.rounds .history.sweeping .history.storing .history.mending .history.archive"
        " .history.writing .history.reckoning .metering.turns .history.backfill",
    ),
    "costs": (0, ".history.ledger"),
    "extras": (1500, ".history.costing"),
    "inbox": (
        5500,  # of which over half is room to read a push in
        ".platform.http .prices .prices.opening .prices.spooling .prices.scanning .prices.picking"
        " .prices.converting .prices.collecting .prices.units .prices.placing .prices.checking"
        " .prices.storing .prices.closing",
    ),
    "prices": (0, ".prices.posting"),
    "fetching": (16_000, ".outputs.mqtt.client .prices.asking .prices.fetching"),
    "https": (26_000, ".outputs.mqtt.tls"),
    "peaks": (2000, ".figures.heading .history.peaking"),
    "voltage_watch": (1500, ".figures.voltage"),
    "power_quality": (1500, ""),
    "sub_meters": (27_000, "mep.mbus.bus .history.sub_meters"),
}
# What a tight heap holds only while it is in use. No class of these may outlast that.
# Viper code cannot be among them: it takes a larger block than such a heap keeps.
PASSING = (
    "board mepapp.figures.heading mep.baud mep.history.intervals mep.negotiation"
    " mep.security.tls.primitives"
    " mep.security.tls.sha384 mepapp.metering.remedies mepapp.metering.stale"
    " mepapp.figures.cost mepapp.figures.days mepapp.figures.money mepapp.figures.peaks"
    " mepapp.figures.registers mepapp.figures.slow mepapp.figures.voltage_events"
    " mepapp.figures.windows mepapp.history.archive mepapp.history.costing mepapp.history.ledger"
    " mepapp.history.mending mepapp.history.peaking mepapp.history.pricing"
    " mepapp.history.reckoning mepapp.history.recording mepapp.history.rounds"
    " mepapp.history.series mepapp.history.storing mepapp.history.sweeping mepapp.history.walking"
    " mepapp.history.writing mepapp.outputs.mqtt.connecting mepapp.outputs.phases"
    " mepapp.outputs.web.dabbler mepapp.outputs.web.documents mepapp.outputs.web.metrics"
    " mepapp.outputs.web.stored mepapp.owner.desk mepapp.owner.gate mepapp.platform.pages"
    " mepapp.platform.storage mepapp.figures.seasons mepapp.prices.checking mepapp.prices.closing"
    " mepapp.prices.collecting mepapp.prices.converting mepapp.prices.opening"
    " mepapp.prices.picking mepapp.prices.placing mepapp.prices.posting mepapp.prices.scanning"
    " mepapp.prices.spooling mepapp.prices.storing mepapp.prices.table mepapp.prices.units"
    " mepapp.outputs.grid.starting mepapp.outputs.grid.shelly_device"
    " mepapp.outputs.grid.shelly_http"
)
# Parts of the names of those that only one load has a use for.
_ONLY_WITH = (
    ("inbox", ".prices."),
    ("tls", ".tls."),
    ("feed", ".grid."),
    ("shelly_http", ".shelly_device .shelly_http"),
    ("peaks", ".heading .peaking"),
    ("extras", ".costing .pricing"),
    ("money", ".money .ledger"),
    ("voltage_watch", ".voltage_events"),
)
ROOMY = 76_000  # to spare, to keep even these, and to take the owner's changes beside the readings
# In the order in which they get the heap, with how to turn each off.
PARTS = (
    ("registration", "meter.register"),
    ("screen", "screen.type"),
    ("p1", "p1.port and p1.uart"),
    ("shelly", "shelly.udp_ports"),
    ("sunspec", "sunspec.port"),
    ("mqtt", "mqtt.url"),
    ("web", "web.port"),
    ("shelly_http", "shelly.http"),
    ("homewizard", "homewizard.enabled"),
    ("plots", "history.plots"),
    ("prices", "prices.spot"),
    ("fetching", "prices.spot"),
    ("peaks", "history.peaks"),
    ("console", "console.format"),
    ("voltage_watch", "voltage.watch"),
    ("power_quality", "history.power_quality"),
    ("sub_meters", "history.sub_meters"),
)
_RESTS_ON = {"prices": "plots", "fetching": "plots", "shelly_http": "web", "homewizard": "web"}


def needed(parts: "Values") -> int:
    """The heap that these parts take together."""
    return WORKING + sum([LOADS[load][0] for load in _loads(parts)])


def modules(parts: "Values") -> "list[str]":
    """What to load before these parts start."""
    names = [name for load in _loads(parts) for name in LOADS[load][1].split()]
    return ["mepapp" + name if name[0] == "." else name for name in names]


def passing(parts: "Values") -> str:
    """Those of `PASSING` that these parts may load, since even a name takes room."""
    loads = _loads(parts)
    unused = " ".join([words for load, words in _ONLY_WITH if load not in loads]).split()
    return " ".join([name for name in PASSING.split() if not any(each in name for each in unused)])


def _loads(parts: "Values") -> "list[str]":
    """Under `auto` the meter may want TLS."""
    loads = ["core", "digest" if parts["line"]["security"] in ("rc4", "digest") else "tls", "app"]
    mqtt, uplink = parts.get("mqtt", {}), parts.get("registration", {})
    prices = parts["figures"]["prices"]
    button = parts.get("screen", {}).get("button") is not None
    grid = any(name in parts for name in GRID_METERS)
    serves = grid or "web" in parts or parts.get("p1", {}).get("port")
    for load, wanted in (
        ("sockets", mqtt or serves or "fetching" in parts),
        ("feed", grid),
        ("money", prices["import"]),
        ("costs", prices["import"] and "plots" in parts),
        ("extras", (prices["spot"] or prices["fees"]) and "plots" in parts),
        ("mqtts", mqtt.get("tls")),
        ("inbox", "prices" in parts or "fetching" in parts),
        ("https", parts.get("fetching", {}).get("tls")),
        ("dabbler", mqtt.get("dabbler")),
        ("library", "registration" in parts or "sub_meters" in parts),
        ("contacts", button or uplink.get("pulses") or uplink.get("alarms")),
        ("downloads", uplink and parts["owner"]["public_key"]),
    ):
        if wanted:
            loads.append(load)
    return loads + [name for name in parts if name in LOADS]


def leave_out(parts: "Values", heap: int) -> "list[str]":
    """Remove from `parts` each that does not fit beside those before it, and name them."""
    wanted = [(name, parts.pop(name)) for name, _ in PARTS if name in parts]
    left_out = []
    for name, settings in wanted:
        parts[name] = settings
        if needed(parts) > heap or _RESTS_ON.get(name, name) not in parts:
            del parts[name]
            left_out.append(name)
    return left_out


def fit(parts: "Values", heap: int) -> "list[str]":
    """`leave_out`, and tell the owner's part how things stand."""
    sub_meters = "sub_meters" in parts
    left_out = leave_out(parts, heap)
    parts["owner"] = dict(
        parts["owner"],
        heap=heap,
        security=parts["line"]["security"],
        sub_meters=sub_meters,
        left_out=left_out,
        registered="registration" in parts,
        listens="web" in parts and [parts["web"]["bind"], parts["web"]["port"]],
        roomy=needed(parts) + ROOMY <= heap,
    )
    return left_out


def warning(parts: "Values", heap: int, security: str = "auto", sub_meters: bool = False) -> str:
    """What to tell an owner who is about to save settings that do not fit; else nothing.

    `security` is what the meter is known to take, and `sub_meters` whether it has any.
    """
    parts = {name: parts[name] for name in parts if sub_meters or name != "sub_meters"}
    chosen = parts["line"]["security"]
    mode = security if chosen == "auto" else chosen
    if mode != "auto":
        return _advice(dict(parts, line={"security": mode}), heap, "This board")
    return _advice(dict(parts, line={"security": "rc4"}), heap, "This board") or _advice(
        parts, heap, "If the meter takes TLS (firmware 4.60 or later), this board"
    )


def _advice(parts: "Values", heap: int, subject: str) -> str:
    left_out = leave_out(dict(parts), heap)
    if not left_out:
        return ""
    switches = dict(PARTS)
    text = f"{subject} has too little memory for all of this, and would leave out"
    text += f" {', '.join(left_out)}. Turn off {', '.join([switches[name] for name in left_out])}"
    for other, switch in PARTS:
        rest = {name: parts[name] for name in parts if name != other}
        needs = other in [_RESTS_ON.get(name) for name in parts]
        if other in parts and other not in left_out and not needs and needed(rest) <= heap:
            text += f", or else {switch}"
    mqtt = parts.get("mqtt", {})
    plain = dict(parts, mqtt=dict(mqtt, tls=False))
    if mqtt.get("tls") and not set(leave_out(plain, heap)) >= set(left_out):
        text += ", or use mqtt:// in place of mqtts://"
    pushed = dict({name: parts[name] for name in parts if name != "fetching"}, prices={})
    still = leave_out(pushed, heap)
    if "fetching" in parts and "prices" not in still and still != left_out:
        text += ', or have the prices pushed, with prices.spot set to "pushed"'
    return text + "."

"""Which modules a run stage loads, and which of them a tight heap lets go of."""

from mepapp.budget import loads_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Values = dict[str, Any]

# Those of each of the budget's loads, each after its imports.
# The passing ones are loaded once too. Their names stay, and would later break up the free heap.
MODULES = {
    "core": (
        "mep.dates mep.formats mep.decoding mep.messages mep.framing mep.link mep.channel"
        " mep.security .platform.supervisor .platform.watchdog .metering.state .metering.reader"
        " .metering.recovery .metering.schedule .metering.poller .figures .figures.slow"
        " .figures.peaks"
    ),
    "digest": "mep.security.digest mep.security.rc4 mep.security.session",
    "tls": "mep.tls_errors mep.security.tls.session",
    "app": ".app .onboard",
    "money": ".figures.money",
    "wifi": ".platform.button",
    "sockets": ".platform.sockets",
    "library": "mep.rare_errors mep.tables.system mep.client mep.description mep.meter",
    "registration": "mep.port mep.procedures mep.wear mep.peripheral .uplink.service",
    "contacts": ".platform.contacts",
    "console": ".outputs.console",
    "screen": (
        ".metering.recent .outputs.screen.marks .outputs.screen.prices .outputs.screen.pages"
    ),
    "p1": ".outputs.phases .outputs.p1",
    "feed": ".outputs.grid .outputs.grid.starting",
    "shelly": ".outputs.grid.shelly .outputs.grid.shelly_udp",
    "sunspec": ".outputs.grid.sunspec",
    "shelly_http": (
        ".platform.http .outputs.grid.shelly .outputs.grid.shelly_http .outputs.grid.shelly_device"
    ),
    "homewizard": ".platform.http .outputs.grid.homewizard",
    "mqtt": ".outputs.mqtt .outputs.mqtt.connecting .outputs.mqtt.publisher",
    "mqtts": ".outputs.mqtt.tls",
    "dabbler": ".outputs.mqtt.dabbler",
    "web": (
        ".metering.recent .platform.http .owner.desk .outputs.web.documents .outputs.web.stored"
        " .outputs.web"
    ),
    "plots": (
        ".history.rounds .history.sweeping .history.storing .history.mending .history.archive"
        " .history.writing .history.reckoning .metering.turns .history.backfill"
    ),
    "costs": ".history.ledger",
    "extras": ".history.costing",
    "inbox": (
        ".platform.http .prices .prices.opening .prices.spooling .prices.scanning .prices.picking"
        " .prices.converting .prices.collecting .prices.units .prices.placing .prices.checking"
        " .prices.storing .prices.closing"
    ),
    "prices": ".prices.posting",
    "fetching": ".outputs.mqtt.client .prices.asking .prices.fetching",
    "https": ".outputs.mqtt.tls",
    "peaks": ".figures.heading .history.peaking",
    "voltage_watch": ".figures.voltage",
    "sub_meters": "mep.mbus.bus .history.sub_meters",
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


def modules(parts: "Values") -> "list[str]":
    """What to load before these parts start."""
    names = [name for load in loads_of(parts) for name in MODULES.get(load, "").split()]
    return ["mepapp" + name if name[0] == "." else name for name in names]


def passing(parts: "Values") -> str:
    """Those of `PASSING` that these parts may load, since even a name takes room."""
    loads = loads_of(parts)
    unused = " ".join([words for load, words in _ONLY_WITH if load not in loads]).split()
    return " ".join([name for name in PASSING.split() if not any(each in name for each in unused)])

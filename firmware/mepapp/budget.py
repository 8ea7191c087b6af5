"""What fits a board's heap. docs/contributors/performance.md says how these sizes were measured."""

from mepapp.plan import GRID_METERS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Values = dict[str, Any]

WORKING = 10_000  # what must stay free, for a reading, its JSON and the clients that fetch it
# The bytes of heap that each load of a run stage takes. `prepare.loading` has their modules.
SIZES = {
    "core": 73_600,
    "digest": 2500,
    "tls": 14_500,
    "app": 0,
    "money": 1500,
    "wifi": 1500,
    "sockets": 2000,
    "library": 24_000,
    "registration": 42_000,
    "contacts": 3500,
    "downloads": 7000,
    "console": 2000,
    "screen": 38_000,
    "p1": 11_000,
    "feed": 2500,
    "shelly": 3300,
    "sunspec": 3100,
    "shelly_http": 1700,  # most of which is room to load it in
    "homewizard": 1900,
    "mqtt": 7000,
    "mqtts": 26_000,
    "dabbler": 4500,
    "web": 7400,
    "plots": 6500,
    "costs": 0,
    "extras": 1500,
    "inbox": 5500,  # of which over half is room to read a push in
    "prices": 0,
    "fetching": 16_000,
    "https": 26_000,
    "peaks": 2000,
    "voltage_watch": 2000,
    "power_quality": 1500,
    "sub_meters": 27_000,
}
# To spare, to keep even the passing modules, and to take the owner's changes beside the readings.
ROOMY = 76_000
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
    return WORKING + sum([SIZES[load] for load in loads_of(parts)])


def loads_of(parts: "Values") -> "list[str]":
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
    return loads + [name for name in parts if name in SIZES]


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

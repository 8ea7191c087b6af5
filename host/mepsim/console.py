"""The head end for a person: typed lines in, text out."""

import math
import re
from collections.abc import Callable

from mepsim.head_end import HeadEndError
from mepsim.mbus import console as mbus
from mepsim.meter import Meter
from mepsim.peripheral.collector import Post
from mepsim.peripheral.on_demand import RequestType, Status, Ticket
from mepsim.peripheral.uplink import DataType

POSTS_SHOWN = 20
LARGEST_IMAGE = 1_000_000
LONGEST_POWER_CUT = 366 * 86400
PORT_PREFIX = re.compile(r"(?:port\s*|mep)?([0-9]{1,3}):?\s+(.*)", re.IGNORECASE | re.DOTALL)
PORT_SUFFIX = re.compile(r"(?:(.*)\s+)??(?:port\s*|mep)?([0-9]{1,3})", re.IGNORECASE | re.DOTALL)
OWN_LAST_WORD = (
    "write",
    "message",
    "power-cut",
    "mbus",
    "update",
)  # a number at their end is no port
HELP = """\
status          the registered devices and the on-demand queue
read            ask for a billing read
write TEXT      send up to 24 bytes, which the device acknowledges
message TEXT    leave up to 57 bytes for the device to find
schedule WHEN   ask for reads: hourly, daily, weekly, monthly, never, or one now
remove          remove the device
han on|off      allow the home network, or deactivate it
posts           the latest posts
update FILE     send the device new firmware, and then the switchover
power-cut N     cut the meter's power for N seconds
mbus list       the M-Bus devices
mbus add KIND   connect a gas, water or heat meter; "fixed" or "encrypted" may follow
mbus read N     make a scheduled read of the device in slot N, from 0 to 3
mbus remove N   remove that device
For the second MEP port, start the line with 2, as in "2 read"."""


def command(meter: Meter, text: str) -> str:
    """Carry out one typed line, and return what to print."""
    text, port = text.strip(), 1
    if prefixed := PORT_PREFIX.fullmatch(text):
        port, text = int(prefixed[1]), prefixed[2]
    if not text:
        return ""
    word, *rest = text.split(maxsplit=1)
    word, argument = word.lower(), "".join(rest)
    if word not in COMMANDS:
        return f"unknown command {word[:20]!a}: try help"
    if word not in OWN_LAST_WORD and (suffixed := PORT_SUFFIX.fullmatch(argument)):
        argument, port = suffixed[1] or "", int(suffixed[2])
    usage, action = COMMANDS[word]
    if bool(argument) != bool(usage):
        return f"usage: {word} {usage}".rstrip()
    try:
        return action(meter, argument, port)
    except HeadEndError as error:
        return str(error)


def describe(event: Post | Ticket) -> str:
    """One line of printable ASCII."""
    if isinstance(event, Post):
        parts = [f"MEP{event.port} posted {_name(DataType, event.data_type)}"]
        parts += [f"alarms 0x{event.alarms:02x}"] if event.alarms is not None else []
        parts += [_show(event.data)] if event.data else []
        parts += ["truncated"] if event.truncated else []
        return f"{event.time:.1f} s: {', '.join(parts)}"
    asked = f"request {event.transaction} to handle {event.handle}"
    asked += f", {_name(RequestType, event.type)}"
    asked += f", {_show(event.data)}" if event.data else ""
    if event.finished_at is None:
        return f"{event.asked_at:.1f} s: {asked}: pending"
    took = event.finished_at - event.asked_at
    return f"{event.finished_at:.1f} s: {asked}: {_name(Status, event.result)} after {took:.1f} s"


def _name(kind: type[DataType | RequestType | Status], value: int) -> str:
    names = {int(member): member.name.lower().replace("_", " ") for member in kind}
    return names.get(value, f"type {value}")


def _show(data: bytes) -> str:
    printable = data.isascii() and data.decode().isprintable()
    size = "1 byte" if len(data) == 1 else f"{len(data)} bytes"
    return f"{size} {ascii(data.decode()) if printable else data.hex()}"


def _encode(text: str) -> bytes:
    return text.encode(errors="replace")


def _status(meter: Meter, _argument: str, _port: int) -> str:
    lines = [] if meter.powered else ["the meter has no power"]
    for port in meter.profile.usable_ports:
        device = meter.head_end.device(port)
        if device is None:
            lines.append(f"MEP{port}: no device is registered")
            continue
        han = "off" if meter.settings(port).han_deactivated else "on"
        lines.append(
            f"MEP{port}: handle {device.handle}, {'up' if device.up else 'down'}, "
            f"alarms 0x{device.alarms:02x}, HAN {han}, identification {device.identification.hex()}"
        )
    return "\n".join(lines + [describe(ticket) for ticket in meter.queue.pending])


def _message(meter: Meter, text: str, port: int) -> str:
    meter.head_end.send(_encode(text), port)
    return f"left for MEP{port}: {_show(_encode(text))}"


def _schedule(meter: Meter, when: str, port: int) -> str:
    when = when.lower()
    if when == "now":
        meter.head_end.trigger_scheduled_read(port)
    else:
        meter.head_end.schedule(when, port)
    return f"scheduled read on MEP{port}: {when}"


def _remove(meter: Meter, _argument: str, port: int) -> str:
    meter.head_end.remove(port)
    return f"removed the device on MEP{port}"


def _han(meter: Meter, state: str, port: int) -> str:
    state = state.lower()
    if state not in ("on", "off"):
        return "usage: han on|off"
    meter.head_end.deactivate_han(state == "off", port)
    return f"the HAN on MEP{port} is to be {state}"


def _posts(meter: Meter, _argument: str, _port: int) -> str:
    latest = list(meter.head_end.posts)[-POSTS_SHOWN:]
    return "\n".join(map(describe, latest)) or "nothing has been posted"


def _update(meter: Meter, path: str, port: int) -> str:
    try:
        with open(path, "rb") as file:
            image = file.read(LARGEST_IMAGE + 1)
    except (OSError, ValueError) as error:
        return f"the file cannot be read: {getattr(error, 'strerror', error)}"
    if len(image) > LARGEST_IMAGE:
        return f"the file is larger than {LARGEST_IMAGE} bytes"
    return f"sending {meter.head_end.send_update(image, port).packets} packets to MEP{port}"


def _power_cut(meter: Meter, argument: str, _port: int) -> str:
    try:
        seconds = float(argument)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= LONGEST_POWER_CUT:
        return "a power cut lasts a positive number of seconds, up to a year"
    meter.power_cut(seconds)
    return f"the power is off for {seconds:g} s"


# Each command's argument, if it takes one, and its action
COMMANDS: dict[str, tuple[str, Callable[[Meter, str, int], str]]] = {
    "help": ("", lambda *_: HELP),
    "status": ("", _status),
    "read": ("", lambda meter, _, port: describe(meter.head_end.billing_read(port))),
    "write": (
        "TEXT",
        lambda meter, text, port: describe(meter.head_end.write(_encode(text), port)),
    ),
    "message": ("TEXT", _message),
    "schedule": ("hourly|daily|weekly|monthly|never|now", _schedule),
    "remove": ("", _remove),
    "han": ("on|off", _han),
    "posts": ("", _posts),
    "update": ("FILE", _update),
    "power-cut": ("SECONDS", _power_cut),
    "mbus": (mbus.USAGE, lambda meter, text, _: mbus.command(meter.mbus, text)),
}

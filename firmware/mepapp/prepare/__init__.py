"""Turning the settings, and what the meter says of itself, into the run stage's plan."""

import hashlib

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.settings import Settings
    from mepapp.settings.parts import Parts

_LONGEST_ID = 32


def parts_for(settings: "Settings", board: "Any", folder: "str | None") -> "Parts":
    """The settings of each part, with what follows from them and from the table of quantities."""
    from mepapp.settings.parts import parts_of

    parts = parts_of(settings, board, folder)
    if "mqtt" in parts and (topic := settings["mqtt.dabbler_topic"]):
        parts["mqtt"]["dabbler"] = [topic, client_name(topic + "/lwt")]
    for telegram in (parts.get("p1"), parts.get("homewizard")):
        if telegram:
            from mep.quantities import quantities

            telegram["obis"] = {
                each.name: each.obis
                for each in quantities()
                if each.obis and each.name.split("_")[0] in ("power", "voltage", "current")
            }
    return parts


def short_hash(text: str, digits: int) -> str:
    return hashlib.sha256(text.encode()).digest().hex()[:digits]


def meter_id(serial: str) -> str:
    """Safe in a topic and a path: an ordinary serial number as it is, and any other with a hash."""
    safe = "".join([c for c in serial if c < "\x7f" and (c.isalpha() or c.isdigit() or c == "-")])
    if safe == serial and len(safe) <= _LONGEST_ID:
        return safe
    return safe[:_LONGEST_ID] + "_" + short_hash(serial, 12)


def client_name(will_topic: str) -> str:
    return "mep" + short_hash(will_topic, 20)  # every broker takes 23 letters and digits

"""Turning the settings, and what the meter says of itself, into the run stage's plan."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.settings import Settings


def parts_for(settings: "Settings", board: "Any", folder: "str | None") -> "dict[str, Any]":
    """The settings of each part, with what follows from them and from the table of quantities."""
    from mepapp.settings.parts import parts_of

    from .topics import client_name

    parts = parts_of(settings, board, folder)
    if "mqtt" in parts and (topic := settings["mqtt.dabbler_topic"]):
        parts["mqtt"]["dabbler"] = [topic, client_name(topic + "/lwt")]
    for name in ("p1", "homewizard"):
        if name not in parts:
            continue
        from mep.quantities import quantities

        parts[name]["obis"] = {
            each.name: each.obis
            for each in quantities()
            if each.obis and each.name.split("_")[0] in ("power", "voltage", "current")
        }
    return parts

"""A reading in the words of a Shelly Pro 3EM."""

import json

from mep.formats import decimal, decimals, first

from . import Feed, fields

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from . import Parts

LONGEST_REQUEST = 256
_FEWEST_PLACES = 2  # a whole number crashes a Marstek B2500
EM = """
#_act_power power_net_l#_w
total_act_power power_net_w
#_current current_l#_a
#_voltage voltage_l#_v
#_pf power_factor_l#
total_current current_sum_a
total_aprt_power apparent_power_va
"""
EM1 = """
act_power power_net_w
current current_sum_a
aprt_power apparent_power_va
freq frequency_hz
"""
READINGS = {"EM.GetStatus": fields(EM, "abc"), "EM1.GetStatus": fields(EM1, "abc")}


def device_id(feed: Feed) -> str:
    return "shellypro3em-" + feed.serial()


def component(pairs: "list[list[str]]", parts: "Parts") -> str:
    """As compact JSON. Their units are ours."""
    members = []
    for theirs, ours in pairs:
        if (value := first(parts, ours)) is not None:
            places = decimals(ours)
            more = max(_FEWEST_PLACES - places, 0)
            members.append(f'"{theirs}":{decimal(value * 10**more, places + more)},')
    return "{" + "".join(members) + '"id":0}'


def parse(data: bytes) -> "tuple[str, str, str, Any]":
    """A request's method, its ID and sender as JSON, and the component that it names.

    Raises ValueError for anything else.
    """
    try:
        if len(data) <= LONGEST_REQUEST:
            frame = json.loads(data.decode())
            method, number, sender = frame["method"], frame.get("id"), frame.get("src", "unknown")
            if type(method) is type(sender) is str and type(number) in (int, str, type(None)):
                channel = (frame.get("params") or {}).get("id", 0)
                return method, json.dumps(number), json.dumps(sender), channel
    except (TypeError, KeyError, AttributeError, RuntimeError):  # the last, if it nests too deep
        pass
    raise ValueError


def frame_start(device: str, number: str, sender: str) -> str:
    return f'{{"id":{number},"src":"{device}","dst":{sender},'

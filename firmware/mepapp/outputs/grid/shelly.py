"""What a Shelly Pro 3EM's two channels share: its frames, and its names for the power."""

import json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LONGEST_REQUEST = 256
ID = "shellypro3em-"  # and its MAC address
POWERS = {
    "EM.GetStatus": "a_act_power power_net_l1_w b_act_power power_net_l2_w"
    " c_act_power power_net_l3_w total_act_power power_net_w",
    "EM1.GetStatus": "act_power power_net_w",
}


def parse(data: bytes) -> "tuple[str, Any, tuple[str, str]]":
    """A request's method, the component that it names, and what a reply echoes of it.

    Raises ValueError for anything else.
    """
    try:
        if len(data) <= LONGEST_REQUEST:
            frame = json.loads(data.decode())
            method, number, sender = frame["method"], frame.get("id"), frame.get("src", "unknown")
            if type(method) is type(sender) is str and type(number) in (int, str, type(None)):
                component = (frame.get("params") or {}).get("id", 0)
                return method, component, (json.dumps(number), json.dumps(sender))
    except (TypeError, KeyError, AttributeError, RuntimeError):  # the last, if it nests too deep
        pass
    raise ValueError


def frame_start(mac: str, echo: "tuple[str, str]") -> str:
    return f'{{"id":{echo[0]},"src":"{ID}{mac}","dst":{echo[1]},'

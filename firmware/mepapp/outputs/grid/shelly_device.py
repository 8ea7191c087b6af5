"""What a Shelly Pro 3EM says of itself."""

import json

from mep.dates import iso

from .shelly import ID

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from . import Feed

RELEASE = "1.1.0"
_FIRMWARE = "20231219-000000/1.1.0-osgp-mep"  # clients go by its date, and ask more of a later one
_METHODS = (
    "Shelly.ListMethods Shelly.GetDeviceInfo Shelly.GetStatus Shelly.GetConfig Sys.GetStatus"
    " Sys.GetConfig Cloud.GetStatus Cloud.GetConfig EM.GetStatus EM.GetConfig EMData.GetStatus"
)
_UNLISTED = " EM1.GetStatus"  # evcc would prefer it, and take the total for each phase
_COMPONENTS = "sys Sys,cloud Cloud,em:0 EM,emdata:0 EMData"


def result(method: str, feed: "Feed", reading: "Callable[[str, Feed], str]") -> "list[str]":
    """In pieces, of which there are none for a method that we lack. Its case does not matter."""

    def one(name: str) -> str:
        if name.startswith("EM") and name.endswith("Status"):
            return reading(name, feed)
        return json.dumps(_description(name, feed))

    known = [name for name in (_METHODS + _UNLISTED).split() if name.lower() == method.lower()]
    if known not in (["Shelly.GetStatus"], ["Shelly.GetConfig"]):
        return [one(name) for name in known]
    pieces: list[str] = []
    for component in _COMPONENTS.split(","):
        key, name = component.split()
        pieces.append(("," if pieces else "{") + f'"{key}":' + one(name + known[0][6:]))
    pieces[-1] += "}"
    return pieces


def _description(method: str, feed: "Feed") -> "dict[str, Any]":
    state, mac = feed.state, feed.state.meter["mac"]
    device = {"name": "osgp-mep", "mac": mac.upper(), "fw_id": _FIRMWARE, "profile": "triphase"}
    if method == "Shelly.GetDeviceInfo":
        model = {"id": ID + mac, "model": "SPEM-003CEBEU", "gen": 2, "app": "Pro3EM"}
        return dict(device, slot=0, ver=RELEASE, auth_en=False, auth_domain=None, **model)
    if method == "Sys.GetStatus":
        local = state.local_time()
        return {
            "mac": mac.upper(),
            "time": local and iso(local)[11:16],
            "unixtime": state.time(),
            "uptime": (state.clock.now() - feed.started) // 1000,
            "restart_required": False,
            "available_updates": {},
        }
    answers: dict[str, dict[str, Any]] = {
        "Shelly.ListMethods": {"methods": _METHODS.split()},
        "Sys.GetConfig": {"device": device},
        "Cloud.GetStatus": {"connected": False},
        "Cloud.GetConfig": {"enable": False, "server": None},
        "EM.GetConfig": {"id": 0, "name": None, "phase_selector": "all", "reverse": {}},
    }
    return answers.get(method, {})

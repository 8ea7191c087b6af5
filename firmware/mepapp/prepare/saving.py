"""Writing a complete plan to a board's flash, with its discovery messages."""

import os
import struct

from mepapp import seal
from mepapp.plan import DISCOVERY, PLAN, RECORD
from mepapp.platform import STATE
from mepapp.platform.log import log
from mepboot import TRIAL, exists

from . import loading

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.plan import Plan

_CHURN_IF_UNSAVED = 5  # since nothing can count
_FOLDER = 0x4000


def save(plan: "Plan") -> None:
    parts, meter = plan["parts"], plan["meter"]
    plan["modules"] = " ".join(loading.modules(parts))
    plan["passing"] = "" if parts["owner"]["roomy"] else loading.passing(parts)
    try:
        if plan["saved"]:
            seal.remove(DISCOVERY)
            if meter and "plots" in parts:
                _keep_only(STATE + "/history", meter["folder"])
            if spot := parts["figures"]["prices"]["spot"]:
                _keep_only(*spot.rsplit("/", 1))
            if parts.get("mqtt", {}).get("discovery"):
                _save_discovery(parts, meter)
            seal.save(PLAN, plan)
            return
    except OSError:
        seal.remove(PLAN, DISCOVERY)
    log("the plan cannot be saved: the flash is full")
    plan.update(saved=False, churn=_CHURN_IF_UNSAVED)


def _save_discovery(parts: "dict[str, Any]", meter: "dict[str, Any]") -> None:
    """A trial may do without, since the old bundle has the room, and the broker the messages."""
    from .discovery import messages, possible_names

    try:
        with open(DISCOVERY, "wb") as file:
            for name, topic, text in messages(parts, meter, possible_names(meter), {}):
                names = name.encode(), topic.encode()
                file.write(struct.pack(RECORD, len(names[0]), len(names[1]), len(text)))
                file.write(names[0] + names[1] + text)
    except OSError:
        if not exists(TRIAL):
            raise
        seal.remove(DISCOVERY)
        parts["mqtt"]["discovery"], parts["owner"]["provisional"] = None, True


def _keep_only(top: str, ours: str) -> None:
    """A board's flash has room for one meter's history, and the prices of one area and currency."""
    for name in os.listdir(top) if exists(top) else ():
        if name != ours:
            _remove(f"{top}/{name}")


def _remove(path: str) -> None:
    if os.stat(path)[0] & _FOLDER:
        for name in os.listdir(path):
            _remove(f"{path}/{name}")
        os.rmdir(path)
    else:
        os.remove(path)

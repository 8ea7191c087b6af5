"""Saving and loading the plan. It is a cache, so it is sealed with what it was made for."""

import binascii
import json
import os

import mepapp
from mepapp.plan import DISCOVERY, FOLDER, PLAN, SHOWN
from mepapp.platform import CONFIG
from mepboot import exists

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.plan import Plan

DRAFT = FOLDER + "/draft.json"  # what follows from the settings alone
SEAL = FOLDER + "/seal.json"


def load(*paths: str) -> "Plan | None":
    """The first of these that there is, if the seal holds. The meter is checked as it is read."""
    try:
        with open(SEAL) as file:
            holds = json.load(file) == _seal()
        for path in paths if holds else ():
            if exists(path):
                with open(path) as file:
                    _intern_names(json.load(file))
                    file.seek(0)
                    plan: Plan = json.load(file)
                return plan
    except (OSError, ValueError):
        pass
    return None


def remove(*paths: str) -> None:
    """The seal goes first and comes back last, so a power cut leaves a whole plan or none."""
    for path in (SEAL,) + paths:
        if exists(path):
            os.remove(path)


def save(path: str, plan: "Plan") -> None:
    for each in (path, SEAL):
        with open(each, "w") as file:
            json.dump(plan if each == path else _seal(), file)


def _intern_names(value: "Any") -> None:
    """Intern a plan's keys and the names of its readings, so that all modules share one of each.

    A board has no `sys.intern`, but interns what it looks up as an attribute.
    """
    pending = [value]
    while pending:
        value = pending.pop()
        if isinstance(value, dict):
            for name in list(value) + (value["names"] if "offsets" in value else []):
                hasattr(name, name)
            pending += value.values()
        elif isinstance(value, list) and value and not isinstance(value[0], (int, str)):
            pending += value


def _seal() -> "dict[str, Any]":
    return {
        "version": 1,
        "firmware": [mepapp.VERSION, _crc(f"{mepapp.__path__}/build")],
        "settings": _crc(CONFIG),
        "contents": [_crc(path) for path in (DRAFT, SHOWN, PLAN, DISCOVERY)],
    }


def _crc(path: str) -> int:
    crc = 0
    try:
        with open(path, "rb") as file:
            while piece := file.read(512):
                crc = binascii.crc32(piece, crc)
    except OSError:
        pass
    return crc

"""A board's first step of preparing: from its settings to a draft of the plan."""

import json

from mepapp import seal
from mepapp.plan import DISCOVERY, FOLDER, PLAN, SHOWN
from mepapp.platform import CONFIG, STATE, log
from mepapp.platform.storage import make_folders
from mepapp.platform.textfile import read_text
from mepapp.settings import editing, effect, load

from . import parts_for

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.plan import Plan


def draft(board: "Any", heap: int) -> "Plan":
    """Saved, if the flash allows. Raises SettingsError."""
    settings = load(CONFIG)
    settings.check_for(board)
    for warning in effect.warnings(settings, board):
        log("warning: " + warning)
    button = settings["setup.button"]
    if button is None and board.WIFI and board.SETUP_BUTTON not in [n for _, n in settings.pins()]:
        button = board.SETUP_BUTTON
    plan: Plan = {
        "parts": parts_for(settings, board, STATE),
        "button": button if board.WIFI else None,
        "heap": heap,
        "short_lived": 0,
        "saved": True,
    }
    try:
        make_folders(FOLDER)
        seal.remove(PLAN, DISCOVERY, SHOWN)
        with open(SHOWN, "w") as file:
            json.dump(editing.shown(editing.given(read_text(CONFIG))), file)
        seal.save(seal.DRAFT, plan)
    except OSError:
        seal.remove(SHOWN)
        plan["saved"] = False
    return plan

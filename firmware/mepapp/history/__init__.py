"""Brings what the meter has recorded into the state, in the gaps that polling leaves."""

from mep import BadTable, LineError, NotRecorded, Refused

from .turns import Turns

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..app import App

_IDLE_MS = 2000
_AFTER_A_FAULT_MS = 10_000
_WITHHELD_MS = 3_600_000


def _parts(app: "App") -> "list[Any]":
    """Each has a `name`, and a `step` that reads a little and returns how long it can rest."""
    parts: list[Any] = []
    if app.settings["history.sub_meters"]:
        from .sub_meters import SubMeters

        parts.append(SubMeters(app))
    if app.settings["history.plots"]:
        from .plots import Backfill

        parts.append(Backfill(app))
    if app.settings["history.power_quality"]:
        from .quality import Quality

        parts.append(Quality(app))
    return parts


async def run(app: "App") -> None:
    clock, parts = app.clock, _parts(app)
    due = [0] * len(parts)
    with Turns(app) as turns:
        while True:
            index = due.index(min(due))
            if not app.state.live or due[index] > clock.now():
                await turns.rest(_IDLE_MS)
                continue
            part = parts[index]
            try:
                rest_ms = await part.step()
                app.notes.pop(part.name, None)
            except LineError:
                rest_ms = _AFTER_A_FAULT_MS
            except (BadTable, NotRecorded, Refused) as error:
                app.notes[part.name] = str(error)
                rest_ms = _WITHHELD_MS if isinstance(error, NotRecorded) else _WITHHELD_MS // 12
            due[index] = clock.now() + rest_ms
            if rest_ms:
                await turns.rest(0)

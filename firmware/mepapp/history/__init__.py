"""Brings what the meter has recorded into the state, in the gaps that polling leaves."""

from mep import BadTable, LineError, NotRecorded, Refused

from .turns import Turns

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..app import App

# The kilobytes that each part takes on an RP2040, in the order in which they get its heap.
_PLOTS_KB, _QUALITY_KB, _SUB_METERS_KB = 15, 3, 4
_IDLE_MS = 2000
_AFTER_A_FAULT_MS = 10_000
_WITHHELD_MS = 3_600_000


class NoRoom(Exception):
    """A part gives up, because what it needs would not fit the board's heap."""


def _parts(app: "App") -> "list[Any]":
    """Each has a `name`, and a `step` that reads a little and returns how long it can rest."""
    parts: list[Any] = []
    booked = 0  # a part loads most of its code later, when it first reads

    def admitted(setting: str, size_kb: int) -> bool:
        nonlocal booked
        if not (app.settings["history." + setting] and app.has_room(setting, booked + size_kb)):
            return False
        booked += size_kb
        return True

    if admitted("plots", _PLOTS_KB):
        from .plots import Backfill

        parts.append(Backfill(app))
    if admitted("power_quality", _QUALITY_KB):
        from .quality import Quality

        parts.append(Quality(app))
    if admitted("sub_meters", _SUB_METERS_KB):
        from .sub_meters import SubMeters

        parts.append(SubMeters(app))
    return parts


async def run(app: "App") -> None:
    clock, parts = app.clock, _parts(app)
    due = [0] * len(parts)
    with Turns(app) as turns:
        while parts:
            index = due.index(min(due))
            if not app.state.live or due[index] > clock.now():
                await turns.rest(_IDLE_MS)
                continue
            part = parts[index]
            try:
                rest_ms = await part.step()
                app.notes.pop(part.name, None)
            except NoRoom:
                del parts[index], due[index]
                continue
            except LineError:
                rest_ms = _AFTER_A_FAULT_MS
            except (BadTable, NotRecorded, Refused) as error:
                app.notes[part.name] = str(error)
                rest_ms = _WITHHELD_MS if isinstance(error, NotRecorded) else _WITHHELD_MS // 12
            due[index] = clock.now() + rest_ms
            if rest_ms:
                await turns.rest(0)

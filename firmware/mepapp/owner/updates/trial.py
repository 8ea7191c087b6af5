"""Judging an update that is on trial: it is kept, or the loader is left to undo it."""

import mepboot
from mepapp.plan import UPDATE_KEPT
from mepapp.platform import memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from mepapp.metering.state import State
    from mepboot.system import System

    from . import Updates

HEALTHY_MS = 65_000  # long enough for each of the slow reads to have had its turn
LONGEST_TRIAL_MS = 600_000
_LOOK_MS = 500


async def judge(
    updates: "Updates", system: "System", state: "State", online: "Callable[[], bool]"
) -> None:
    """Healthy is: readings come, no part has crashed or lost its memory, and we are back on the
    network that we were on, so that another update can reach us."""
    supervisor, lost = updates.supervisor, _lost(updates)
    updates.tell("on trial")
    clock = supervisor.clock
    started = unwell_at = clock.now()
    while clock.now() - unwell_at < HEALTHY_MS:
        fault = supervisor.last_error or (lost and f"the update has no memory for {lost[0]}")
        if fault or clock.now() - started > LONGEST_TRIAL_MS:
            system.note_crash(fault or "the update never became healthy")
            return supervisor.end("a failed update")
        if not (state.fresh("power") and online()):
            unwell_at = clock.now()
        await clock.sleep(_LOOK_MS)
    if memory.scarce:  # a restart frees what the trial has loaded
        return supervisor.end(UPDATE_KEPT)
    mepboot.confirm()
    return updates.tell("installed")


def _lost(updates: "Updates") -> "list[str]":
    """The parts that had memory before the update, and have none."""
    before = updates.noted()["left_out"]
    if "history" in before:  # version 0.1's one name for the parts that get the heap last
        before = before + ["plots", "peaks", "console", "voltage_watch"]
        before += ["power_quality", "sub_meters"]
    return [name for name in updates.left_out() if name not in before]

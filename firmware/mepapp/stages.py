"""Picks a board's stage. Each stage's code is imported only in its turn."""

import asyncio
import builtins
import gc
import os
import sys
import time

import mepboot
from mepapp import seal
from mepapp.plan import DISCOVERY, FOR_THE_OWNER, METER_CHANGED, PLAN, UPDATE_KEPT, interned
from mepapp.platform import CONFIG, SETUP_BUTTON, SettingsError, heap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.plan import Plan
    from mepboot.system import System

# Preparing takes two starts, since a small heap cannot hold the names of both.
CHECKED = "checked settings"
NEW_PLAN = "a new plan"
NOTHING_CHANGED = "a change that was not saved"
_LOADED = 21_500  # at most, by the time that `begin` looks at the heap
_SMALL = 140_000
_LETTING_GO_S = 60
_gc: "Any" = gc
board: "Any" = __import__("board")


def begin(system: "System") -> "tuple[Any, ...] | str":
    """What the run stage starts from. Or else another stage runs, and says why to restart."""
    gc.collect()
    if _gc.mem_free() > heap.PSRAM:
        board.HEAP = heap.PSRAM
    free = min(_gc.mem_free(), board.HEAP - _LOADED)
    heap.size = _gc.mem_alloc() + free
    try:
        if system.cause == SETUP_BUTTON:
            return _leave(system, _set_up(system, None))
        plan = _prepared(system, free + _LOADED)
        if isinstance(plan, str):
            return _leave(system, plan)
        if system.cause == FOR_THE_OWNER and "wifi" in plan["parts"]:
            return _leave(system, _serve_the_owner(system, plan))
        return _switch_on(plan)
    except SettingsError as error:
        problem = str(error)
    return _leave(system, _set_up(system, problem))


def end(system: "System", reason: str, handover: "Any") -> str:
    """Go on from a run stage that has ended, with what it has handed over."""
    if reason == METER_CHANGED:
        try:
            draft = seal.load(seal.DRAFT)
            seal.remove(PLAN, DISCOVERY)
            if draft:
                draft["churn"], draft["parts"]["line"]["baud"] = handover
                seal.save(seal.DRAFT, draft)
        except OSError:
            pass  # with no seal there is no plan either
    elif reason == UPDATE_KEPT:
        os.rename(mepboot.TRIAL, mepboot.CURRENT)
    return _leave(system, reason)


def _prepared(system: "System", room: int) -> "Plan | str":
    """The plan, or the reason to restart on the way to one.

    What cannot be saved, or read back, is used at once: that must not end in a loop of resets.
    """
    if not mepboot.exists(CONFIG):
        raise SettingsError(f"{CONFIG} does not exist")
    plan = seal.load(PLAN, seal.DRAFT)
    if not plan:
        from mepapp.prepare.drafting import draft

        plan = draft(board, room)
        if plan["saved"] and system.cause not in (CHECKED, NEW_PLAN):
            return CHECKED
        heap.unload("mepapp.prepare", "mepapp.settings", "mep.quantities")
    if "meter" not in plan:
        _complete(plan, system)
        heap.unload("mepapp.prepare", "mepapp.platform.uart", "mep")
        from mepapp.prepare.saving import save

        save(plan)
        if plan["saved"] and system.cause != NEW_PLAN:
            return NEW_PLAN
        heap.unload("mepapp.prepare")
    return plan


def _complete(plan: "Plan", system: "System") -> None:
    if plan["heap"] < _SMALL:  # beside TLS, it may have no block to open one more file in
        _make_imports_cheap()
    from mepapp.prepare.completing import complete

    asyncio.run(complete(plan, board, system))


def _switch_on(plan: "Plan") -> "tuple[Any, ...]":
    """The transceiver and the radio come up while the code loads. A saved plan is read again."""
    from mepapp.platform.uart import BoardPort

    parts, wifi = plan["parts"], None
    brief = parts["line"]["security"] in ("rc4", "digest") and "registration" not in parts
    port = BoardPort(board, parts["line"]["baud"], brief)
    port.power(True)
    if "wifi" in parts:
        from mepapp.platform.wifi import Wifi

        wifi = Wifi(parts["wifi"])
    port.enable_in_time()
    heap.passing = tuple(map(interned, plan.pop("passing").split()))
    if heap.passing:
        _make_imports_cheap()
    modules = plan.pop("modules").split()
    for group in ("present", "totals", "tariffs") if plan["meter"] else ():
        for _, _, names, _ in plan["meter"][group]:  # later, they would break up the free heap
            for name in names.split():
                interned(name)
    if not plan["saved"]:
        return modules, port, wifi, plan
    _empty(plan)
    return modules, port, wifi, None


def _make_imports_cheap() -> None:
    """For a tight stage, which imports all the time, and has no room for the bundle's index."""
    for name in ("binascii", "errno", "json", "os", "struct"):
        sys.modules[name] = __import__(name)  # or each import would look for a file of that name
    if "mepboot.packed" in sys.modules:
        from mepapp.platform import flash

        vfs: Any = os
        flash.bundle = mepboot.TRIAL if mepboot.exists(mepboot.TRIAL) else mepboot.CURRENT
        flash.plainly, builtins.open = open, flash.in_the_last_ones_place  # type: ignore[assignment]
        sys.modules["mepboot.packed"].Packed.umount = flash.mount  # which `os.umount` asks for
        vfs.umount("/app")
        vfs.mount(flash, "/app")
        mepboot._packed = None
        heap.unload("mepboot.packed")


def _empty(plan: "Plan") -> None:
    """The collector takes any number on the stack for a pointer, and one would keep all of it."""
    plan["parts"].clear()
    plan.clear()


def _serve_the_owner(system: "System", plan: "Plan") -> str:
    from mepapp.platform.wifi import Wifi

    wifi, settings = Wifi(plan["parts"]["wifi"]), plan["parts"]["owner"]
    _empty(plan)
    heap.tidy()
    from mepapp.owner.stage import wait_for_a_change

    return asyncio.run(wait_for_a_change(settings, wifi, board, system)) or NOTHING_CHANGED


def _set_up(system: "System", problem: "str | None") -> str:
    if problem and mepboot.exists(mepboot.TRIAL):
        system.note_crash(problem)
        return "a failed update"
    heap.unload("mepapp.prepare")
    from mepapp.owner.setup import wait_for_settings

    return asyncio.run(wait_for_settings(board, system, problem))


def _leave(system: "System", reason: str) -> str:
    """Make ready for the reset."""
    if getattr(board, "SETUP_BUTTON", None) == "bootsel":
        import rp2

        for _ in range(10 * _LETTING_GO_S):
            if not rp2.bootsel_button():  # or the Pico would stay in its USB bootloader
                break
            system.feed()
            time.sleep(0.1)
    # The loader undoes an update that it finds on trial, so between stages it is pending again.
    between = reason in (CHECKED, NEW_PLAN, METER_CHANGED, FOR_THE_OWNER, NOTHING_CHANGED)
    if between and mepboot.exists(mepboot.TRIAL):
        os.rename(mepboot.TRIAL, mepboot.PENDING)
    return reason

"""Picks a board's stage, and starts it. Each stage's code is imported only in its turn."""

import asyncio
import os
import time

import board

import mepboot
from mepapp import seal
from mepapp.plan import DISCOVERY, FOR_THE_OWNER, METER_CHANGED, PLAN, ROOMY, TIGHT, UPDATE_KEPT
from mepapp.platform import CONFIG, SETUP_BUTTON, SettingsError, log, memory, report

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.onboard import OnBoard
    from mepapp.plan import Plan
    from mepapp.settings.parts import Parts
    from mepboot.system import System

# Preparing takes two starts, since a small heap cannot hold the names of both.
CHECKED = "checked settings"
NEW_PLAN = "a new plan"
NOTHING_CHANGED = "a change that was not saved"
_SHORT_LIVED_IF_UNSAVED = 5  # since nothing can count
_LETTING_GO_S = 60
_LONGEST_CYCLE_MS = 300_000  # the slowest is a failure, and then a search of every baud rate
_LONGEST_TICK_MS = 60_000


def begin(system: "System") -> "tuple[OnBoard, Parts] | str":
    """The run stage, and its parts to start. Or else why to restart, after another stage."""
    memory.limit = memory.PSRAM if memory.limit > memory.PSRAM else min(memory.limit, board.HEAP)
    try:
        if system.cause == SETUP_BUTTON:
            return _leave(system, _set_up(system, None))
        plan = _prepared(system)
        if isinstance(plan, str):
            return _leave(system, plan)
        if system.cause == FOR_THE_OWNER and "wifi" in plan["parts"]:
            return _leave(system, _serve_the_owner(system, plan))
        return _start(system, plan), plan["parts"]
    except SettingsError as error:
        problem = str(error)
    return _leave(system, _set_up(system, problem))


def end(system: "System", reason: str, app: "OnBoard") -> str:
    """Go on from a run stage that has ended."""
    if reason == METER_CHANGED:
        try:
            draft = seal.load(seal.DRAFT)
            seal.remove(PLAN, DISCOVERY)
            if draft:
                draft["short_lived"] = app.short_lived
                draft["parts"]["line"]["baud"] = app.channel.link.baud
                seal.save(seal.DRAFT, draft)
        except OSError:
            pass  # with no seal there is no plan either
    elif reason == UPDATE_KEPT:
        os.rename(mepboot.TRIAL, mepboot.CURRENT)
    return _leave(system, reason)


def _prepared(system: "System") -> "Plan | str":
    """The plan, or the reason to restart on the way to one.

    What cannot be saved, or read back, is used at once: that must not end in a loop of resets.
    """
    if not mepboot.exists(CONFIG):
        raise SettingsError(f"{CONFIG} does not exist")
    plan = seal.load(PLAN, seal.DRAFT)
    if not plan:
        plan = _draft()
        if plan["saved"] and system.cause not in (CHECKED, NEW_PLAN):
            return CHECKED
    if "meter" not in plan:
        from mepapp.prepare.meter import complete

        asyncio.run(complete(plan, board, system))
        _save(plan)
        if plan["saved"] and system.cause != NEW_PLAN:
            return NEW_PLAN
    return plan


def _draft() -> "Plan":
    with memory.on_demand():
        from mepapp.prepare.draft import draft

        return draft(board, memory.limit)


def _save(plan: "Plan") -> None:
    try:
        if plan["saved"]:
            seal.remove(DISCOVERY)
            _save_announcements(plan)
            return seal.save(PLAN, plan)
    except OSError:
        seal.remove(PLAN, DISCOVERY)
    log("the plan cannot be saved: the flash is full")
    plan["saved"], plan["short_lived"] = False, _SHORT_LIVED_IF_UNSAVED
    return None


def _save_announcements(plan: "Plan") -> None:
    mqtt = plan["parts"].get("mqtt")
    if mqtt and mqtt["discovery"] and plan["spare"] < TIGHT:
        with memory.on_demand():
            from mepapp.prepare.announcements import save

            try:
                save(mqtt, plan["meter"], plan["reads"])
                mqtt["prepared"] = True
            except OSError:  # the plan itself may still fit
                seal.remove(DISCOVERY)


def _start(system: "System", plan: "Plan") -> "OnBoard":
    """The transceiver and the radio come up while the code loads."""
    from mepapp.platform.uart import BoardPort

    parts, wifi = plan["parts"], None
    memory.scarce = plan["spare"] < ROOMY
    only_reads = parts["line"]["security"] in ("rc4", "digest") and "registration" not in parts
    port = BoardPort(board, parts["line"]["baud"], only_reads)
    port.power(True)
    if "wifi" in parts:
        from mepapp.platform.wifi import Wifi

        wifi = Wifi(parts["wifi"])
    port.enable_in_time()
    from mepapp.onboard import OnBoard
    from mepapp.platform.watchdog import keep_up

    app = OnBoard(plan, port, wifi, system)
    supervisor = app.supervisor
    app.poller.line.up_at = port.up_at
    if plan["meter"]:
        app.poller.follow(plan["meter"], plan["reads"])
    supervisor.watch("polling", app.poller, _LONGEST_CYCLE_MS)
    supervisor.watch("the expiry of values", app.state, _LONGEST_TICK_MS)
    supervisor.start("guard", keep_up, system, supervisor, plan["button"])
    if wifi:
        wifi.start(supervisor, app.notes)

    for name in parts["owner"]["left_out"]:
        report(app.notes, name, "not started: the board has too little memory left")
    for name in plan["waiting"]:
        app.notes[name] = "waiting for the meter: " + plan["problem"]
    if mepboot.exists(mepboot.TRIAL):
        from mepapp.owner.updates import Updates
        from mepapp.owner.updates.trial import judge

        updates = Updates(parts["owner"], app.store(), app.notes, supervisor)
        supervisor.start("trial", judge, updates, system, app.state, app.online)
        if app.tight and "plots" in parts:  # the trial has its memory, and ends with a restart
            app.postponed = "plots"
            app.notes["plots"] = "waiting until the update's trial is over"
    elif mepboot.exists(mepboot.FAILED):
        report(app.notes, "update", "did not come up healthy, and was undone")
    return app


def _serve_the_owner(system: "System", plan: "Plan") -> str:
    from mepapp.platform.wifi import Wifi

    wifi = Wifi(plan["parts"]["wifi"])
    from mepapp.owner.stage import wait_for_a_change

    waiting = wait_for_a_change(plan["parts"], wifi, board, system, _warning)
    return asyncio.run(waiting) or NOTHING_CHANGED


def _set_up(system: "System", problem: "str | None") -> str:
    if problem and mepboot.exists(mepboot.TRIAL):
        system.note_crash(problem)
        return "a failed update"
    from mepapp.owner.setup import wait_for_settings

    return asyncio.run(wait_for_settings(board, system, problem, _warning))


def _warning(parts: "Parts", heap: int, security: str, sub_meters: bool) -> str:
    with memory.on_demand():
        from mepapp.budget import warning

        return warning(parts, heap, security, sub_meters)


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

import asyncio
import errno
import gc
import json
import os
from pathlib import Path

import pytest

from mepapp import guard
from mepapp.start import SETUP_BUTTON
from mepapp.store import Store
from support.rig import KEY, Rig, now, until


@pytest.fixture(autouse=True)
def _settings(board):
    config = {"meter": {"key": KEY.decode()}, "wifi": {"ssid": "home"}, "web": {"port": 0}}
    Path("config.json").write_text(json.dumps(config))


async def starved(board):
    """Wait until the watchdog has gone without for as long as it would bear."""
    while True:
        feeds = board.machine.feeds
        await asyncio.sleep(60)
        if board.machine.feeds == feeds:
            return


async def fed_throughout(board, seconds):
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(starved(board), seconds)


@pytest.mark.parametrize("fault", ["silent", "zeros", "echo"])
async def test_a_dead_line_is_not_a_stall(board, fault):
    async with board.app(Rig(faults={fault: True}, security="auto"), meter__register=True):
        await fed_throughout(board, 1500)


@pytest.mark.parametrize("task", ["polling", "the peripheral"])
async def test_a_task_that_hangs_starves_the_watchdog_and_is_named(board, task):
    async with board.app(meter__register=True) as app:
        await until(lambda: app.uplink.device.rounds > 5, 30)
        hung, name = (app.poller, "_cycle") if task == "polling" else (app.uplink.device, "_step")
        setattr(hung, name, asyncio.Event().wait)
        await asyncio.wait_for(starved(board), 780)
    board.machine.cause = board.machine.WDT_RESET
    status = board.app().status()
    assert (status["reset_cause"], status["last_error"]) == ("a crash", f"{task} made no progress")


async def test_a_crashing_output_restarts_alone(board):
    async with board.app(screen__type="ssd1306") as app:  # whose pins are missing
        await fed_throughout(board, 600)
        assert app.supervisor.restarts["screen"] > 5
        assert app.state.readings > 390
        assert app.status()["reset_cause"] == "power on"


async def test_loads_start_one_at_a_time_after_polling(board):
    async with board.app(screen__type="ssd1306", wifi__low_power=True) as app:
        await until(lambda: app.state.readings, 20)
        first_reading = now()
        assert not board.radios[0].on
        await until(lambda: app.supervisor.restarts, 10)
        assert first_reading + 0.9 < board.radios[0].switched_on_at < now() - 0.9
    assert board.radios[0].options == {"pm": "power save", "txpower": 8}


async def test_only_a_held_button_reopens_set_up(board):
    app = board.app()
    running = asyncio.create_task(app.run())
    await asyncio.sleep(10)
    board.radios[0].isconnected, board.radios[0].disconnect = bool, bool  # Wi-Fi is lost
    for seconds in (4, 4):
        board.machine.low.add(0)
        await asyncio.sleep(seconds)
        board.machine.low.clear()
        await asyncio.sleep(600)
    assert (running.done(), board.radios[1].on) == (False, False)
    board.machine.low.add(0)
    await asyncio.wait_for(running, 6)
    assert app.restart_reason == SETUP_BUTTON


async def test_a_button_that_is_stuck_does_nothing(board):
    board.machine.low.add(0)
    async with board.app() as app:
        await asyncio.sleep(60)
        assert not app.restart_reason


async def test_an_update_that_cannot_get_online_is_not_kept(board):
    Path("firmware").mkdir()
    Path("firmware/trial").touch()
    board.radios[0].isconnected, board.radios[0].disconnect = bool, bool
    app = board.app()
    await app.run()
    assert now() == pytest.approx(guard.LONGEST_TRIAL_MS / 1000, abs=2)
    assert (app.restart_reason, Path("firmware/current").exists()) == ("a failed update", False)


@pytest.mark.parametrize(("before", "kept"), [([], False), (["screen", "history"], True)])
async def test_an_update_must_leave_room_for_what_ran_before(board, monkeypatch, before, kept):
    Path("firmware").mkdir()
    Path("firmware/trial").touch()
    Store("state").save("update", {"version": 1, "left_out": before})
    monkeypatch.setattr(gc, "mem_free", lambda: 25_000, raising=False)
    async with board.app(screen__type="ssd1306") as app:
        await asyncio.sleep(100)
    assert (Path("firmware/current").exists(), not app.restart_reason) == (kept, kept)


def test_a_full_flash_gives_way_to_the_record(board, monkeypatch):
    Path("firmware").mkdir()
    Path("firmware/incoming").touch()
    rename = os.rename

    def unless_full(*paths):
        if Path("firmware/incoming").exists():
            raise OSError(errno.ENOSPC, "full")
        rename(*paths)

    monkeypatch.setattr(os, "rename", unless_full)
    board.system().note_crash("boom")
    assert board.system().error == "boom"


async def test_ctrl_c_saves_the_counts(board):
    async with board.app(meter__register=True) as app:
        await asyncio.sleep(20)
        app.uplink.ledger.data["counts"]["4"] = 77
        app.system.hand_over()
        assert json.loads(Path("state/uplink.json").read_text())["counts"] == {"4": 77}


def test_the_console_is_not_reset_in_mid_work(board):
    system = board.system()
    system.hand_over()
    assert board.machine.timeouts == [60_000, 86_400_000]
    board.machine.cause = board.machine.WDT_RESET
    assert (board.system().cause, board.system().crashes) == ("the console", 1)

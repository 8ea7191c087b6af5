import errno
import os
from pathlib import Path

import pytest

from support import ROOT
from support.home import ONLINE, PREPARING

SOURCES = [ROOT / "lib", ROOT / "firmware"]  # in which private names can be reached
NO_SCREEN = {"screen__type": "ssd1306", "screen__clock": 22, "screen__data": 21}  # nor any I2C
HANG = """
def hang(_, asyncio=modules["asyncio"]):
    return asyncio.Event().wait()
modules[{!r}].{} = hang
"""


@pytest.mark.parametrize("fault", ["silent", "zeros", "echo"])
def test_a_dead_line_is_not_a_stall(home, fault):
    home.configure(meter__register=True)
    home.until_it_reads()
    setattr(home.line.faults, fault, True)
    home.resets.clear()
    home.run(800)
    assert (home.resets, home.said("no progress")) == ([], [])


@pytest.mark.parametrize(
    ("task", "module", "method"),
    [
        ("polling", "mepapp.metering.poller", "Poller._cycle"),
        ("the peripheral", "mep.peripheral", "Peripheral._tell"),
    ],
)
def test_a_task_that_hangs_starves_the_watchdog_and_is_named(home, task, module, method):
    home.modules = SOURCES
    home.configure(**ONLINE, meter__register=True, meter__refresh_s=10)
    home.run(40)
    home.run(1, HANG.format(module, method))
    home.until(lambda: None in home.resets, 780, step=5)
    home.until_it_reads()
    status = home.get("/api/status")
    assert (status["reset_cause"], status["last_error"]) == ("a crash", f"{task} made no progress")


def test_a_crashing_output_restarts_alone(home):
    home.configure(**ONLINE, **NO_SCREEN)
    home.until_it_reads()
    home.start_afresh()
    home.run(300)
    status = home.get("/api/status")
    assert status["restarts"]["screen"] > 5
    assert len(home.readings) > 190
    assert (status["reset_cause"], home.resets) == ("power on", [])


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


def test_ctrl_c_saves_the_counts_and_stops_the_watchdog(home):
    home.configure(meter__register=True, inputs__pulses=[4])
    home.run(30)
    home.pulse(4, 7)
    assert home.stored("state/uplink.json")["counts"] != {"4": 7}
    home.run(300, "raise KeyboardInterrupt")
    assert (home.console[-1], home.resets) == (">>>", PREPARING)
    assert home.stored("state/uplink.json")["counts"] == {"4": 7}


def test_the_console_is_not_reset_in_mid_work(board):
    system = board.system()
    system.hand_over()
    assert board.machine.timeouts == [60_000, 86_400_000]
    board.machine.cause = board.machine.WDT_RESET
    assert (board.system().cause, board.system().crashes) == ("the console", 1)

"""The real watchdog, resets and littlefs. Most tests have a tiny firmware, which starts quickly."""

import json
import subprocess
import sys

import pytest

import mepsim
from mepcli.build import dist
from support.rig import KEY
from support.rp2040 import Board, board_name, image

NAME = board_name(image())


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    folder = tmp_path_factory.mktemp("build")
    dist.build(NAME, folder)
    return {
        p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()
    }


def running(build, body):
    """A board whose firmware is only this body of `main(system)`."""
    files = {name: data for name, data in build.items() if "mepboot" in name or "/" not in name}
    source = f"import time\ndef main(system):\n print('\\nup by', system.cause)\n {body}"
    return Board(
        image(), files | {"lib/mepapp/__init__.py": b"", "lib/mepapp/start.py": source.encode()}
    )


def starts(board):
    return [text.removeprefix("up by ") for _, text in board.lines if text.startswith("up by ")]


def test_a_long_block_is_borne_and_a_hang_is_not(build):
    with running(build, "time.sleep(40); system.feed(); time.sleep(1000)") as board:
        board.run_until(lambda: board.resets, 110)
        assert board.now == pytest.approx(40 + 60, abs=4)
        board.run(3)
        assert starts(board) == ["power on", "the watchdog"]


def test_ctrl_c_stops_the_watchdog(build):
    with running(build, "time.sleep(1000)") as board:
        board.run_until(lambda: starts(board), 5)
        board.execute("pass")
        board.type("\x04")  # a soft reset, which ends every timer
        board.run_until(lambda: len(starts(board)) == 2, 5)
        board.execute("pass")
        board.run(120)
        assert (board.resets, starts(board)) == (0, ["power on", "the console"])


def test_crashes_end_in_a_safe_mode_that_mpremote_reaches(build):
    with running(build, "raise ValueError('broken')") as board:
        board.run_until(lambda: "safe mode" in board.console, 30)
        board.run(70)
        assert (board.resets, starts(board)) == (4, ["power on"] + ["a crash"] * 3)
        with board.serial_port() as port:
            command = [sys.executable, "-m", "mpremote", "connect", port, "cat", "state/boot.json"]
            record = json.loads(subprocess.check_output(command, timeout=120))
    assert record["error"] == "ValueError: broken"


def test_the_history_with_small_integers(build):
    sim = mepsim.Meter("ct", history_days=2)
    heat = sim.mbus.add("heat")
    code = f"""
import asyncio, board, mep
from mepapp.platform.uart import BoardPort
async def main():
    port = BoardPort(board, 9600)
    port.power(True)
    port.enable(True)
    meter = await mep.connect(port, {KEY!r}, security="digest")
    async for interval in meter.profile(days=0.1):
        print(interval.to_json())
    print(mep.Reading((await meter.mbus.latest(await meter.mbus.device(1))).values()).to_json())
asyncio.run(main())
"""
    files = {name: data for name, data in build.items() if name != "main.py"}
    with Board(image(), files, mepsim.Line(sim)) as board:
        *intervals, read = map(json.loads, board.execute(code).splitlines())
    assert [each["energy_import_wh"] for each in intervals] == [
        10 * each.values[0] for each in sim.logged()[-10:]
    ]
    assert read["mbus1_energy_wh"] == heat.reads[-1].energy_wh

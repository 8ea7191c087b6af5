"""The emulated board does what the tests of the firmware rely on."""

import json
import subprocess
import sys

import pytest

import mepsim
from mepcli.build import dist
from support.rp2040 import Board, DeviceError, board_name, image

CONFIG = {
    "meter": {"key": "emulated-mep-key", "security": "digest"},
    "console": {"format": "json"},
}
SAYS_WHY = {"main.py": b"import machine, time\ntime.sleep(0.2)\nprint('up', machine.reset_cause())"}
POWER_ON, WATCHDOG = "up 1", "up 3"


@pytest.fixture
def board():
    with Board(image()) as board:
        yield board


def starts(board):
    return [text[-4:] for _, text in board.lines if text.endswith((POWER_ON, WATCHDOG))]


def test_the_repl_runs_code_and_reports_exceptions(board):
    assert board.execute("print(6 * 7)") == "42\n"
    assert board.execute(f"print(len('{'x' * 3000}'))") == "3000\n"
    with pytest.raises(DeviceError, match=r"(?s)Traceback.*ZeroDivisionError"):
        board.execute("1 / 0")


def test_a_timeout_shows_the_console(board):
    with pytest.raises(TimeoutError, match="MicroPython v"):
        board.run_until(lambda: False, 2)
    assert board.now == pytest.approx(2)


def test_lines_carry_the_time_that_the_board_keeps(board):
    board.execute("import time\nprint('\\na')\ntime.sleep(5)\nprint('b')")
    times = {text: at for at, text in board.lines}
    assert times["b"] - times["a"] == pytest.approx(5, abs=0.01)


def test_urandom_varies_and_follows_the_seed():
    code = "import os\nprint(os.urandom(8).hex(), os.urandom(8).hex())"
    first, again, other = (Board(image(), seed=seed).execute(code).split() for seed in (1, 1, 2))
    assert first == again
    assert len({*first, *other}) == 4


def test_files_cross_in_both_directions():
    with Board(image(), {"a/b/given": b"abc"}) as board:
        board.execute("with open('made', 'w') as f: f.write(open('a/b/given').read() * 3000)")
        assert board.files() == {"a/b/given": b"abc", "made": b"abc" * 3000}


def test_pins(board):
    assert board.output(5) is None
    board.execute("from machine import Pin\ngiven = Pin(4, Pin.IN)")
    for level in (True, False):
        board.set_input(4, level)
        board.execute("Pin(5, Pin.OUT, value=given())")
        assert board.output(5) is level


@pytest.mark.parametrize("cause", ["machine.reset()", "machine.WDT(timeout=500)"])
def test_a_reset_keeps_the_flash(cause):
    with Board(image(), SAYS_WHY) as board:
        board.run_until(lambda: starts(board), 5)
        board.execute("with open('kept', 'w') as f: f.write('yes')")
        board.type(cause + "\r")
        board.run(20)
        assert board.resets == 1
        board.power_cycle()
        board.run(2)
        assert starts(board) == [POWER_ON, WATCHDOG, POWER_ON]
        assert board.execute("print(open('kept').read())") == "yes\n"


@pytest.mark.parametrize(("baud", "echoed"), [(9600, 300), (19200, 0)])
def test_the_uart_takes_wire_time_and_needs_the_right_rate(baud, echoed):
    line = mepsim.Line(mepsim.Meter(), faults=mepsim.Faults(echo=True))
    with Board(image(), line=line) as board:
        board.execute(
            "import time\nfrom machine import UART, Pin\nPin(3, Pin.OUT, value=1)\n"
            f"uart = UART(0, {baud}, tx=Pin(0), rx=Pin(1), txbuf=512, rxbuf=512)"
        )
        assert line.transceiver_powered
        assert not line.enabled
        sent_at = board.now
        code = "uart.write(b'U' * 300)\ntime.sleep(1)\nprint(uart.any())"
        assert int(board.execute(code)) == echoed
        if echoed:
            assert board.last_rx_at - sent_at == pytest.approx(300 / 960, abs=0.02)


def test_mpremote_copies_runs_and_resets(board, tmp_path):
    data = bytes(range(256)) * 8
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "data").write_bytes(data)

    def mpremote(*words):
        command = [sys.executable, "-m", "mpremote", "connect", port, *words]
        return subprocess.check_output(command, cwd=tmp_path, text=True, timeout=120)

    with board.serial_port() as port:
        mpremote("cp", "-r", "lib", ":")
        assert mpremote("exec", "print(6 * 7)") == "42\n"
        mpremote("reset")
    board.run_until(lambda: board.resets, 1)
    assert board.files() == {"lib/data": data}


def test_the_firmware_prints_a_true_reading(tmp_path):
    dist.build(board_name(image()), tmp_path)
    (tmp_path / "config.json").write_text(json.dumps(CONFIG))
    meter = mepsim.Meter()
    truths = []
    meter.on_request.append(lambda _: truths.append(meter.truth()))
    with Board(image(), tmp_path, mepsim.Line(meter)) as board:
        printed = board.run_until(lambda: [t for _, t in board.lines if t.startswith("{")], 30)
    reading = json.loads(printed[0])
    for name in set(meter.truth()) - {"time"}:
        assert reading[name] in [truth[name] for truth in truths], name

"""Contacts on a stock image, while it writes its flash without a pause."""

import ast
import inspect

import pytest

from mepapp.platform import contacts
from support.rp2040 import Board, board_name, image

PINS = list(range(6, 14))  # the last gets no state machine, and is counted as on an ESP32
START = f"import inputs, time\nfound = inputs.contacts({PINS}, 20)\n"
READ = "print([each.read() for each in found])"
WRITE = """
until = time.ticks_ms() + {ms}
while time.ticks_ms() < until:
    with open("busy", "wb") as file:
        file.write(bytes({size}))
"""
CPU_HZ = 125e6
CATCH_UP_NS = 50_000


def pulse(closed_ms, open_ms):
    """(level, milliseconds), with a bounce at each end."""
    return [(0, 0.3), (1, 0.7), (0, closed_ms), (1, 0.7), (0, 0.3), (1, open_ms)]


def play(board, steps):
    """By the chip's own alarms, which also ring in the middle of an erase."""
    at_ms = 100
    for level, ms in steps:

        def drive(level=level):
            for pin in PINS:
                board._chip.rp2040.gpio[pin].set_input_value(bool(level))

        board._chip.clock.create_alarm(drive).schedule(at_ms * 1e6)
        at_ms += ms
    return round(at_ms)


def keep_pio_running(board):
    """rp2040py steps a PIO along with the processor. A real one runs on through an erase."""
    chip = board._chip
    origins = {pio: pio.cycle_fp / 256 - chip.now * CPU_HZ for pio in chip.rp2040.pio}

    def catch_up():
        for pio, origin in origins.items():
            owed = int(origin + chip.now * CPU_HZ - pio.cycle_fp / 256)
            if owed > 0 and not pio.stopped:
                pio.advance(owed)
        alarm.schedule(CATCH_UP_NS)

    alarm = chip.clock.create_alarm(catch_up)
    catch_up()


def started(level=1, first=""):
    board = Board(image(), {"inputs.py": inspect.getsource(contacts).encode()})
    for pin in PINS:
        board.set_input(pin, level)
    board.execute(first + START)
    keep_pio_running(board)
    return board


def read(board):
    return ast.literal_eval(board.execute(READ))


def test_the_pio_loses_nothing_and_counts_no_glitch():
    board = started()
    ms = play(board, [*pulse(22, 22), (0, 5), (1, 5)] * 15)
    board.execute(WRITE.format(ms=ms, size=20_000))
    assert read(board)[:7] == [(False, 15)] * 7


@pytest.mark.parametrize("closed_ms", [30, 100])
def test_every_input_counts_pulses_that_an_erase_hides(closed_ms):
    board = started()
    ms = play(board, pulse(closed_ms, 173) * 8)
    board.execute(WRITE.format(ms=ms, size=5000))
    assert read(board) == [(False, 8)] * 8


def test_at_rest_glitches_do_not_count_and_nor_does_being_closed_at_the_start():
    board = started(level=0)
    assert read(board) == [(True, 0)] * 8
    glitches = [(0, 0.01), (1, 40), (0, 15), (1, 40)]
    board.run(play(board, [(1, 40), *glitches * 3, *pulse(25, 25), (0, 30)]) / 1000)
    assert read(board) == [(True, 2)] * 8


RADIO = "import network\nradio = network.WLAN(network.STA_IF)\nradio.active(True)\n"


@pytest.mark.parametrize("radio_first", [True, False])
def test_the_radio_keeps_a_state_machine(radio_first):
    if board_name(image()) != "pico_w":
        pytest.skip("this image has no radio")
    board = started(first=RADIO * radio_first)
    assert board.execute(RADIO + "print(radio.active(), len(inputs._counted))") == "True 7\n"
    board.run(play(board, pulse(25, 25) * 2) / 1000)
    assert read(board) == [(False, 2)] * 8

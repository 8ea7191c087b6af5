"""Offers a board's console to other programs on a pseudo-terminal."""

import os
import select
import threading
import time
import tty
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

_STEP_S = 0.005


@contextmanager
def serve(board, received):
    """`received` is the buffer in which the board's output gathers."""
    ours, theirs = os.openpty()
    done = threading.Event()
    try:
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        with ThreadPoolExecutor(1) as pool:
            relay = pool.submit(_relay, board, received, ours, done)
            try:
                yield os.ttyname(theirs)
            finally:
                done.set()
                relay.result()
    finally:
        os.close(ours)
        os.close(theirs)


def _relay(board, received, port, done):
    """An idle board is held to real time, which is what the other program goes by."""
    shown = len(received)
    while not done.is_set():
        step_ends = time.monotonic() + _STEP_S
        board.run(_STEP_S)
        if shown < len(received):
            with suppress(BlockingIOError):
                shown += os.write(port, received[shown:])
        if select.select([port], [], [], max(0, step_ends - time.monotonic()))[0]:
            board.type(os.read(port, 4096))

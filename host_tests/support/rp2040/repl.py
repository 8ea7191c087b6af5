"""Runs code on a board through its raw REPL."""

import re

_INTERRUPT = b"\r\x03\x03"
_ENTER_RAW, _LEAVE_RAW, _RUN = b"\r\x01", b"\x02", b"\x04"
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_RESULT = re.compile(rb"OK(.*?)\x04(.*?)\x04>", re.DOTALL)
_RETRY_S = 0.25


class DeviceError(Exception):
    """An exception on the board. Its text is the traceback."""


def execute(board, received, code, within_s):
    """`received` is the buffer in which the board's output gathers."""
    deadline = board.now + within_s
    start = len(received)
    retry_at = board.now

    def at_prompt():
        nonlocal retry_at
        if received.find(_RAW_PROMPT, start) >= 0:
            return True
        if board.now >= retry_at:  # a board that is starting ignores the interrupt
            retry_at = board.now + _RETRY_S
            board.type(_INTERRUPT + _ENTER_RAW)
        return False

    board.run_until(at_prompt, within_s)
    start = len(received)
    board.type((code or "pass").encode() + _RUN)
    result = board.run_until(lambda: _RESULT.search(received, start), deadline - board.now)
    output, error = (
        text.decode(errors="replace").replace("\r\n", "\n") for text in result.groups()
    )
    start = len(received)
    board.type(_LEAVE_RAW)
    board.run_until(lambda: received.find(b">>> ", start) >= 0, within_s)
    if error:
        raise DeviceError(error)
    return output

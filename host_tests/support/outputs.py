"""The outputs in a process of their own, on either runtime, fed with made-up readings."""

import contextlib
import json
import subprocess
import sys

import pytest

from . import micropython

RUNTIMES = ["cpython", pytest.param("micropython", marks=micropython.needs_micropython)]


@contextlib.contextmanager
def running(runtime, document, speed=1, folders=()):
    """Its clock goes `speed` times as fast as real time. It ends by itself after two minutes."""
    arguments = [micropython.DEVICE / "hand_fed.py", json.dumps(document), str(speed)]
    with subprocess.Popen(
        [sys.executable, *arguments] if runtime == "cpython" else micropython.command(*arguments),
        env=micropython.environment(*folders),
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def told(process, part):
    """The next line of its log that is about that part."""
    lines = (line.strip() for line in process.stderr if line.startswith("mep: " + part))
    return next(lines, "it has ended")

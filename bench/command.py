"""How long the `mep` command takes to start."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from . import Result

RUNS = 9
HELP_S = 0.25


def command() -> Iterator[Result]:
    seconds = _start_s("--help")
    yield Result(f"mep --help, in under {HELP_S} s", f"{seconds:.3f} s", seconds < HELP_S)
    yield Result("mep read --help, which loads that command", f"{_start_s('read', '-h'):.3f} s")


def _start_s(*arguments: str) -> float:
    """The median, with the modules compiled beforehand, as they are in an installed package."""
    times = []
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        for _ in range(1 + RUNS):
            start = time.perf_counter()
            subprocess.check_output([sys.executable, "-m", "mepcli", *arguments], env=environment)
            times.append(time.perf_counter() - start)
    return statistics.median(times[1:])

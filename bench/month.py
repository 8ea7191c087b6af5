"""Thirty simulated days."""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from mepcli.build import dist
from support import month as long_run

from . import Result

DAYS = 30
WEEK = 7 * 24  # hourly samples, which differ by some KB with what is under way


def month() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        dist.build("unix", Path(folder), readable=True)
        run = long_run.live(Path(folder, "lib"), 24 * DAYS, trouble_every_s=6 * 3600)
    requests = run.end["counters"]["requests"]
    troubles = ", ".join(f"{count} {kind}" for kind, count in run.troubles.items())
    yield Result(
        f"{DAYS} days on MicroPython, with {troubles}",
        f"{len(run.wrong)} of {run.values} values wrong in {requests} requests",
        not (run.wrong or run.end["crash"]) and run.values > 0,
    )
    yield Result(
        "its posts", f"{len(run.lost)} of {len(run.queued)} lost or repeated", not run.lost
    )
    early, late = statistics.median(run.heaps[24 : 24 + WEEK]), statistics.median(run.heaps[-WEEK:])
    yield Result(
        "its heap",
        f"{early / 1024:.1f} KB on days 2 to 8, {late / 1024:.1f} KB on the last seven",
        late - early < 4096,
    )

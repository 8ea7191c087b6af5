"""Thirty simulated days."""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from mepcli import dist
from support import month as long_run

from . import Result

DAYS = 30


def month() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        dist.build("unix", Path(folder))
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
    early, late = statistics.median(run.heaps[24:72]), statistics.median(run.heaps[-48:])
    yield Result(
        "its heap",
        f"{early / 1024:.1f} KB on days 2 and 3, {late / 1024:.1f} KB on the last two",
        late - early < 1024,
    )

"""Reading a meter: time on the wire, heap, and a long run over a damaged line."""

import asyncio
import json
import statistics
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import serial

import mep
import mepsim
from mep.channel import MODES
from mepcli.build import dist
from mepsim import serve, virtual
from support import micropython
from support import soak as soaking
from support.rig import KEY

from . import Result

EXCHANGES = 100_000
# The request, the reply and one pause of a 220-byte read under the digest, at 9600 baud.
BT28_WIRE_MS = (22 + 233) * 10_000 / 9600 + 25


def wire() -> Iterator[Result]:
    async def measure() -> float:
        async with serve.on_pty(mepsim.Line(mepsim.Meter())) as device:
            with serial.Serial(device) as port:
                meter = await mep.connect(port, KEY, security="digest")
                times = []
                for _ in range(21):
                    await asyncio.sleep(0.11)
                    start = time.perf_counter()
                    await meter.present()
                    times.append(time.perf_counter() - start)
        return 1000 * statistics.median(times[1:])

    ms = asyncio.run(measure())
    yield Result(
        "BT28 read over a pty, in real time",
        f"{ms:.1f} ms, {ms / BT28_WIRE_MS - 1:+.1%} on its wire time of {BT28_WIRE_MS:.1f} ms",
        abs(ms / BT28_WIRE_MS - 1) <= 0.05,
    )


def heap() -> Iterator[Result]:
    config = {"meter": {"key": KEY.decode()}, "console": {"format": "off"}}
    line = mepsim.Line(mepsim.Meter(), faults=mepsim.Faults(damage=0.05))
    with tempfile.TemporaryDirectory() as folder:
        dist.build("unix", Path(folder), readable=True)
        told = micropython.lockstep(
            "firmware.py", line, 7200, json.dumps(config), folders=[Path(folder, "lib")]
        )
    early, late = (
        statistics.median(event["heap"] for now, event in told[:-1] if start < now < start + 600)
        for start in (3000, 6600)  # until then, code is still loaded on its first use
    )
    yield Result(
        "firmware's heap on 64-bit MicroPython",
        f"{early / 1024:.1f} KB after an hour, {late / 1024:.1f} KB after two",
        late - early < 1024,
    )


def soak() -> Iterator[Result]:
    runs = list(product(mepsim.PROFILES, MODES))
    total: Counter[str] = Counter()
    for seed, (profile, mode) in enumerate(runs):
        total.update(virtual.run(soaking.soak(-(-EXCHANGES // len(runs)), seed, profile, mode)))
    yield Result(
        "damaged line",
        "{exchanges} exchanges, {damaged} damaged; {readings} readings, {given_up} given up;"
        " {wrong} of {values} values wrong".format(**total),
        total["wrong"] == 0 and total["readings"] > 0,
    )

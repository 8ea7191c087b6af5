"""Many readings over a damaged line, each held against the meter's model."""

import asyncio

import mep

from .rig import Rig, Truths

LONGEST_READING_S = 120


async def soak(exchanges, seed, profile, security):
    """Counts of what happened. A reading that hangs raises TimeoutError."""
    rig = Rig(profile, seed=seed, security=security, faults={"damage": 0.2}, chunk=64)
    truths = Truths(rig.sim)
    counts = {"readings": 0, "values": 0, "wrong": 0, "given_up": 0}
    while rig.line.exchanges < exchanges:
        try:
            reading = await asyncio.wait_for(rig.meter.read(), LONGEST_READING_S)
        except mep.LineError:
            counts["given_up"] += 1
            continue
        counts["readings"] += 1
        counts["values"] += len(reading.raw.keys() & truths.recent[-1].keys())
        counts["wrong"] += len(truths.wrong(reading))
    return counts | {"exchanges": rig.line.exchanges, "damaged": rig.line.damaged}

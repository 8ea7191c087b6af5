"""Reads the profile, the logs and a sub-meter. Given days, only that profile, and its peak heap."""

import asyncio
import gc
import sys

import lockstep

import mep


async def collect(log, name):
    values = []
    async for entry in log:
        values.append(entry.get(name))
    return values


async def main(days):
    meter = await mep.connect(lockstep.Port(), "emulated-mep-key")
    told = {"intervals": 0, "peak": 0}
    async for interval in meter.profile(days):
        told["intervals"] += 1
        told["last"] = interval.raw
        if days:
            gc.collect()
            told["peak"] = max(told["peak"], gc.mem_alloc())
    if not days:
        told["events"] = await collect(meter.log("events"), "code")
        told["self_reads"] = await collect(meter.log("self-reads"), "energy_import_wh")
        told["outages"] = len(await collect(meter.log("outages"), "end_local_time"))
        told["quality"] = (await meter.power_quality()).raw
        told["alarms"] = await meter.alarms()
        told["heat"] = (await meter.mbus.latest(await meter.mbus.device(1))).values()
    lockstep.tell(told)


asyncio.run(main(int(sys.argv[1]) if sys.argv[1:] else None))

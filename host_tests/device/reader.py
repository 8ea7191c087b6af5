"""Reads ET03 again and again under TLS, and tells each outcome."""

import asyncio
import sys

import lockstep

import mep


async def main(key, engine, count):
    meter = mep.attach(lockstep.Port(), key, security="tls")
    meter.channel.tls_engine = None if engine == "best" else engine
    for _ in range(int(count)):
        await meter.channel.resynchronise()
        try:
            lockstep.tell([(await meter.client.read(2051, 0, 10)).decode(), meter.channel.engine])
        except mep.MepError as error:
            lockstep.tell([error.kind, None])


asyncio.run(main(*sys.argv[1:]))

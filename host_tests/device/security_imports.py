"""Reads a table, and tells how each module of mep.security came to be imported."""

import asyncio
import builtins
import sys

import lockstep

import mep
import mep.security
from mep.link import Link

PACKAGE = "mep.security."
real = builtins.__import__
under_way = []
found = {"nested": [], "verifying": [], "late": []}
verifying = started = False


def ours():
    return {name[len(PACKAGE) :] for name in sys.modules if name.startswith(PACKAGE)}


def watching(name, *rest):
    before = ours()
    under_way.append(name)
    try:
        return real(name, *rest)
    finally:
        under_way.pop()
        for kind, holds in (("nested", under_way), ("verifying", verifying), ("late", started)):
            if holds:
                found[kind] += sorted(ours() - before)


class WatchedLink(Link):
    async def exchange(self, body, verify):
        def watched(reply):
            global verifying
            verifying = True
            try:
                return verify(reply)
            finally:
                verifying = False

        return await super().exchange(body, watched)


async def main(key, mode, when):
    global started
    meter = mep.attach(lockstep.Port(), key, security=mode)
    meter.channel.link = WatchedLink(meter.link.stream, meter.link.clock)
    builtins.__import__ = watching
    if when == "ahead":
        mep.security.load(mode)
    started = True
    await meter.client.read(2051, 0, 10)
    lockstep.tell(dict(found, loaded=sorted(ours()), engine=meter.channel.engine))


if sys.argv.pop() == "portable":
    sys.modules["tls"] = object()
asyncio.run(main(*sys.argv[1:]))

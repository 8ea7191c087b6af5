"""Plays the client's side of the guide's TLS session. Runs on both runtimes."""

import asyncio
import json
import sys

import mep

try:
    from vectors import Replay
except ImportError:
    from .vectors import Replay


async def replay(vectors):
    session = vectors["tls"]
    stream = Replay(session["exchanges"])
    meter = mep.attach(
        stream,
        vectors["key"],
        security="tls",
        key_type="advanced",
        client_id=session["client_id"],
        random=lambda _: bytes.fromhex(session["client_random"]),
    )
    meter.channel.tls_engine = "portable"
    data = await meter.client.read(2118, 142, 1)
    return {"requests": stream.requests, "data": data.hex()}


if __name__ == "__main__":
    with open(sys.argv[1]) as file:
        print(json.dumps(asyncio.run(replay(json.load(file)))))

"""Polling under MicroPython with a stalled browser, a flood of connections and a dead broker."""

import asyncio
import contextlib
import json
import socket
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mepsim
from mepcli.build import dist
from mepsim import serve
from support import micropython
from support.rig import KEY, free_port

from . import Result

SECONDS = 90
SETTLING = 15
HEAP = "640K"
REQUESTS = (
    b"GET /api/readings HTTP/1.1\r\n\r\n",
    b"GET /metrics HTTP/1.1\r\n\r\n",
    b"",
    b"x" * 20_000,  # more than a head may have
)


async def _stall(port: int, held: list[socket.socket]) -> None:
    """Ask for the stream, and never read it."""
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
    client.connect(("127.0.0.1", port))
    client.send(b"GET /api/stream HTTP/1.1\r\n\r\n")
    held.append(client)


async def _flood(port: int, request: bytes, made: list[int]) -> None:
    while True:
        with contextlib.suppress(OSError, TimeoutError):
            async with asyncio.timeout(0.5):
                reader, writer = await asyncio.open_connection("127.0.0.1", port)
                made[0] += 1
                with contextlib.closing(writer):
                    writer.write(request)
                    await reader.read()
        await asyncio.sleep(0.05)


async def _besiege(folder: Path) -> tuple[list[Any], int]:
    web, p1 = free_port(), free_port()
    async with serve.on_pty(mepsim.Line(mepsim.Meter())) as device:
        config = {
            "meter": {"key": KEY.decode(), "port": device},
            "console": {"format": "off"},
            "web": {"port": web},
            "p1": {"port": p1},
            "mqtt": {"url": f"mqtt://127.0.0.1:{free_port()}"},
        }
        process = await asyncio.create_subprocess_exec(
            *micropython.command(micropython.DEVICE / "besieged.py", json.dumps(config), heap=HEAP),
            env=micropython.environment(folder / "lib"),
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.DEVNULL,
        )
        assert process.stdout
        held: list[socket.socket] = []
        made, floods, samples = [0], [], []
        try:
            for second in range(SECONDS):
                samples.append(json.loads(await process.stdout.readline()))
                if second == 5:
                    await _stall(web, held)
                    await _stall(p1, held)
                    floods = [asyncio.create_task(_flood(web, each, made)) for each in REQUESTS * 3]
        finally:
            for task in floods:
                task.cancel()
            for client in held:
                client.close()
            process.kill()
            await process.wait()
    return samples[SETTLING:], made[0]


def siege() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        dist.build("unix", Path(folder), readable=True)
        samples, connections = asyncio.run(_besiege(Path(folder)))
    (start, before, *_), (end, after, _, crash) = samples[0], samples[-1]
    period = (end - start) / 1000 / (after - before)
    third = len(samples) // 3
    early, late = (min(s[2] for s in part) / 1024 for part in (samples[:third], samples[-third:]))
    yield Result(
        f"under siege by {connections} connections",
        f"a reading every {period:.2f} s; heap {early:.1f} KB, then {late:.1f} KB; crash: {crash}",
        period < 1.55 and late - early < 8 and crash is None,
    )

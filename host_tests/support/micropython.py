"""Running device code under MicroPython's unix port."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from . import ROOT

DEVICE = ROOT / "host_tests" / "device"
BINARY = shutil.which("micropython", path=Path(sys.executable).parent) or shutil.which(
    "micropython"
)
needs_micropython = pytest.mark.skipif(not BINARY, reason="MicroPython's unix port is missing")


def command(*arguments, heap="1M"):
    return [BINARY, "-X", f"heapsize={heap}", *map(str, arguments)]


def environment(*folders):
    """Imports come from `folders`, by default the sources."""
    folders = folders or (ROOT / "lib", ROOT / "firmware")
    return {**os.environ, "MICROPYPATH": ":".join(map(str, (".frozen", *folders, DEVICE)))}


def run(script, *arguments, heap="1M", folders=()):
    """Run a script of host_tests/device, and return its last line as JSON."""
    done = subprocess.run(
        command(DEVICE / script, *arguments, heap=heap),
        env=environment(*folders),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def lockstep(script, line, *arguments, heap="1M", folders=(), cwd=None, on_event=None, keep=True):
    """Run a script against an emulated line, both in the script's virtual time.

    Returns what it gave to `lockstep.tell`, as (seconds, value). `on_event` hears each at once.
    Without `keep`, only the last is returned.
    """
    told = []
    scratch = tempfile.TemporaryDirectory()
    origin = line.meter.now
    with (
        scratch,
        subprocess.Popen(
            command(DEVICE / script, *arguments, heap=heap),
            env=environment(*folders),
            cwd=cwd or scratch.name,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as process,
    ):
        other = []
        for text in process.stdout:
            if not text.startswith("@"):
                other.append(text)
                continue
            verb, ms, rest = text[1:].rstrip("\n").split(" ", 2)
            now = origin + int(ms) / 1000
            if verb == "read":
                data, due = line.read(now), line.next_due(now, 64)
                wait = -1 if due is None else max(int((due - now) * 1000 + 0.999), 1)
                print(wait, data.hex(), file=process.stdin, flush=True)
            elif verb == "write":
                line.write(now, bytes.fromhex(rest))
            elif verb == "tell":
                told.append((now - origin, json.loads(rest)))
                del told[: 0 if keep else -1]
                if on_event:
                    on_event(*told[-1])
            else:
                getattr(line, verb)(now, rest == "True")
    assert process.returncode == 0, "".join(other)
    return told

"""The client or the firmware, wired to an emulated meter in memory."""

import asyncio
import random
import tempfile
from dataclasses import replace

import mep
import mepsim
from mepapp.desktop import Desktop
from mepapp.settings import Settings
from mepcli.emulation.emulated import EmulatedPort
from mepcli.meter.port import free_tcp_port

KEY = mepsim.DEFAULT_BASIC_KEY


def capable(profile, security):
    """The profile, with firmware that has TLS if that is the mode under test."""
    profile = mepsim.PROFILES.get(profile, profile) if isinstance(profile, str) else profile
    if security != "tls" or profile.since(4, 60):
        return profile
    return replace(profile, firmware=(4, 60, 3), backward_compatible=not profile.multiple_clients)


class Rig:
    """`sim` is the emulated meter, `line` the wire to it, and `meter` our client's view."""

    default_security = "digest"

    def __init__(self, profile="gen3.7", *, sim=None, port=1, seed=0, chunk=16, **options):
        faults = options.pop("faults", {})
        mode = options.get("security", self.default_security)
        self.sim = sim or mepsim.Meter(capable(profile, mode), seed=seed)
        if self.default_security == "tls" and not self.sim.profile.since(4, 60):
            self.sim.reconfigure(capable(self.sim.profile, mode))
        self.security = options.get("security", "auto")
        self.line = mepsim.Line(self.sim, port=port, faults=mepsim.Faults(**faults), seed=seed)
        self.faults = self.line.faults
        self.port = EmulatedPort(self.line, chunk=chunk)
        options = {"key": KEY, "security": mode, **options}
        self.meter = mep.attach(self.port, random=random.Random(seed).randbytes, **options)
        self.client = self.meter.client
        self.counters = self.meter.link.counters

    def app(self, state=None, **overrides):
        """The firmware on this line. Name a setting with __ for its dot."""
        given = {"meter.key": KEY, "meter.security": self.security, "console.format": "off"}
        given |= {name.replace("__", "."): value for name, value in overrides.items()}
        if not state:
            self._scratch = tempfile.TemporaryDirectory()
        return Desktop(Settings({}, given), self.port, None, str(state or self._scratch.name))

    def tamper(self, direction, change, times=1):
        """Pass the next frames in one direction through `change`. None loses a frame."""
        left = [times]

        def script(which, _index, frame):
            if which != direction or not left[0]:
                return frame
            left[0] -= 1
            return change(frame)

        self.line.script = script


class Truths:
    """What the meter's model held whenever it served a request."""

    def __init__(self, sim):
        self.recent = []
        sim.on_request.append(lambda _: self.recent.append(sim.truth()))

    def wrong(self, reading):
        """The values that the meter never had since the last call."""
        recent, self.recent = self.recent, []
        return {
            name: value
            for name, value in reading.items()
            if name in recent[-1] and all(truth.get(name) != value for truth in recent)
        }


class Scripted:
    """A stream that answers each write with the next of `replies`, at once."""

    def __init__(self, replies):
        self.replies = iter(replies)
        self.written = []
        self.pending = b""

    def write(self, data):
        self.written.append(bytes(data))
        self.pending += next(self.replies, b"")

    async def read(self, timeout_ms):
        if not self.pending:
            await asyncio.sleep(timeout_ms / 1000)
        data, self.pending = self.pending, b""
        return data


def free_port():
    return free_tcp_port(None, 0)


def now():
    return asyncio.get_running_loop().time()


async def until(condition, within):
    """Wait for `condition()`, and return how many seconds that took."""
    start = now()
    while not condition():
        assert now() - start < within, f"not within {within} s"
        await asyncio.sleep(0.05)
    return now() - start

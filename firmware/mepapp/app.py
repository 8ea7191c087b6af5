"""The run stage's parts, once they are started, and how they are doing."""

from mepapp import VERSION
from mepapp.metering import Line
from mepapp.metering.poller import Poller
from mepapp.metering.state import State
from mepapp.platform.supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import Any

    from mep.runtime import Clock
    from mepapp.figures import Figures
    from mepapp.metering import Port
    from mepapp.outputs.grid import Feed
    from mepapp.owner.updates import Updates
    from mepapp.plan import Meter, Reads
    from mepapp.platform.http import Route
    from mepapp.platform.storage import Store
    from mepapp.platform.wifi import Wifi
    from mepapp.prices import Inbox
    from mepapp.settings.parts import LineSettings
    from mepapp.uplink.service import Uplink
    from mepboot.system import System


class App:
    """No part is handed this. What differs on a board and a PC is in `onboard` and `desktop`."""

    figures: "Figures"
    store: "Callable[[], Store]"
    new_plan: "Callable[[], Awaitable[tuple[Meter, Reads]]]"  # for the meter as it is now
    updates: "Callable[[], Updates] | None"
    postponed = ""  # the part that is not started this time

    def __init__(self, line: "LineSettings", port: "Port", clock: "Clock") -> None:
        self.clock = clock
        self.notes: dict[str, str] = {}  # how each part is doing
        self.routes: dict[str, Route] = {}  # that other parts add to the web server's
        self.supervisor = Supervisor(clock)
        self.state = State(clock)
        self.poller = Poller(Line(line, port, clock), self.state, line["refresh_ms"], self.new_plan)
        self.channel = self.poller.line.channel
        self.started = clock.now()
        self.uplink: Uplink | None = None
        self.inbox: Inbox | None = None
        self.feed: Feed | None = None
        self.system: System | None = None
        self.wifi: Wifi | None = None

    async def run(self) -> str:
        """Let the parts that were started run until the stage ends, and return why it has."""
        try:
            return await self.supervisor.ended()
        finally:
            await self.stop()

    async def stop(self) -> None:
        await self.supervisor.stop()
        if self.uplink:
            self.uplink.close()

    def online(self) -> bool:
        return not self.wifi or self.wifi.online

    def status(self) -> "dict[str, Any]":
        """It holds no key, password or reading."""
        problem, channel, system = self.state.problem, self.channel, self.system
        return {
            "version": VERSION,
            "uptime_s": (self.clock.now() - self.started) // 1000,
            "live": self.state.live,
            "reason": self.state.reason,
            "problem": problem and str(problem),
            "advice": problem and problem.advice,
            "security": channel.mode,
            "engine": channel.engine,
            "registration": self.uplink and self.uplink.device.status,
            "link": channel.link.counters,
            "recovery": self.poller.line.remedies,
            "restarts": self.supervisor.restarts,
            "reset_cause": system and system.cause,
            "last_error": self.supervisor.last_error or (system and system.error) or None,
            "radio_memory": self.wifi and self.wifi.memory,
            "outputs": self.notes,
            "askers": self.feed and self.feed.askers(),
        }

"""The run stage's parts, once they are wired, and how they are doing."""

from mepapp import VERSION
from mepapp.metering.state import State
from mepapp.platform.supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable, Generator
    from typing import Any

    from mep.channel import Channel
    from mep.runtime import Clock
    from mepapp.figures import Figures
    from mepapp.metering.poller import Poller
    from mepapp.outputs.grid import Feed
    from mepapp.owner.updates import Updates
    from mepapp.platform.http import Request
    from mepapp.platform.storage import Store
    from mepapp.prices import Inbox
    from mepapp.uplink.service import Uplink


class App:
    """No part is handed this. What differs on a board and a PC is in `onboard` and `desktop`."""

    channel: "Channel"
    poller: "Poller"
    figures: "Figures"
    uplink: "Uplink | None" = None
    inbox: "Inbox | None" = None
    feed: "Feed | None" = None
    store: "Callable[[], Store]"
    new_plan: "Callable[[], Awaitable[dict[str, Any]]]"  # for the meter as it is now
    announce: "Callable[[list[str]], Generator[tuple[str, bytes] | None, None, None]]"
    online: "Callable[[], bool]"
    updates: "Callable[[], Updates] | None" = None
    owner: "Callable[[Request], Awaitable[None]] | None" = None

    def __init__(self, clock: "Clock") -> None:
        self.clock = clock
        self.notes: dict[str, str] = {}  # how each part is doing
        self.supervisor = Supervisor(clock)
        self.state = State(clock)
        self.started = clock.now()
        self.system: Any = None  # a board's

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
            "recovery": self.poller.recovery.counts,
            "restarts": self.supervisor.restarts,
            "reset_cause": system and system.cause,
            "last_error": self.supervisor.last_error or (system and system.error) or None,
            "outputs": self.notes,
            "askers": self.feed and self.feed.askers(),
        }

"""The run stage on a board: it follows a saved plan, and ends when another stage is needed."""

from mepapp import plan
from mepapp.app import App
from mepapp.metering.reader import Stale
from mepapp.platform import STATE, heap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mep.runtime import Clock
    from mepapp.owner.updates import Updates
    from mepapp.platform.http import Request
    from mepapp.platform.storage import Store
    from mepapp.platform.wifi import Wifi
    from mepboot.system import System


class OnBoard(App):
    def __init__(
        self, chosen: "plan.Plan", clock: "Clock", wifi: "Wifi | None", system: "System"
    ) -> None:
        super().__init__(clock)
        self.wifi = wifi
        self.system = system
        self.announce = plan.announcements
        self.handover: Any = None  # what the next stage must know
        self._owner = chosen["parts"]["owner"]
        self._last_plan = [bool(chosen["meter"]), chosen["problem"], chosen["churn"], None]

    async def new_plan(self) -> "dict[str, Any]":
        """Restart to prepare one."""
        from mepapp.metering.stale import churn_once_due

        heap.release()
        churn = await churn_once_due(self.channel, self._last_plan, self.clock.now() - self.started)
        self.handover = churn, self.channel.link.baud
        self.supervisor.end(plan.METER_CHANGED)
        raise Stale

    def store(self) -> "Store":
        from mepapp.platform.storage import Store

        return Store(STATE)

    def online(self) -> bool:
        return not self.wifi or self.wifi.online

    def updates(self) -> "Updates":
        from mepapp.owner.updates import Updates

        return Updates(self._owner, self.store(), self.notes, self.supervisor)

    async def owner(self, request: "Request") -> None:
        from mepapp.owner.desk import desk_of, make_room

        async def work(request: "Request") -> None:
            if self._owner["roomy"]:
                from mepapp.owner.changes import Changes

                await Changes(__import__("board"), self.supervisor, self.updates()).respond(request)
            else:
                await make_room(request, self.supervisor)

        heap.release()
        await desk_of(self._owner, self.clock, work).respond(request)

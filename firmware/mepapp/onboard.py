"""The run stage on a board: it follows a saved plan, and ends when another stage is needed."""

from mepapp.app import App
from mepapp.metering import Stale
from mepapp.metering.poller import RECOVERY_BYTES
from mepapp.plan import METER_CHANGED, TIGHT
from mepapp.platform import STATE, memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.owner.updates import Updates
    from mepapp.plan import Meter, Plan, Reads
    from mepapp.platform.http import Request
    from mepapp.platform.storage import Store
    from mepapp.platform.uart import BoardPort
    from mepapp.platform.wifi import Wifi
    from mepboot.system import System

_DESK_BYTES = 6000


class OnBoard(App):
    def __init__(
        self, plan: "Plan", port: "BoardPort", wifi: "Wifi | None", system: "System"
    ) -> None:
        super().__init__(plan["parts"]["line"], port, port.clock)
        self.wifi = wifi
        self.system = system
        self.short_lived = plan["short_lived"]
        self.tight = plan["spare"] < TIGHT
        self._problem = plan["problem"]
        self._stale_at: int | None = None  # our uptime when the plan was first found not to hold
        self._login = plan["parts"]["login"]
        if not memory.scarce or "registration" in plan["parts"]:  # others restart for an update
            self._owner = plan["parts"]["owner"]
        for path in ("/settings", "/api/settings", "/api/update"):
            self.routes[path] = self._serve_the_owner

    async def new_plan(self) -> "tuple[Meter, Reads]":
        """Restart to prepare one, once the meter answers and the back-off allows."""
        async with memory.on_demand(RECOVERY_BYTES):
            from mepapp.metering.recovery import check_answering, check_backoff

            await check_answering(self.poller.line, had_a_meter=not self._problem)
            uptime_ms = self.clock.now() - self.started
            stale_at = self._stale_at = self._stale_at or uptime_ms
            self.short_lived = check_backoff(self.short_lived, stale_at, uptime_ms, self._problem)
        self.supervisor.end(METER_CHANGED)
        raise Stale

    def store(self) -> "Store":
        from mepapp.platform.storage import Store

        return Store(STATE)

    def updates(self) -> "Updates":
        from mepapp.owner.updates import Updates

        return Updates(self._owner, self.store(), self.notes, self.supervisor)

    async def _serve_the_owner(self, request: "Request") -> None:
        async with request.room(_DESK_BYTES):
            from mepapp.owner.desk import Desk, make_room
            from mepapp.owner.gate import Gate

            async def change(request: "Request") -> None:
                if memory.scarce:
                    await make_room(request, self.supervisor)
                    return
                import board

                from mepapp.budget import warning
                from mepapp.owner.changes import Changes

                await Changes(board, self.supervisor, warning, self.updates()).respond(request)

            await Desk(Gate(self.clock, self._login), change).respond(request)

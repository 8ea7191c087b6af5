"""The peripheral's main loop: stay registered, serve alerts, and post."""

from ..errors import LineError, MepError, ProcedureFailed, TooLarge, TransactionFailed, WearLimit
from ..procedures import CONFLICT, LIST_FULL, TIMING
from ..tables import devices
from . import posts
from .deltas import Deltas
from .handlers import HandlerFailed, Handlers
from .posts import Post
from .registration import ACTIVE, LEFT, REMOVED, Registration
from .requests import Requests

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable

    from ..meter import Meter

SHORTEST_REREGISTRATION_MS = 3_600_000  # each takes a handle, and the head end has only 1,000
_DEAF_MS = 1700  # if polling leaves alerts no room for this long, we read their flags instead
_STEP_MS = 100
_LONGEST_BACK_OFF_MS = 30_000
_FIRST_REST_MS, _LONGEST_REST_MS = 500, 10_000  # after an alert that could not be served
_LOOKS_IN_A_TIMEOUT = 3  # at the flags during such rests, so that a request is still served in time
# How long a post first waits after each result that may pass. That doubles too.
_RETRY_MS = {CONFLICT: 10_000, TIMING: 5000, LIST_FULL: 60_000, None: 5000}
_LONGEST_RETRY_MS = 60_000
_LINE_RETRY_MS = 5000
_SPARE_WRITES = 10  # of the wear limit, which trying again must leave for the utility's requests


class Peripheral:
    """`handlers` is any object with some of these async methods:

    billing_read() and scheduled_read(), which return bytes, or (bytes, alarms);
    data_written(data), downlink(data), mbus_changed(), delta(source, value), han(active);
    update_started(), update_packet(number, data), and update_switchover(), which returns whether
    the new firmware runs, or None to be asked again.
    """

    def __init__(
        self,
        meter: "Meter",
        handlers: object,
        manufacturer_id: int,
        unique_id: bytes,
        *,
        deltas: "dict[int, int] | None" = None,
        reregister_ms: "int | None" = None,
        report: "Callable[[str], None]" = print,
    ) -> None:
        if reregister_ms is not None and reregister_ms < SHORTEST_REREGISTRATION_MS:
            raise ValueError("registering again more than once an hour is not allowed")
        self.meter = meter
        self.registration = Registration(meter, manufacturer_id, unique_id)
        self.problem: MepError | None = None
        self.han_active = True
        self.rounds = 0  # of `run`, for a watchdog to go by
        # Slow reads and their periods. `run` does them, unless your own schedule is to.
        self.chores: list[tuple[Callable[[], Awaitable[object]], int]] = [
            (self._read_flags, 20_000),
            (self._read_configuration, 30_000),
            (self._check_registration, 60_000),
        ]
        self._link = meter.link
        self._clock = meter.link.clock
        self._handlers = Handlers(handlers, report)
        self._requests = Requests(meter, self._handlers)
        self._deltas = Deltas(meter, self._handlers, deltas or {})
        self._reregister_ms = reregister_ms
        self._health_ms = 0
        self._checked = -1  # the channel's resync count when we last made sure of everything
        self._configured = -1  # and when we last read ET51
        self._removed_at = 0
        self._again = False
        self._serving = False
        self._flags = 0
        self._flags_at = 0
        self._news: dict[str, object] = {}  # for the handlers of those names
        self._downlink = b""
        self._scheduled: Post | None = None
        self._rest_ms = self._rest_until = 0
        self._holds: dict[int, tuple[int, int]] = {}  # by data type: until when, and for how long

    @property
    def status(self) -> str:
        return self.registration.status

    @property
    def busy(self) -> bool:
        """Whether an alert is being served, or is about to be. Polling should wait."""
        return self._serving or (self.status == ACTIVE and not self.problem and self._called())

    def register_again(self) -> None:
        """The owner's wish to come back after a removal or a deregistration."""
        self._again = True

    async def deregister(self) -> None:
        self._again = False
        await self.registration.leave()

    async def post(self, data: bytes, alarms: "int | None" = None, urgent: bool = False) -> None:
        """Post of our own accord. Returns once the meter has it, however long that takes."""
        if urgent and alarms is not None:  # EP39 has no type for the two together
            await self.post_alarms(alarms)
            alarms = None
        await self._deliver(
            Post(posts.UNSOLICITED_URGENT if urgent else posts.NON_URGENT, data, alarms)
        )

    async def post_alarms(self, alarms: int) -> None:
        await self._deliver(Post(posts.ALARMS_ONLY, alarms=alarms))

    async def run(self, chores: bool = True) -> None:
        """Run for ever. Faults of the line and the meter are reported and outlasted."""
        jobs = (self.chores if chores else []) + [(self._step, 0)]
        due = [self._clock.now() + period for _, period in jobs]
        back_off = _STEP_MS
        while True:
            self.rounds += 1
            failure = None
            for index, (job, period) in enumerate(jobs):
                try:  # each by itself: "Deactivate HAN" is to be followed whatever else fails
                    if self._clock.now() >= due[index]:
                        await job()
                        due[index] = self._clock.now() + period
                except MepError as error:
                    failure = failure or error
                await self._tell()
            if failure and not (self.problem and self.problem.kind == failure.kind):
                self._handlers.report(f"{failure}. {failure.advice}".rstrip())
            self.problem = failure
            if failure:
                await self._clock.sleep(back_off)
            back_off = min(4 * back_off, _LONGEST_BACK_OFF_MS) if failure else _STEP_MS

    async def _tell(self) -> None:
        while self._news:
            await self._handlers.tell(*self._news.popitem())

    async def _step(self) -> None:
        now = self._clock.now()
        if self.status == REMOVED and self._reregister_ms:
            self._again |= now - self._removed_at >= self._reregister_ms
        if self._again or (self.status != LEFT and self._checked != self.meter.channel.resyncs):
            await self._establish()
        if self.status != ACTIVE:
            await self._clock.sleep(10 * _STEP_MS)
        elif self._called() or self._hungry():
            self._serving = True
            try:
                await self._serve()
            finally:
                self._serving = False
        elif self._link.alerted:
            await self._clock.sleep(_STEP_MS)
        else:
            await self._link.listen(now + _STEP_MS)

    def _called(self) -> bool:
        """Whether there is an alert to serve, or may be one that polling has kept from us."""
        now = self._clock.now()
        deaf = now - max(self._flags_at, self._link.alert_window_at()) > _DEAF_MS
        return now >= self._rest_until and bool(self._link.alerted or self._flags or deaf)

    def _hungry(self) -> bool:
        """Whether the meter's health timer needs a request from us."""
        return (
            bool(self._health_ms) and self._clock.now() - self._link.sent_at > self._health_ms // 3
        )

    async def _establish(self) -> None:
        """Make sure of everything that a restart of the meter or a removal could have undone."""
        before = self.status, self.registration.handle
        alerts = devices.MBUS_ALERTS if self._handlers.has("mbus_changed") else 0
        alerts |= devices.DELTA_ALERTS if self._deltas.wanted else 0
        await self.meter.describe()
        resyncs = self.meter.channel.resyncs
        if self._configured != resyncs:  # first, as registering may take long, or never succeed
            await self._read_configuration()
            await self._tell()
        await self.registration.ensure(alerts, self._again)
        self._again = False
        if before != (self.status, self.registration.handle):
            self._removed_at = self._clock.now()
            handle = self.registration.handle
            self._handlers.report(f"{self.status}, with handle {handle}" if handle else self.status)
        await self._read_flags()
        await self._arm_deltas()
        self._checked = resyncs

    async def _arm_deltas(self) -> None:
        try:
            if self.status == ACTIVE:
                await self._deltas.arm()
        except TooLarge as error:  # which trying again will not mend
            self._deltas.wanted = []
            self._handlers.report(f"no delta alerts: {error}")

    async def _check_registration(self) -> None:
        if self._checked < 0:
            return  # `_establish` is at it
        if self.status != LEFT and not await self.registration.holds():
            self._checked = -1
        else:
            await self._arm_deltas()

    async def _read_configuration(self) -> None:
        et51 = await (await self.meter.port()).configuration()
        self._configured = self.meter.channel.resyncs
        self._health_ms = 1000 * et51.get("health_timeout_s", 0) * et51.get("monitor_health", 0)
        self._requests.timeout_ms = 1000 * (et51.get("on_demand_timeout_s") or 30)
        if self.han_active == bool(et51.get("deactivate_han")):
            self.han_active = self._news["han"] = not self.han_active

    async def _read_flags(self) -> None:
        self._flags, downlink = await (await self.meter.port()).alerts()
        self._flags_at = self._clock.now()
        self._link.alerted = False
        if downlink != (self._downlink or bytes(len(downlink))):
            self._downlink = self._news["downlink"] = downlink

    async def _serve(self) -> None:
        if not self._flags or self._clock.now() - self._flags_at > _DEAF_MS:
            await self._read_flags()
        flags, self._flags = self._flags, 0
        in_vain = bool(flags) and not flags & (devices.MBUS_CHANGE | devices.DELTA_DATA)
        try:
            if flags & devices.ON_DEMAND_REQUEST:
                while await self._requests.serve(self.registration.handle, self._rest_ms):
                    self.rounds += 1
                    in_vain = False
            if flags & devices.MBUS_CHANGE:
                await self._handlers.tell("mbus_changed")
                await Post(posts.CLEAR_MBUS_ALERT).send(self.meter)
            if flags & devices.DELTA_DATA:
                await self._deltas.serve()
            await self._deltas.tell()
            if flags & devices.SCHEDULED_READ:
                self._scheduled = self._scheduled or await self._scheduled_post()
                if not await self._attempt(self._scheduled):
                    self._scheduled, in_vain = None, False
            else:
                self._scheduled = None
        except ProcedureFailed as failure:
            self._doubt(failure)
            raise
        # An alert that we cannot end comes each second, and must not draw a read each time.
        longest = min(self._requests.timeout_ms // _LOOKS_IN_A_TIMEOUT, _LONGEST_REST_MS)
        self._rest_ms = min(2 * self._rest_ms or _FIRST_REST_MS, longest) if in_vain else 0
        self._rest_until = self._clock.now() + self._rest_ms

    async def _scheduled_post(self) -> Post:
        name = "scheduled_read" if self._handlers.has("scheduled_read") else "billing_read"
        try:
            post = await self._handlers.ask(name, posts.NON_URGENT)
            await post.check_size(self.meter)
            return post
        except TooLarge as error:
            self._handlers.report(f"a scheduled read failed: {error}")
        except HandlerFailed:
            pass
        return Post(posts.NON_URGENT)  # only a post ends the alert

    async def _deliver(self, post: Post) -> None:
        while True:
            if self.status != ACTIVE or self.busy:
                wait = 2 * _STEP_MS
            else:
                wait = await self._attempt(post)
                if not wait:
                    return
            await self._clock.sleep(wait)

    async def _attempt(self, post: Post) -> int:
        """Send a post. Returns 0, or how long to wait before trying again.

        What the meter says to one post it would say to all of that type, so they wait together.
        """
        until, wait = self._holds.get(post.data_type, (0, 0))
        left = until - self._clock.now()
        if wait and left > 0:
            return left
        try:
            await post.send(self.meter)
        except (LineError, TransactionFailed):
            return _LINE_RETRY_MS
        except WearLimit as limit:
            return limit.wait_ms
        except ProcedureFailed as failure:
            if failure.result not in _RETRY_MS:
                raise
            self._doubt(failure)
            wait = min(max(2 * wait, _RETRY_MS[failure.result]), _LONGEST_RETRY_MS)
            wait = max(wait, self.meter.write_budget.wait_ms(_SPARE_WRITES))
            self._holds[post.data_type] = self._clock.now() + wait, wait
            return wait
        self._holds.pop(post.data_type, None)
        return 0

    def _doubt(self, failure: ProcedureFailed) -> None:
        if failure.result == CONFLICT:  # most likely we are no longer registered
            self._checked = -1

"""Fetching the days whose prices are missing: today, tomorrow, and then backwards."""

from mep.dates import DAY, from_seconds, iso
from mepapp.history.series import spot, spot_series
from mepapp.platform import report
from mepapp.platform.outbound import connect
from mepapp.platform.sockets import Peer

from . import Inbox, asking
from .days import midnight, path_for
from .pacing import Pace, chance

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mepapp.platform.storage import Store

_LOOK_MS = 5000
_FIRST_S = 30  # at most, before the first request
_SPREAD_S = 2700  # at most, from when tomorrow's prices are due
_AGAIN_S = 900  # after a day was asked for in vain. It doubles,
_MOST_DOUBLINGS = 3
_PAST_AGAIN_S = 6 * 3600  # as this does, for a day that is over
_FAILURE_S = 120  # and this, while the service fails
_LONGEST_FAILURE_S = 3600
_TOO_MANY_S = 3600  # after a 429 that does not say how long


class Fetcher:
    def __init__(self, settings: "dict[str, Any]", inbox: Inbox, store: "Store") -> None:
        """`settings` describes the source: see `settings.sources`."""
        self._settings = settings
        self._inbox = inbox
        self._place = place = inbox.settings
        self._state = place["state"]
        self._zone: int = settings["zone"]
        self._store = store
        self._peer = Peer(settings["host"], settings["port"])
        self._whole: set[int] = set()  # days that are known to be stored
        self._tried: dict[int, tuple[int, int]] = {}  # a day's tries, and when the next is due
        self._failures = 0
        self._late_s = chance(_SPREAD_S)

    async def run(self, online: "Callable[[], bool]") -> None:
        settings, state, notes = self._settings, self._state, self._place["notes"]
        if settings["tls"]:
            from mepapp.platform.tls import wrapper

            self._peer.secure = wrapper(
                settings["host"], settings["ca_file"], state.time, notes, "prices"
            )
        pace = Pace(self._store, settings["host"])
        notes["prices"] = "waiting for the meter's time and the network"
        await state.clock.sleep(chance(1000 * _FIRST_S))
        quiet = True
        while True:
            now = state.time()
            if now is not None and online():
                day, wait_s = await self._wanted(now), pace.wait_s(now)
                if day is not None and not wait_s:
                    report(notes, "prices", await self._fetch(day, now, pace))
                elif quiet:
                    held = f"waiting until {iso(now + wait_s)} to ask {settings['host']}"
                    notes["prices"] = "up to date" if day is None else held
                quiet = False
            await state.clock.sleep(_LOOK_MS)

    async def _wanted(self, now: int) -> "int | None":
        """The service's days, back to the one in which the meter's month or yesterday began."""
        today, local = self._day_at(now), self._state.local_time() or now
        # Where the meter's clock is ahead of the service's, its days begin a day sooner there.
        sooner = local - now > today * DAY - midnight(self._zone, today)
        first = local // DAY - max(from_seconds(local)[2] - 1, 1) - sooner
        days = [today] + list(range(today - 1, first - 1, -1))
        if now >= midnight(60, today + 1) - (24 - self._settings["ready"]) * 3600 + self._late_s:
            days.insert(1, today + 1)
        self._whole = {day for day in self._whole if day in days}
        self._tried = {day: self._tried[day] for day in self._tried if day in days}
        for day in days:
            due = now >= self._tried.get(day, (0, 0))[1]
            if day not in self._whole and due and not await self._is_whole(day):
                return day
        return None

    def _day_at(self, now: int) -> int:
        day = now // DAY
        return day + (now >= midnight(self._zone, day + 1))

    async def _is_whole(self, day: int) -> bool:
        await self._state.clock.sleep(0)
        series, zone = spot_series(self._place), self._zone
        for quarter in range(midnight(zone, day) // 900, midnight(zone, day + 1) // 900):
            if spot(series, quarter) is None:
                return False
        self._whole.add(day)
        return True

    async def _fetch(self, day: int, now: int, pace: Pace) -> str:
        """Returns how it went."""
        host, date = self._settings["host"], iso(day * DAY)[:10]
        pace.asking(now)
        try:
            status, headers, problem = await self._get(day)
        except OSError as error:
            self._peer.address = None
            return f"no connection to {host}: {error}" + self._back_off(pace, now, None)
        now = self._state.time() or now
        if status == 429 or status >= 500:
            told = asking.retry_after(headers, now)
            wait_s = _TOO_MANY_S if status == 429 and told is None else told
            return f"{host} answers {status}" + self._back_off(pace, now, wait_s)
        if await self._is_whole(day):
            self._failures = 0
            return f"fetched {date} from {host}"
        tries, over = self._tried.get(day, (0, 0))[0], day < self._day_at(now)
        wait_s = (_PAST_AGAIN_S if over else _AGAIN_S) << min(tries, _MOST_DOUBLINGS)
        self._tried[day] = tries + 1, now + wait_s + chance(_AGAIN_S // 3)
        if status not in (200, 204, 404):
            problem = f"{host} answers {status}"
        if problem:  # another day would fare no better
            return f"refused: {problem}" + self._back_off(pace, now, None)
        self._failures = 0
        return f"{host} lacks prices for {date}"

    def _back_off(self, pace: Pace, now: int, told_s: "int | None") -> str:
        wait_s = min(_FAILURE_S << min(self._failures, 8), _LONGEST_FAILURE_S)
        self._failures += 1
        return "; next try after " + iso(pace.hold(now, max(wait_s, told_s or 0)))

    async def _get(self, day: int) -> "tuple[int, dict[bytes, bytes], str | None]":
        """The status, the headers, and why the body was refused, if it was."""
        source, place = self._settings, self._place
        currency = place["prices"]["currency"]
        connection = await connect(self._peer, self._state.clock)
        try:
            path = path_for(source, place["area"], currency, day)
            status, headers, start = await asking.ask(connection, source, path)
            if status != 200:
                return status, headers, None
            for name in (b"content-encoding", b"transfer-encoding"):
                if headers.get(name, b"identity") != b"identity":
                    return status, headers, "the reply is compressed or in chunks"
            holder, time, price = source["names"].format(currency=currency).encode().split()
            job = dict(place, connection=connection, data=start, size=None)
            job.update(names=(holder, time, b"-", price), per=source["per"], shift=source["shift"])
            length = headers.get(b"content-length", b"")
            if length.isdigit():
                job.update(data=start[: int(length)], size=max(int(length) - len(start), 0))
            await self._inbox.run(job, "opening")
            return status, headers, None if job.get("empty") else job["problem"]
        finally:
            connection.close()

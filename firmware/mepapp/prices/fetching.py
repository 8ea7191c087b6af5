"""Fetching the days whose prices are missing: today, tomorrow, and then backwards."""

import os

from mep.dates import DAY, from_seconds, iso, to_seconds
from mepapp import VERSION
from mepapp.figures.localtime import offset_at
from mepapp.history.series import Series, spot_price
from mepapp.platform import report
from mepapp.platform.outbound import connect
from mepapp.platform.sockets import Peer

from . import NO_PRICES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable

    from mepapp.platform.sockets import Connection
    from mepapp.platform.storage import Store
    from mepapp.settings.spot import FetchSettings

    from . import Inbox

_LOOK_MS = 5000
_FIRST_S = 30  # at most, before the first request
_SPREAD_S = 2700  # at most, from when tomorrow's prices are due
_AGAIN_S = 900  # after a day was asked for in vain. It doubles,
_MOST_DOUBLINGS = 3
_PAST_AGAIN_S = 6 * 3600  # as this does, for a day that is over
_FAILURE_S = 120  # and this, while the service fails
_LONGEST_FAILURE_S = 3600
_TOO_MANY_S = 3600  # after a 429 that does not say how long
_APART_S = 90  # the strictest service allows a request a minute
_MOST_A_DAY = 60  # and another 100 a day
_LONGEST_HOLD_S = 7 * 86_400
_SILENCE_MS = 30_000
_HEAD_MS = 30_000
_LONGEST_HEAD = 16_384
_LONGEST_LINE = 200  # that is of any interest
_HEADERS = (b"content-length", b"content-encoding", b"transfer-encoding", b"retry-after")
_MONTHS = b"jan feb mar apr may jun jul aug sep oct nov dec"


class Fetcher:
    def __init__(self, settings: "FetchSettings", inbox: "Inbox", store: "Store") -> None:
        self._settings = settings
        self._inbox = inbox
        self._state = inbox.state
        self._zone = settings["zone"]
        self._store = store
        self._peer = Peer(settings["host"], settings["port"])
        self._whole: set[int] = set()  # days that are known to be stored
        self._tried: dict[int, tuple[int, int]] = {}  # a day's tries, and when the next is due
        self._failures = 0
        self._late_s = _jitter(_SPREAD_S)

    async def run(self, online: "Callable[[], bool]") -> None:
        settings, state, notes = self._settings, self._state, self._inbox.notes
        if settings["tls"]:
            from mepapp.platform.tls import wrapper

            self._peer.secure = wrapper(
                settings["host"], settings["ca_file"], state.time, notes, "prices"
            )
        pace = Pace(self._store, settings["host"])
        notes["prices"] = "waiting for the meter's time and the network"
        await state.clock.sleep(_jitter(1000 * _FIRST_S))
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
        sooner = local - now > today * DAY - _midnight(self._zone, today)
        first = local // DAY - max(from_seconds(local)[2] - 1, 1) - sooner
        days = [today] + list(range(today - 1, first - 1, -1))
        if now >= _midnight(60, today + 1) - (24 - self._settings["ready"]) * 3600 + self._late_s:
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
        return day + (now >= _midnight(self._zone, day + 1))

    async def _is_whole(self, day: int) -> bool:
        await self._state.clock.sleep(0)
        series, zone = Series(self._inbox.settings["folder"]), self._zone
        for quarter in range(_midnight(zone, day) // 900, _midnight(zone, day + 1) // 900):
            if spot_price(series, quarter) is None:
                return False
        self._whole.add(day)
        return True

    async def _fetch(self, day: int, now: int, pace: "Pace") -> str:
        """Returns how it went."""
        host, date = self._settings["host"], iso(day * DAY)[:10]
        pace.count_request(now)
        try:
            status, headers, problem = await self._get(day)
        except OSError as error:
            self._peer.address = None
            return f"no connection to {host}: {error}" + self._back_off(pace, now, None)
        now = self._state.time() or now
        if status == 429 or status >= 500:
            told = _retry_after(headers, now)
            wait_s = _TOO_MANY_S if status == 429 and told is None else told
            return f"{host} answers {status}" + self._back_off(pace, now, wait_s)
        if await self._is_whole(day):
            self._failures = 0
            return f"fetched {date} from {host}"
        tries, over = self._tried.get(day, (0, 0))[0], day < self._day_at(now)
        wait_s = (_PAST_AGAIN_S if over else _AGAIN_S) << min(tries, _MOST_DOUBLINGS)
        self._tried[day] = tries + 1, now + wait_s + _jitter(_AGAIN_S // 3)
        if status not in (200, 204, 404):
            problem = f"{host} answers {status}"
        if problem:  # another day would fare no better
            return f"refused: {problem}" + self._back_off(pace, now, None)
        self._failures = 0
        return f"{host} lacks prices for {date}"

    def _back_off(self, pace: "Pace", now: int, told_s: "int | None") -> str:
        wait_s = min(_FAILURE_S << min(self._failures, 8), _LONGEST_FAILURE_S)
        self._failures += 1
        return "; next try after " + iso(pace.hold(now, max(wait_s, told_s or 0)))

    async def _get(self, day: int) -> "tuple[int, dict[bytes, bytes], str | None]":
        """The status, the headers, and why the body was refused, if it was."""
        source = self._settings
        connection = await connect(self._peer, self._state.clock)
        try:
            path = _path_for(source, self._inbox.settings["currency"], day)
            status, headers, start = await _ask(connection, source, path)
            if status != 200:
                return status, headers, None
            for name in (b"content-encoding", b"transfer-encoding"):
                if headers.get(name, b"identity") != b"identity":
                    return status, headers, "the reply is compressed or in chunks"
            length = headers.get(b"content-length", b"")
            rest = None
            if length.isdigit():
                start, rest = start[: int(length)], max(int(length) - len(start), 0)

            def read(most: int) -> "Awaitable[bytes]":
                return connection.receive(most, connection.clock.now() + _SILENCE_MS)

            _, answer = await self._inbox.take(read, start, rest, False, source)
            problem = str(answer.get("error", ""))
            return status, headers, None if problem.endswith(NO_PRICES) else problem
        finally:
            connection.close()


class Pace:
    """When a service may next be asked. That outlasts a restart, so a loop of them asks no oftener.

    Times are UTC by the meter's clock.
    """

    def __init__(self, store: "Store", host: str) -> None:
        self._store = store
        self._host = host
        fresh = {"version": 1, "host": host, "since": 0, "until": 0, "day": 0, "requests": 0}
        saved = store.load("fetching", fresh)
        if saved["host"] != host:
            saved = fresh
        self._since: int = saved["since"]
        self._until: int = saved["until"]
        self._day: int = saved["day"]
        self._requests: int = saved["requests"]  # on that day

    def wait_s(self, now: int) -> int:
        if now < self._since:  # the meter's clock has been put back
            self._since, self._until = now, now + self._until - self._since
        spent = self._day == now // DAY and self._requests >= _MOST_A_DAY
        return max(self._until - now, DAY - now % DAY if spent else 0)

    def count_request(self, now: int) -> None:
        self._requests = self._requests + 1 if self._day == now // DAY else 1
        self._day = now // DAY
        self.hold(now, _APART_S)

    def hold(self, now: int, seconds: int) -> int:
        """For at least that long. Returns until when."""
        self._since = now
        self._until = now + min(max(seconds, _APART_S), _LONGEST_HOLD_S) + _jitter(_APART_S // 3)
        saved = {"version": 1, "host": self._host, "since": now, "until": self._until}
        self._store.save("fetching", dict(saved, day=self._day, requests=self._requests))
        return self._until


def _jitter(most: int) -> int:
    """So that units do not all ask at the same moment."""
    return int.from_bytes(os.urandom(3), "big") % (most + 1)


def _midnight(zone: int, day: int) -> int:
    """In UTC, where the clocks change as in the EU. Days count from 1970."""
    start = day * DAY - 60 * zone
    return day * DAY - 60 * offset_at(start, 0, zone, [zone, 60])


def _path_for(source: "FetchSettings", currency: str, day: int) -> str:
    date = iso(day * DAY)[:10]
    return source["path"].format(
        area=source["area"],
        currency=currency,
        date=date,
        next_date=iso((day + 1) * DAY)[:10],
        year=date[:4],
        month_day=date[5:],
        start=_midnight(source["zone"], day),
        end=_midnight(source["zone"], day + 1),
    )


async def _ask(
    connection: "Connection", server: "FetchSettings", path: str
) -> "tuple[int, dict[bytes, bytes], bytes]":
    """GET as far as the body: the status, the headers of interest, and the body's start."""
    host = f"[{server['host']}]" if ":" in server["host"] else server["host"]
    if server["port"] != (443 if server["tls"] else 80):
        host += f":{server['port']}"
    request = f"GET {path} HTTP/1.0\r\nHost: {host}\r\nUser-Agent: osgp-mep/{VERSION}\r\n"
    await connection.send(
        (request + "Accept: application/json\r\nAccept-Encoding: identity\r\n\r\n").encode()
    )
    deadline, status, size, unread = connection.clock.now() + _HEAD_MS, 0, 0, b""
    headers: dict[bytes, bytes] = {}
    while size <= _LONGEST_HEAD:
        line, whole, unread = unread.partition(b"\n")
        if not whole:
            piece = await connection.receive(_LONGEST_LINE, deadline)
            unread, size = line[:_LONGEST_LINE] + piece, size + len(piece)
        elif not status:
            words = line.split()
            if not (line.startswith(b"HTTP/") and words[1:] and _is_status(words[1])):
                raise OSError("it does not speak HTTP")
            status = int(words[1])
        elif not line.strip():
            return status, headers, unread
        else:
            name, _, value = line.lower().partition(b":")
            if name in _HEADERS:
                headers[name] = value.strip()
    raise OSError("its headers are too long")


def _is_status(word: bytes) -> bool:
    return len(word) == 3 and word.isdigit() and word >= b"100"


def _retry_after(headers: "dict[bytes, bytes]", now: int) -> "int | None":
    """In seconds from now, whether it is given so or as a date."""
    text = headers.get(b"retry-after", b"")
    if text.isdigit():
        return int(text)
    try:
        _, day, month, year, hour, minute, second, _ = text.replace(b":", b" ").split()
        date = int(year), _MONTHS.split().index(month) + 1, int(day)
        moment = to_seconds(date[0], date[1], date[2], int(hour), int(minute), int(second))
    except ValueError:
        return None
    return moment and moment - now

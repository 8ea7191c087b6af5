"""What each address serves."""

import asyncio
import json

from microdot import Microdot, Response

from mep import dates

from ...recent import STEP_MS
from . import dabbler, metrics
from .listener import open_page

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ...app import App

MOST_STREAMS = 3  # so that pages left open never shut out the API
HEARTBEAT_S = 4
_JSON = "application/json"
_POLICY = "default-src 'self' 'unsafe-inline'; img-src data:"


def _answer(body: "Any", content_type: str, status: int = 200) -> Response:
    headers = {"Content-Type": content_type, "Cache-Control": "no-store"}
    headers["X-Content-Type-Options"] = "nosniff"
    return Response(body, status, headers, "OK" if status == 200 else "Service Unavailable")


class _Stream:
    """Server-sent events with no queue: a client that is ready gets the state as it is then."""

    def __init__(self, site: "Site") -> None:
        self._site = site
        self._version = -1

    def __aiter__(self) -> "_Stream":
        return self

    async def __anext__(self) -> bytes:
        state = self._site.app.state
        try:
            self._version = await asyncio.wait_for(state.changed(self._version), HEARTBEAT_S)
        except asyncio.TimeoutError:
            pass
        site = self._site  # one `join`, since each copy needs a large block of a board's heap
        parts = 'data: {"reading": ', site.reading(), ', "status": ', site.status(), "}\n\n"
        return "".join(parts).encode()


class Site:
    def __init__(self, app: "App") -> None:
        self.app = app
        self.microdot = Microdot()
        self._streams: list[Any] = []
        self._files: dict[Any, Any] = {}
        for path, handler in (
            ("/", self._page),
            ("/api/readings", self._readings),
            ("/api/status", self._status),
            ("/api/recent", self._recent),
            ("/api/hours", self._bars),
            ("/api/days", self._bars),
            ("/api/months", self._bars),
            ("/api/stream", self._stream),
            ("/metrics", self._metrics),
            ("/getDashDataWS", self._dabbler),
        ):
            self.microdot.get(path)(handler)

    def release(self, task: "Any") -> None:
        """Give back what a client's task held, however it ended."""
        if task in self._streams:
            self._streams.remove(task)
        if id(task) in self._files:
            self._files.pop(id(task)).close()

    def reading(self) -> str:
        state = self.app.state
        reading = state.reading()
        if state.reason:
            reading.raw["no_data"] = state.reason
        return reading.to_json()

    def status(self) -> str:
        state, status = self.app.state, self.app.status()
        status["message"] = state.message
        status["events"] = state.events if state.han_active else []
        return json.dumps(status)

    async def _page(self, _: object) -> Response:
        file, packed = open_page("page.html")
        self._files[id(asyncio.current_task())] = file
        response = _answer(file, "text/html; charset=utf-8")
        response.headers["Content-Security-Policy"] = _POLICY
        if packed:
            response.headers["Content-Encoding"] = "gzip"
        return response

    async def _readings(self, _: object) -> Response:
        return _answer(self.reading(), _JSON)

    async def _status(self, _: object) -> Response:
        return _answer(self.status(), _JSON)

    async def _recent(self, _: object) -> Response:
        state = self.app.state
        values = state.recent.values(state.clock.now()) if state.han_active else []
        return _answer(json.dumps({"step_s": STEP_MS // 1000, "power_net_w": values}), _JSON)

    async def _bars(self, request: "Any") -> Response:
        bars = self.app.state.bars
        series = bars.series(request.path.split("/")[-1]) if bars else []
        columns = {
            "local_start": [dates.iso(bar[0], "") for bar in series],
            "energy_import_wh": [bar[1] for bar in series],
            "energy_export_wh": [bar[2] for bar in series],
        }
        return _answer(json.dumps(columns), _JSON)

    async def _stream(self, _: object) -> Response:
        if len(self._streams) >= MOST_STREAMS:
            return _answer("too many streams: poll /api/readings", "text/plain", 503)
        self._streams.append(asyncio.current_task())
        return _answer(_Stream(self), "text/event-stream")

    async def _metrics(self, _: object) -> Response:
        return _answer(metrics.pieces(self.app), "text/plain; version=0.0.4; charset=utf-8")

    async def _dabbler(self, _: object) -> Response:
        state = self.app.state
        if state.reason:
            return _answer(json.dumps({"no_data": state.reason}), _JSON, 503)
        return _answer(json.dumps(dabbler.dashboard(state.reading())), _JSON)

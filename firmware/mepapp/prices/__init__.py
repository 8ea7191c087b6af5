"""Getting spot prices in, pushed or fetched. docs/reference/spot-prices.md has the rules.

Only the inbox lasts. `intake` leads each push or reply through `receiver`, `parser`, `checks`
and `store`, which are on demand.
"""

import json

from mepapp.platform.memory import on_demand

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable

    from mepapp.metering.state import State
    from mepapp.platform.http import Request
    from mepapp.settings.parts import InboxSettings, Login
    from mepapp.settings.spot import FetchSettings

    Read = Callable[[int], Awaitable[bytes]]  # gives at most that many bytes, or raises OSError
    Answer = tuple[str, dict[str, int | str]]  # an HTTP status, and the document that goes with it

NO_PRICES = "has no prices in a shape that is known"
_ADMIT_BYTES = 5000
_INTAKE_BYTES = 3000
_TURN_MS = 100


class Inbox:
    def __init__(
        self, settings: "InboxSettings", login: "Login", state: "State", notes: "dict[str, str]"
    ) -> None:
        self.settings = settings
        self.topic = settings["topic"]
        self.state = state
        self.notes = notes
        self._login = login
        self._busy = False

    async def respond(self, request: "Request") -> None:
        size = await self._admit(request)
        if size is not None:
            status, document = await self.take(request.read_body, b"", size)
            await request.answer(status, "application/json", [json.dumps(document).encode()])

    async def take(
        self,
        read: "Read",
        start: bytes,
        rest: "int | None",
        retained: bool = False,
        source: "FetchSettings | None" = None,
    ) -> "Answer":
        """Store the prices of one payload at a time. The others wait in the network.

        `start` has come already, and `read` gives the `rest`, which is None if its size is not
        known. Only a reply has a `source`.
        """
        while self._busy:
            await self.state.clock.sleep(_TURN_MS)
        self._busy = True
        try:
            return await (await self._begin(read, start, rest, retained, source))
        finally:
            self._busy = False

    async def _admit(self, request: "Request") -> "int | None":
        async with request.room(_ADMIT_BYTES):
            from .receiver import admit

            return await admit(request, self._login)

    async def _begin(
        self,
        read: "Read",
        start: bytes,
        rest: "int | None",
        retained: bool,
        source: "FetchSettings | None",
    ) -> "Awaitable[Answer]":
        """The intake opens scopes of its own, so it is awaited once this one has ended."""
        async with on_demand(_INTAKE_BYTES):
            from .intake import take
            from .payload import Payload

            return take(Payload(self, retained, source), read, start, rest)

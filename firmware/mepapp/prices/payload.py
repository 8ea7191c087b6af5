"""A push or a reply on its way to the store, one scope after another.

This module stays in the heap for as long as its payload does, and no longer.
"""

import os

from mep.dates import iso
from mepapp.platform import describe, report
from mepapp.platform.http import OK, UNAVAILABLE
from mepapp.platform.memory import on_demand

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.settings.parts import FetchSettings

    from . import Answer, Inbox, Read

SPOOL = "/in0"  # in the folder of the prices
PAUSE_MS = 30  # after each stretch of work. A reading takes many turns of the event loop.
PAGE = 48  # prices that are kept together, so that no object is large
MOST_PAGES = 11  # five days, wherever they start
TOO_MANY = "has prices for more than five days"
TOO_HIGH = "has a price that no market reaches: is the unit right?"
# A price as it was sent takes five bytes, and has ZERO added, so that 0 stands for none.
PRICE_SIZE = 5
ZERO = 1 << 39
# The numbers of the first prices of the bare lists. Those of `today` start at 0.
TOMORROW = 1200
SERIES = 2400

_RECEIVE_BYTES = 5000
_PARSE_BYTES = 8000
_CHECK_BYTES = 7000
_STORE_BYTES = 7000
_TIME_TRIES = 120
_TIME_WAIT_MS = 500


class Payload:
    """Whatever refuses it raises a ValueError, whose text goes on from "the push"."""

    def __init__(self, inbox: "Inbox", retained: bool, source: "FetchSettings | None") -> None:
        self.inbox = inbox
        self.retained = retained
        self.source = source
        self.refusal = "422 Unprocessable Content"  # the status, should it come to that
        # Where the parser has got to. It may leave its scope between any two pieces.
        self.position = 0
        self.path: list[bytes | int | None] = []  # the keys and indexes that lead there
        self.expected = b"{["  # what the next token may start with
        self.in_long_text = False
        self.item: dict[bytes, bytes] = {}  # the fields so far of an item in a list of prices
        # What it has found.
        self.facts: dict[bytes, bytes] = {}  # such as the unit
        self.pages: dict[int, bytearray] = {}  # by UTC quarter, or by the place in a bare list
        self.lengths: dict[bytes, int] = {}  # of the bare lists
        self.timed = False  # whether any price has a time, so that the bare lists do not count
        self.first = 0  # the first UTC quarter that was named
        self.step = 0  # the most quarters that divide the distances from it to all others
        self.other_areas = False

    async def take(self, read: "Read", start: bytes, rest: "int | None") -> "Answer":
        subject = "the reply" if self.source else "the push"
        document: dict[str, int | str] = {}
        try:
            await self._receive(read, start, rest)
            now, offset = await self._meter_time()
            while not await self._parse():
                pass
            count, end = await self._store(await self._check(now, offset))
            document = {"quarters": count, "until": iso(900 * end)}
            status, text = OK, f"{subject} had prices until {document['until']}"
        except ValueError as error:
            status, text = self.refusal, f"{subject} {error}"
        except OSError:
            status, text = "507 Insufficient Storage", "the prices cannot be saved"
        except Exception as error:
            status, text = UNAVAILABLE, f"{subject} could not be read: {describe(error)}"
        finally:
            try:
                os.remove(self.inbox.settings["folder"] + SPOOL)
            except OSError:
                pass  # nothing had come
        if not self.source:
            report(self.inbox.notes, "prices", text if document else "refused: " + text)
        return status, document or {"error": text}

    async def _meter_time(self) -> "tuple[int, int]":
        """UTC in seconds, and local time's offset in minutes."""
        state = self.inbox.state
        for _ in range(_TIME_TRIES):
            if now := state.time():
                return now, ((state.local_time() or now) - now + 30) // 60
            await state.clock.sleep(_TIME_WAIT_MS)
        self.refusal = UNAVAILABLE
        raise ValueError("came while the meter's time is not known")

    async def _receive(self, read: "Read", start: bytes, rest: "int | None") -> None:
        async with on_demand(_RECEIVE_BYTES):
            from .receiver import spool

            await spool(self, read, start, rest)

    async def _parse(self) -> bool:
        async with on_demand(_PARSE_BYTES):
            from .parser import Parser

            return await Parser(self).run()

    async def _check(self, now: int, offset: int) -> "dict[int, list[int | None]]":
        async with on_demand(_CHECK_BYTES):
            from .checks import check

            return await check(self, now, offset)

    async def _store(self, pages: "dict[int, list[int | None]]") -> "tuple[int, int]":
        async with on_demand(_STORE_BYTES):
            from .store import store

            return await store(self.inbox, pages)

"""Leading a push or a reply to the store, one scope after another.

This module and `payload` stay in the heap until that is done, and no longer.
"""

import os

from mep.dates import iso
from mepapp.platform import describe, report
from mepapp.platform.http import OK, UNAVAILABLE
from mepapp.platform.memory import on_demand

from .payload import SPOOL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import Answer, Read
    from .payload import Payload

_RECEIVE_BYTES = 5000
_PARSE_BYTES = 11_000
_CHECK_BYTES = 8000
_STORE_BYTES = 7000
_TIME_TRIES = 120
_TIME_WAIT_MS = 500


async def take(payload: "Payload", read: "Read", start: bytes, rest: "int | None") -> "Answer":
    subject = "the reply" if payload.source else "the push"
    document: dict[str, int | str] = {}
    try:
        await _receive(payload, read, start, rest)
        now, offset = await _meter_time(payload)
        while not await _parse(payload):
            pass
        count, end = await _store(payload, await _check(payload, now, offset))
        document = {"quarters": count, "until": iso(900 * end)}
        status, text = OK, f"{subject} had prices until {document['until']}"
    except ValueError as error:
        status, text = payload.refusal, f"{subject} {error}"
    except OSError:
        status, text = "507 Insufficient Storage", "the prices cannot be saved"
    except Exception as error:
        status, text = UNAVAILABLE, f"{subject} could not be read: {describe(error)}"
    finally:
        try:
            os.remove(payload.inbox.settings["folder"] + SPOOL)
        except OSError:
            pass  # nothing had come
    if not payload.source:
        report(payload.inbox.notes, "prices", text if document else "refused: " + text)
    return status, document or {"error": text}


async def _meter_time(payload: "Payload") -> "tuple[int, int]":
    """UTC in seconds, and local time's offset in minutes."""
    state = payload.inbox.state
    for _ in range(_TIME_TRIES):
        if now := state.time():
            return now, ((state.local_time() or now) - now + 30) // 60
        await state.clock.sleep(_TIME_WAIT_MS)
    payload.refusal = UNAVAILABLE
    raise ValueError("came while the meter's time is not known")


async def _receive(payload: "Payload", read: "Read", start: bytes, rest: "int | None") -> None:
    async with on_demand(_RECEIVE_BYTES):
        from .receiver import spool

        await spool(payload, read, start, rest)


async def _parse(payload: "Payload") -> bool:
    async with on_demand(_PARSE_BYTES):
        from .parser import Parser

        return await Parser(payload).run()


async def _check(payload: "Payload", now: int, offset: int) -> "dict[int, list[int | None]]":
    async with on_demand(_CHECK_BYTES):
        from .checks import check

        return await check(payload, now, offset)


async def _store(payload: "Payload", pages: "dict[int, list[int | None]]") -> "tuple[int, int]":
    async with on_demand(_STORE_BYTES):
        from .store import store

        return await store(payload.inbox, pages)

"""An update from the utility, in numbered packets that may be lost, repeated or out of order.

Each packet goes to flash before it is acknowledged, into a slot of its own in a file of one
flash block. So a download outlasts a restart, and takes no memory.
"""

import asyncio
import os

import mepboot
from mepboot import packed

from ..log import log
from . import UpdateError, staging

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..app import App

PARTS = "firmware/parts"
_SLOT = 64  # a packet's length, or 0 while it is missing, and then its bytes
_SLOTS = 63
_MOST_PARTS = 120


async def start(app: "App") -> None:
    staging.check_allowed(app)
    await discard()
    staging.make_room()
    os.mkdir(PARTS)
    _note(app, "receiving from the utility")


def keep(app: "App", number: int, data: bytes) -> None:
    staging.check_allowed(app)
    part, slot = divmod(number, _SLOTS)
    if part >= _MOST_PARTS or len(data) >= _SLOT:
        raise UpdateError(f"packet {number} fits no bundle")
    if not mepboot.exists(PARTS):  # the start was lost
        staging.make_room()
        os.mkdir(PARTS)
    record = bytes([len(data)]) + data
    with open(_path(part), "r+b" if mepboot.exists(_path(part)) else "w+b") as file:
        file.seek(slot * _SLOT)
        if file.read(len(record)) != record:
            file.seek(slot * _SLOT)
            file.write(record)


async def switch_over(app: "App") -> "bool | None":
    """Whether the update runs. None while that is open: we restart, and are then asked again."""
    if app.restart_reason or mepboot.exists(mepboot.TRIAL):
        return None
    if not mepboot.exists(PARTS):
        return app.notes.get("update") == "installed"
    try:
        await _check_whole(app)
        with staging.Staging(app) as stage:
            try:
                await _assemble(stage)
            finally:
                await discard()
    except UpdateError as error:
        _note(app, f"refused: {error}")
        return False
    app.restart("an update")
    return None


async def _check_whole(app: "App") -> None:
    """A download with holes is kept, so that the utility need only send what is missing."""
    staging.check_allowed(app)
    start, count, size, needed = b"", 0, 0, packed.BODY_AT
    while size < needed:
        if count % _SLOTS == 0:
            packets = _packets(count // _SLOTS)
            await asyncio.sleep(0)
        packet = packets[count % _SLOTS]
        if not packet:
            raise UpdateError(f"packet {count} is missing")
        if size < packed.BODY_AT:
            start += packet
            if len(start) >= packed.BODY_AT:
                needed += (await staging.check_head(app, start))[0]
        count, size = count + 1, size + len(packet)


async def _assemble(stage: staging.Staging) -> None:
    """Each part goes as soon as it is copied, since a small flash cannot hold both."""
    part = 0
    while not stage.complete:
        await stage.add(b"".join(_packets(part)))
        os.remove(_path(part))
        part += 1
        await asyncio.sleep(0)
    await stage.finish()


def _packets(part: int) -> "list[bytes]":
    packets = [b""] * _SLOTS
    if mepboot.exists(_path(part)):
        with open(_path(part), "rb") as file:
            for index in range(_SLOTS):
                slot = file.read(_SLOT)
                packets[index] = slot[1 : 1 + slot[0]] if slot else b""
    return packets


async def discard() -> None:
    if mepboot.exists(PARTS):
        for name in os.listdir(PARTS):
            os.remove(f"{PARTS}/{name}")
            await asyncio.sleep(0)
        os.rmdir(PARTS)


def _path(part: int) -> str:
    return f"{PARTS}/{part}"


def _note(app: "App", text: str) -> None:
    app.notes["update"] = text
    log(f"update: {text}")

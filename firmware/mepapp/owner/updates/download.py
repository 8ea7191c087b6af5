"""An update from the utility, in numbered packets that may be lost, repeated or out of order.

Each packet goes to flash before it is acknowledged, into a slot of its own in a file of one
flash block. So a download outlasts a restart, and takes no memory.
"""

import asyncio
import os
import struct

import mepboot
from mepboot import PARTS, packed

from . import UpdateError, Updates, staging

_SLOT = 64  # a packet's length, or 0 while it is missing, and then its bytes
_SLOTS = 63
_MOST_PARTS = 120  # which hold MOST_BYTES in the meter's packets of 54 bytes


async def start(updates: Updates) -> None:
    staging.check_allowed(updates)
    await staging.discard_parts()
    await staging.discard_loose_firmware()
    _begin(updates)


def keep(updates: Updates, number: int, data: bytes) -> None:
    staging.check_allowed(updates)
    part, slot = divmod(number, _SLOTS)
    if part >= _MOST_PARTS or len(data) >= _SLOT:
        raise UpdateError(f"packet {number} fits no bundle")
    if not mepboot.exists(PARTS):
        installed = _current(number * len(data), len(data))
        if _installed(updates) and installed and data.startswith(installed):
            return  # a late repeat
        _begin(updates)  # the start was lost
    record = bytes([len(data)]) + data
    begun = mepboot.exists(_path(part))
    if not (begun or staging.has_room(_SLOT * _SLOTS)):
        for name in os.listdir(PARTS):  # or they would leave the history no room to grow
            os.remove(f"{PARTS}/{name}")
        updates.tell(f"refused: {staging.NO_ROOM}")
        raise UpdateError(staging.NO_ROOM)
    with open(_path(part), "r+b" if begun else "w+b") as file:
        file.seek(slot * _SLOT)
        if file.read(len(record)) != record:
            file.seek(slot * _SLOT)
            file.write(record)


async def switch_over(updates: Updates) -> "bool | None":
    """Whether the update runs. None while that is open: we restart, and are then asked again."""
    if staging.under_way(updates):
        return None
    if updates.noted()["switched_to"]:
        await staging.discard_parts()  # what a power cut may have left
        return _installed(updates)
    try:
        updates.note(switched_to=(await _check_whole(updates)).hex())
        stage = staging.Staging(updates, from_parts=True)
    except UpdateError as error:
        updates.tell(f"refused: {error}")
        return False
    # In a task of its own, because it can take longer than the meter waits for an answer.
    updates.supervisor.start("update", _install, updates, stage)
    await asyncio.sleep(0)
    return None


def _begin(updates: Updates) -> None:
    updates.note(switched_to="")
    staging.clear_slots()
    os.mkdir(PARTS)
    updates.tell("receiving from the utility")


def _current(offset: int, size: int) -> bytes:
    if not mepboot.exists(mepboot.CURRENT):
        return b""
    with open(mepboot.CURRENT, "rb") as file:
        file.seek(offset)
        return file.read(size)


def _installed(updates: Updates) -> bool:
    head = _current(0, packed.HEAD_SIZE)
    return bool(
        head and struct.unpack(packed.HEAD, head)[-1].hex() == updates.noted()["switched_to"]
    )


async def _check_whole(updates: Updates) -> bytes:
    """The body's SHA-256. A download with holes is kept, for the utility to fill them."""
    staging.check_allowed(updates)
    start = digest = b""
    count, size, needed = 0, 0, packed.BODY_AT
    while size < needed:
        if count % _SLOTS == 0:
            packets = _packets(count // _SLOTS)
            await asyncio.sleep(0)
        packet = packets[count % _SLOTS]
        if not packet:
            raise UpdateError(f"packet {count} is missing")
        count, size = count + 1, size + len(packet)
        start += b"" if digest else packet
        if not digest and size >= packed.BODY_AT:
            try:
                body_size, digest = await staging.check_head(updates, start)
            except UpdateError:
                await staging.discard_parts()
                raise
            needed += body_size
    return digest


async def _install(updates: Updates, stage: staging.Staging) -> None:
    """Each part goes as soon as it is copied, since a small flash cannot hold both."""
    part, refusal = 0, None
    with stage:
        try:
            while not stage.complete and mepboot.exists(_path(part)):
                await stage.add(b"".join(_packets(part)))
                os.remove(_path(part))
                part += 1
                await asyncio.sleep(0)
            await stage.finish()
        except UpdateError as error:
            refusal = error
        await staging.discard_parts()
    if refusal:
        updates.tell(f"refused: {refusal}")
    else:
        updates.supervisor.end("an update")


def _packets(part: int) -> "list[bytes]":
    packets = [b""] * _SLOTS
    if mepboot.exists(_path(part)):
        with open(_path(part), "rb") as file:
            for index in range(_SLOTS):
                slot = file.read(_SLOT)
                packets[index] = slot[1 : 1 + slot[0]] if slot else b""
    return packets


def _path(part: int) -> str:
    return f"{PARTS}/{part}"

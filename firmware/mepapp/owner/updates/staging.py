"""Storing a bundle as it arrives, and marking it for the next start once it is proven."""

import asyncio
import hashlib
import os
import struct

import mepboot
from mepapp import VERSION
from mepapp.platform import STATE
from mepboot import packed

from . import MOST_BYTES, UpdateError, Updates

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PIECE = 1024
_IS_A_FOLDER = 0x4000
_LINKS = 8  # bytes of each block that littlefs takes, on average
_SPARE_BLOCKS = 2  # for the plan and the history to be written during the trial
_SQUARINGS = 16  # 65537 is 2^16 + 1
_SHA256_INFO = b"\x30\x31\x30\x0d\x06\x09\x60\x86\x48\x01\x65\x03\x04\x02\x01\x05\x00\x04\x20"
NO_ROOM = "the flash has no room for the bundle: install it over USB"

_busy = False


def under_way(updates: Updates) -> bool:
    return bool(_busy or updates.supervisor.reason or mepboot.exists(mepboot.TRIAL))


def check_allowed(updates: Updates) -> None:
    if not updates.settings["public_key"]:
        raise UpdateError("update.public_key is not set, so no update is taken")
    if under_way(updates):
        raise UpdateError("another update is under way")


def remove(path: str) -> None:
    if mepboot.exists(path):
        os.remove(path)


def clear_slots() -> None:
    if not mepboot.exists(mepboot.FOLDER):
        os.mkdir(mepboot.FOLDER)
    for path in (mepboot.INCOMING, mepboot.PENDING, mepboot.FAILED):
        remove(path)


async def discard_parts() -> None:
    await _remove_folder(mepboot.PARTS)


async def discard_loose_firmware() -> None:
    """Earlier releases were flashed as loose files. A bundle that was kept has replaced those."""
    if mepboot.exists(mepboot.CURRENT):
        await _remove_folder("lib/mep")
        await _remove_folder("lib/mepapp")


async def _remove_folder(top: str) -> None:
    for folder in reversed(_folders(top)):
        for name in os.listdir(folder):
            os.remove(f"{folder}/{name}")
            await asyncio.sleep(0)
        os.rmdir(folder)


def _folders(*tops: str) -> "list[str]":
    """These and all within them, outermost first. A board has no stack for recursion."""
    folders = [top for top in tops if mepboot.exists(top)]
    for folder in folders:
        for name in os.listdir(folder):
            if os.stat(f"{folder}/{name}")[0] & _IS_A_FOLDER:
                folders.append(f"{folder}/{name}")
    return folders


def has_room(size: int) -> bool:
    """For a file of that size."""
    block, _, _, free = os.statvfs(".")[:4]
    lacking = -(-size // (block - _LINKS)) + _SPARE_BLOCKS - free
    # littlefs counts the two blocks of each folder twice.
    return lacking <= 0 or lacking <= 2 * len(_folders("lib", mepboot.FOLDER, STATE))


async def _is_signed(message: bytes, signature: bytes, public_key: bytes) -> bool:
    """RSA with exponent 65537, and PKCS #1 v1.5 with SHA-256.

    The whole padded block is built and compared, so there is no parser to fool.
    """
    modulus, given = int.from_bytes(public_key, "big"), int.from_bytes(signature, "big")
    power = given
    for _ in range(_SQUARINGS):
        power = power * power % modulus
        await asyncio.sleep(0)
    tail = b"\0" + _SHA256_INFO + hashlib.sha256(message).digest()
    block = b"\0\1" + b"\xff" * (len(public_key) - 2 - len(tail)) + tail
    return given < modulus and power * given % modulus == int.from_bytes(block, "big")


async def check_head(updates: Updates, start: bytes) -> "tuple[int, bytes]":
    """The size and SHA-256 of the body, if these first bytes are of a bundle that we may run."""
    if len(start) < packed.BODY_AT or not start.startswith(packed.MAGIC):
        raise UpdateError("this is not a bundle from `mep bundle`")
    head, signed = start[: packed.HEAD_SIZE], start[packed.HEAD_SIZE : packed.BODY_AT]
    _, form, major, minor, patch, board, size, digest = struct.unpack(packed.HEAD, head)
    if form != packed.FORMAT:
        raise UpdateError("the bundle is in a newer format: install it over USB")
    if not await _is_signed(head, signed, bytes.fromhex(updates.settings["public_key"] or "")):
        raise UpdateError("the bundle is not signed for this board's update.public_key")
    if board.rstrip(b"\0") != updates.settings["board"].encode():
        raise UpdateError("the bundle is for another board than " + updates.settings["board"])
    if [major, minor, patch] < [int(part) for part in VERSION.split(".")]:
        raise UpdateError(f"the bundle is older than {VERSION}, which is running")
    if packed.BODY_AT + size > MOST_BYTES:
        raise UpdateError(f"the bundle is larger than {MOST_BYTES} bytes")
    return size, digest


class Staging:
    """Within `with`, `add` the bytes and then `finish`. A failure leaves no trace."""

    def __init__(self, updates: Updates, from_parts: bool = False) -> None:
        check_allowed(updates)
        self._from_parts = from_parts
        self._updates = updates
        self._start = b""
        self._file: Any = None
        self._left = 0
        self._digest = b""

    def __enter__(self) -> "Staging":
        global _busy
        _busy = True
        return self

    def __exit__(self, *_: object) -> None:
        global _busy
        _busy = False
        if self._file:
            try:
                self._file.close()
            except OSError:
                pass  # the flash is full, which `add` has said
            remove(mepboot.INCOMING)

    @property
    def complete(self) -> bool:
        return bool(self._file) and not self._left

    async def add(self, data: bytes) -> None:
        """Nothing is written until the head has proved itself. Bytes past the end are dropped."""
        try:
            if not self._file:
                self._start += data
                if len(self._start) < packed.BODY_AT:
                    return
                size, self._digest = await check_head(self._updates, self._start)
                data, self._start, self._left = self._start, b"", packed.BODY_AT + size
                clear_slots()
                if not self._from_parts:  # the flash has no room for a download as well
                    await discard_parts()
                    await discard_loose_firmware()
                    if not has_room(self._left):
                        raise UpdateError(NO_ROOM)
                self._file = open(mepboot.INCOMING, "wb")  # noqa: SIM115
            self._left -= self._file.write(data[: self._left])
        except OSError:
            raise UpdateError(NO_ROOM)

    async def finish(self) -> None:
        """Verify what the flash really holds, and have the next start try it."""
        if not self._file:
            await check_head(self._updates, self._start)
        if self._left:
            raise UpdateError(f"the bundle is cut short by {self._left} bytes")
        digest = hashlib.sha256()
        try:
            self._file.close()
            with open(mepboot.INCOMING, "rb") as file:
                file.seek(packed.BODY_AT)
                while piece := file.read(_PIECE):
                    digest.update(piece)
                    await asyncio.sleep(0)
            if digest.digest() != self._digest:
                raise UpdateError("the bundle is damaged: its contents do not match its signature")
            self._updates.note(left_out=self._updates.left_out())
            os.rename(mepboot.INCOMING, mepboot.PENDING)
        except OSError:
            raise UpdateError(NO_ROOM)

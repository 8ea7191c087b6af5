"""Takes updates on a real littlefs of that many blocks, which starts with a folder's files.

Each is given as "browser:PATH" or "utility:PATH", and is kept if it is taken. Tells how each
ended, and then the SHA-256 of every file.
"""

import asyncio
import hashlib
import json
import os
import sys

import vfs
from stand_in import Like

import mepboot
from mep.runtime import Clock
from mepapp.owner.updates import UpdateError, Updates, download, staging
from mepapp.platform.storage import Store, make_folders
from mepapp.platform.supervisor import Supervisor

BLOCK, PACKET = 4096, 54


class Flash:
    def __init__(self, blocks):
        self._data = memoryview(bytearray(blocks * BLOCK))

    def readblocks(self, number, buffer, offset=0):
        at = number * BLOCK + offset
        buffer[:] = self._data[at : at + len(buffer)]

    def writeblocks(self, number, data, offset=0):
        at = number * BLOCK + offset
        self._data[at : at + len(data)] = data

    def ioctl(self, operation, _):
        return {4: len(self._data) // BLOCK, 5: BLOCK}.get(operation, 0)


def statvfs(path):
    """littlefs may count more blocks than there are. A board's 32 bits then leave a negative."""
    block, _, blocks, free = os.statvfs(path)[:4]
    return block, block, blocks, free - (free >> 31 << 32)


def read(path):
    with open(path, "rb") as file:
        return file.read()


def paths(folder):
    for entry in os.ilistdir(folder):
        if entry[1] == 0x4000:
            yield from (f"{entry[0]}/{path}" for path in paths(f"{folder}/{entry[0]}"))
        else:
            yield entry[0]


async def from_a_browser(updates, data):
    with staging.Staging(updates) as stage:
        for at in range(0, len(data), 1024):
            await stage.add(data[at : at + 1024])
        await stage.finish()


async def from_the_utility(updates, data):
    await download.start(updates)
    for at in range(0, len(data), PACKET):
        download.keep(updates, at // PACKET, data[at : at + PACKET])
    await download.switch_over(updates)
    while not (updates.supervisor.reason or "refused" in updates.notes["update"]):
        await asyncio.sleep(0)


def take(update, public_key):
    way, path = update.split(":")
    owner = {"board": "unix", "public_key": public_key, "left_out": []}
    updates = Updates(owner, Store("state"), {}, Supervisor(Clock()))
    try:
        asyncio.run((from_a_browser if way == "browser" else from_the_utility)(updates, read(path)))
    except UpdateError as error:
        return str(error)
    os.rename(mepboot.PENDING, mepboot.CURRENT)
    return "kept"


def main(blocks, folder, key_file, *updates):
    flash = Flash(int(blocks))
    vfs.VfsLfs2.mkfs(flash, progsize=256)
    vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/flash")
    os.chdir("/flash")
    staging.os = Like(os, statvfs=statvfs)
    for path in paths(folder):
        if "/" in path:
            make_folders(path.rsplit("/", 1)[0])
        with open(path, "wb") as file:
            file.write(read(f"{folder}/{path}"))
    endings = [take(update, read(key_file).decode()) for update in updates]
    digests = {path: hashlib.sha256(read(path)).digest().hex() for path in paths("/flash")}
    print(json.dumps([endings, digests]))


main(*sys.argv[1:])

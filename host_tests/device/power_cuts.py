"""Cuts the power at every write to a real littlefs, and looks at what a start then finds.

One run records each erase and program. Every prefix of that record is then a flash to start from,
once as it stands and once with its last operation only half done.
"""

import asyncio
import hashlib
import json
import os
import struct
import sys

import stand_in
import vfs

sys.modules["machine"] = stand_in

import mepboot  # noqa: E402
from mep.runtime import Clock  # noqa: E402
from mepapp import settings  # noqa: E402
from mepapp.owner.updates import Updates, download, staging  # noqa: E402
from mepapp.platform.storage import Store, write_atomically  # noqa: E402
from mepapp.platform.supervisor import Supervisor  # noqa: E402
from mepapp.platform.textfile import read_text  # noqa: E402
from mepapp.settings import editing  # noqa: E402
from mepboot import packed  # noqa: E402
from mepboot.system import System  # noqa: E402

BLOCK, BLOCKS = 4096, 212  # a Pico W's
ERASED = b"\xff" * BLOCK


class Flash:
    def __init__(self, blocks):
        self.blocks = dict(blocks)
        self.record = []

    def readblocks(self, number, buffer, offset=0):
        buffer[:] = memoryview(self.blocks.get(number, ERASED))[offset : offset + len(buffer)]

    def writeblocks(self, number, data, offset=0):
        self.record.append((number, offset, bytes(data)))
        self.apply(*self.record[-1])

    def apply(self, number, offset, data):
        block = self.blocks.get(number, ERASED)
        self.blocks[number] = block[:offset] + data + block[offset + len(data) :]

    def ioctl(self, operation, argument):
        if operation == 6:
            self.writeblocks(argument, ERASED)
        return {4: BLOCKS, 5: BLOCK}.get(operation, 0)


def mount(flash):
    os.chdir("/")
    if "/flash" in [point for _, point in vfs.mount()]:
        vfs.umount("/flash")
    vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/flash")
    os.chdir("/flash")


def version_of(path):
    with open(path, "rb") as file:
        head, body = file.read(packed.BODY_AT), file.read()
    *about, digest = struct.unpack(packed.HEAD, head[: packed.HEAD_SIZE])
    assert hashlib.sha256(body).digest() == digest, "a bundle that is not whole was chosen"
    return about[2]


def what_a_start_finds():
    system = System()
    counts = Store("state").load("uplink", {"version": 1, "counts": {}})["counts"]
    found = [settings.load("config.json")["wifi.ssid"], counts["4"], version_of(mepboot.choose())]
    assert not system.in_trouble()
    write_atomically("proof", "that the file system still takes writes")
    return found


def save_counts(count):
    Store("state").save("uplink", {"version": 1, "counts": {"4": count}, "pad": "x" * 1500})


def restart_and_confirm():
    System()._save("an update")
    System()
    assert mepboot.choose() == mepboot.TRIAL
    mepboot.confirm()


async def a_life(updates, by_web, by_meter):
    for n in range(1, 13):  # enough for littlefs to compact its directories
        text = editing.changed(
            editing.given(read_text("config.json")), {"wifi.ssid": f"net {n:02}"}
        )
        write_atomically("config.json", text)
        save_counts(n)
    with staging.Staging(updates) as stage:
        for at in range(0, len(by_web), 1024):
            await stage.add(by_web[at : at + 1024])
        await stage.finish()
    restart_and_confirm()
    await download.start(updates)
    for number in range(len(by_meter) // 54 + 1):
        download.keep(updates, number, by_meter[54 * number : 54 * number + 54])
    assert await download.switch_over(updates) is None
    while not updates.supervisor.reason:
        await asyncio.sleep(0)
    restart_and_confirm()


def main(*paths):
    public_key, old, by_web, by_meter = (open(path, "rb").read() for path in paths)  # noqa: SIM115
    flash = Flash({})
    vfs.VfsLfs2.mkfs(flash, progsize=256)
    mount(flash)
    write_atomically(
        "config.json", json.dumps({"meter": {"key": "k" * 20}, "wifi": {"ssid": "net 00"}})
    )
    save_counts(0)
    os.mkdir(mepboot.FOLDER)
    with open(mepboot.CURRENT, "wb") as file:
        file.write(old)
    before, flash.record = Flash(flash.blocks), []
    owner = {"board": "unix", "public_key": public_key.hex(), "left_out": []}
    asyncio.run(a_life(Updates(owner, Store("state"), {}, Supervisor(Clock())), by_web, by_meter))

    found = []
    for number, offset, data in flash.record:
        for done in (data[: len(data) // 2], data):
            cut = Flash(before.blocks)
            cut.apply(number, offset, done)
            mount(cut)
            found.append(what_a_start_finds())
        before.apply(number, offset, data)
    print(json.dumps(found))


main(*sys.argv[1:])

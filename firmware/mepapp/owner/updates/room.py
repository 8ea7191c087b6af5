"""Room in the flash for a second bundle. A Pico W has it only once its caches have gone."""

import os

from mepapp.platform import STATE
from mepboot import FOLDER, exists

from . import UpdateError

_HISTORY = STATE + "/history"
_IS_A_FOLDER = 0x4000
_LINKS = 8  # bytes of each block that littlefs takes, on average
_SPARE_BLOCKS = 1  # for littlefs to replace a file


def make(size: int) -> None:
    """For a file of that size. What goes can be had again, and goes only if that helps."""
    block, _, _, free = os.statvfs(".")[:4]

    def blocks(size: int) -> int:
        return -(-size // (block - _LINKS))

    lacking, going = blocks(size) + _SPARE_BLOCKS - free, []
    if lacking <= 0:
        return
    lacking -= 2 * _folders()  # which littlefs has counted twice
    for path in _caches():
        if lacking > 0:
            going.append(path)
            lacking -= blocks(os.stat(path)[6])
    if lacking > 0:
        raise UpdateError("the flash has no room for the bundle: install it over USB")
    for path in going:
        note = path.rsplit("/", 2)[0] + "/filled.json"
        if exists(note):  # first, so that the next start looks for what is missing
            os.remove(note)
        os.remove(path)


def _folders() -> int:
    """How many there are of ours. A board has no stack for finding them by recursion."""
    count, paths = 0, ["lib", FOLDER, STATE]
    while paths:
        path = paths.pop()
        if exists(path) and os.stat(path)[0] & _IS_A_FOLDER:
            count += 1
            paths += [f"{path}/{name}" for name in os.listdir(path)]
    return count


def _caches() -> "list[str]":
    """Home Assistant's discovery messages, and then the quarters of an hour, oldest first."""
    paths = []
    for meter in os.listdir(_HISTORY) if exists(_HISTORY) else ():
        folder = f"{_HISTORY}/{meter}/quarters"
        names = [name for name in os.listdir(folder) if name.isdigit()] if exists(folder) else []
        paths += [f"{folder}/{name}" for name in sorted(names, key=int)]
    return paths

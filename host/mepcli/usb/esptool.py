"""Writing an image to an ESP32. esptool is under the GPL, so it is run and never imported."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from mepapp.platform import SettingsError, log

from . import BoardError
from .images import Image

_FIRST_BLOCKS = 0x2000  # littlefs has its superblock in either of two
_FAT_MARK, _FAT_MARK_AT = b"\x55\xaa", 510
_BAUD = 460800
_LONGEST_S = 900


def program() -> str:
    """The one that was installed beside us, or else the one on the path."""
    path = os.pathsep.join((str(Path(sys.executable).parent), os.environ.get("PATH", "")))
    found = shutil.which("esptool", path=path)
    if not found:
        raise SettingsError("an ESP32's image is written by esptool 5: pip install esptool")
    return found


def write(image: Image, device: str) -> None:
    """Erases the flash only if it holds no file system that the image could use."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "blocks"
        _run(image, device, "read-flash", hex(image.files_at), hex(_FIRST_BLOCKS), str(copy))
        blocks = copy.read_bytes()
    keep = b"littlefs" in blocks or blocks.startswith(_FAT_MARK, _FAT_MARK_AT)
    if not keep:
        log("erasing the flash, which has no file system for this image")
    erase = [] if keep else ["--erase-all"]
    _run(image, device, "write-flash", *erase, hex(image.address), str(image.path.resolve()))


def _run(image: Image, device: str, *words: str) -> None:
    options = ["--chip", image.runtime.chip.lower(), "--port", device, "--baud", str(_BAUD)]
    try:
        done = subprocess.run(
            [program(), *options, *words],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=_LONGEST_S,
        )
    except subprocess.TimeoutExpired:
        raise BoardError(f"esptool did not finish in {_LONGEST_S} s") from None
    if done.returncode:
        lines = done.stdout.strip().splitlines() or ["it gave no reason"]
        cause = next((line for line in lines if "error" in line.lower()), lines[-1])
        raise BoardError(
            f"esptool failed: {cause.strip().rstrip('.')}. Some boards need BOOT held meanwhile"
        )

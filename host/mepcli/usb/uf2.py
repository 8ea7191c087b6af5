"""The drive that an RP2040 or an RP2350 offers in its bootloader."""

import contextlib
import glob
import os
import string
from pathlib import Path

from . import BoardError
from .chips import RP2040, RP2350
from .images import Image

NAMES = {RP2040: "RPI-RP2", RP2350: "RP2350"}  # the label, and the Board-ID in INFO_UF2.TXT
MOUNTS = (
    [f"{letter}:/" for letter in string.ascii_uppercase[2:]]
    if os.name == "nt"
    else ["/Volumes/*", "/media/*", "/media/*/*", "/run/media/*/*", "/mnt/*"]
)


def drive(folder: str | None, chip: str) -> Path | None:
    """The drive if it is there now: at `folder`, or else where the system mounts such things."""
    places = [folder] if folder else [place for mount in MOUNTS for place in glob.glob(mount)]
    found = sorted({Path(place).resolve() for place in places if _is_drive(Path(place), chip)})
    if len(found) > 1:
        names = ", ".join(map(str, found))
        raise BoardError(f"several drives could be the board ({names}): choose one with --drive")
    return found[0] if found else None


def write(image: Image, drive: Path) -> None:
    """The board's files lie beyond the image, and stay."""
    try:
        with open(drive / "micropython.uf2", "wb") as file:
            file.write(image.path.read_bytes())
            file.flush()
            with contextlib.suppress(OSError):  # the drive leaves as the last block arrives
                os.fsync(file.fileno())
    except OSError as error:
        if _is_drive(drive, image.runtime.chip):
            raise BoardError(f"{drive} cannot be written: {error.strerror}") from None


def _is_drive(place: Path, chip: str) -> bool:
    try:
        return NAMES[chip].encode() in (place / "INFO_UF2.TXT").read_bytes()
    except OSError:
        return False

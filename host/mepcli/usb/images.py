"""What an image of MicroPython is for, and whether it is whole."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path

from mepapp.platform import SettingsError

from .chips import ESP32, ESP32C3, ESP32S3, RP2040, RP2350, RP2350_RISCV, Runtime, Target

_MOST_BYTES = 16 * 1024 * 1024

_UF2_MAGIC = b"UF2\nWQ]\x9e"
# After the magic: the flags, the address, the payload's size, this block's number, the number of
# blocks, and the chip's family.
_UF2_HEAD = struct.Struct("<8s6I")
_UF2_BLOCK = 512
_UF2_CHIPS = {0xE48BFF56: RP2040, 0xE48BFF59: RP2350, 0xE48BFF5A: RP2350_RISCV}
_UF2_ABSOLUTE = 0xE48BFF57  # an RP2350's image may start with one such block, outside its count

_ESP_MAGIC = b"\xe9"
_ESP_HEAD = struct.Struct("<xB10xH10x")  # the number of segments, and the chip
_ESP_SEGMENT = struct.Struct("<4xI")  # its size
# Each chip, and where its image goes in the flash.
_ESP_CHIPS = {0: (ESP32, 0x1000), 5: (ESP32C3, 0), 9: (ESP32S3, 0)}
_PARTITIONS_AT = 0x8000
_PARTITION = struct.Struct("<2sBxII16s4x")  # the magic, the type, the start, the size, the label
_PARTITION_MAGIC = b"\xaa\x50"
_APPLICATION = 0


@dataclass(frozen=True)
class Image:
    path: Path
    runtime: Runtime
    address: int = 0  # on an ESP32, where the image goes
    files_at: int = 0  # and where it looks for its file system


def load(name: str, target: Target) -> Image:
    path = Path(name)
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES)
    except OSError as error:
        raise SettingsError(f"{path} cannot be read: {error.strerror}") from None
    rp2 = target.rp2
    if not data.startswith(_UF2_MAGIC if rp2 else _ESP_MAGIC):
        kind = ".uf2" if rp2 else ".bin"
        raise SettingsError(f"{path} is not an image for {target.name}, which takes a {kind} file")
    try:
        image = _uf2(path, data) if rp2 else _esp(path, data)
    except struct.error:
        raise SettingsError(f"{path} is cut short or damaged: download it again") from None
    if objection := target.objection(image.runtime):
        raise SettingsError(f"{path} is {image.runtime}, {objection}")
    return image


def _uf2(path: Path, data: bytes) -> Image:
    if _UF2_HEAD.unpack_from(data)[-1] == _UF2_ABSOLUTE:
        data = data[_UF2_BLOCK:]
    family = _UF2_HEAD.unpack_from(data)[-1]
    if family not in _UF2_CHIPS:
        raise SettingsError(f"{path} is for another chip than an {RP2040} or {RP2350}")
    program = bytearray()
    for at in range(0, len(data), _UF2_BLOCK):
        magic, _, _, size, _, blocks, its_family = _UF2_HEAD.unpack_from(data, at)
        if (magic, its_family, blocks * _UF2_BLOCK) != (_UF2_MAGIC, family, len(data)):
            raise struct.error
        program += data[at + _UF2_HEAD.size : at + _UF2_HEAD.size + size]
    version = _version(path, bytes(program))
    return Image(path, Runtime(_UF2_CHIPS[family], b"CYW43" in program, version))


def _esp(path: Path, data: bytes) -> Image:
    _, chip_id = _ESP_HEAD.unpack_from(data)
    if chip_id not in _ESP_CHIPS:
        raise SettingsError(f"{path} is for another chip than an {ESP32}, {ESP32C3} or {ESP32S3}")
    chip, address = _ESP_CHIPS[chip_id]
    flash = bytes(address) + data

    partitions, at = [], _PARTITIONS_AT
    while (entry := _PARTITION.unpack_from(flash, at))[0] == _PARTITION_MAGIC:
        partitions.append(entry[1:])
        at += _PARTITION.size
    applications = [start for kind, start, _, _ in partitions if kind == _APPLICATION]
    if not applications:
        raise SettingsError(f"{path} has no bootloader: take the .bin file, not the .app-bin")

    segments, _ = _ESP_HEAD.unpack_from(flash, applications[0])
    end = applications[0] + _ESP_HEAD.size
    for _ in range(segments):
        end += _ESP_SEGMENT.size + _ESP_SEGMENT.unpack_from(flash, end)[0]
    if end >= len(flash):
        raise struct.error

    # With no partition for its files, MicroPython makes one after the last.
    named = [start for _, start, _, label in partitions if label.rstrip(b"\0") == b"vfs"]
    files_at = named[0] if named else max(start + size for _, start, size, _ in partitions)
    return Image(path, Runtime(chip, True, _version(path, data)), address, files_at)


def _version(path: Path, program: bytes) -> tuple[int, ...]:
    found = re.search(rb"MicroPython v(\d+)\.(\d+)(?:\.(\d+))?", program)
    if not found:
        raise SettingsError(f"{path} is not MicroPython: see https://micropython.org/download/")
    return tuple(int(number or 0) for number in found.groups())

"""A meter that serves the tables of a dump, which `mep dump` made of another meter."""

import json
import re
from dataclasses import replace
from typing import Any

from mepsim.meter import DEFAULT_BASIC_KEY, Meter
from mepsim.profile import PROFILES, Profile
from mepsim.protocol import et

FORMAT = 1
MOST_BYTES = 1 << 24  # of the file, and of its tables together
TABLES_OF_A_KIND = 2048
FIRMWARE = slice(14, 16)  # of BT01


class DumpError(ValueError):
    """The file will not do. The message says why, and quotes nothing from it."""


def load(path: str) -> dict[int, bytes]:
    """A dump's tables, by number."""
    try:
        with open(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
    except FileNotFoundError:
        raise DumpError(f"{path} does not exist") from None
    except OSError as error:
        raise DumpError(f"{path} cannot be read: {error.strerror}") from None
    try:
        return parse(data)
    except DumpError as error:
        raise DumpError(f"{path} {error}") from None


def parse(data: bytes) -> dict[int, bytes]:
    document = _document(data)
    version = document.get("format") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise DumpError("is not from mep dump: it has no format number")
    if version > FORMAT:
        raise DumpError(f"has a newer format than {FORMAT}: update osgp-mep")
    entries = document.get("tables")
    if not isinstance(entries, dict) or not entries:
        raise DumpError("holds no tables")
    tables, room = {}, MOST_BYTES
    for name, entry in entries.items():
        number = _number(name)
        tables[number] = _contents(name, entry, room)
        room -= len(tables[number])
    return tables


def _document(data: bytes) -> Any:
    if len(data) > MOST_BYTES:
        raise DumpError(f"is larger than {MOST_BYTES >> 20} MB")
    if not data.strip():
        raise DumpError("is empty")
    try:
        return json.loads(data)  # which tells UTF-8, -16 and -32 apart, with or without a BOM
    except UnicodeError:
        raise DumpError("is not Unicode text") from None
    except json.JSONDecodeError as error:
        raise DumpError(f"is not valid JSON, or is cut short: see line {error.lineno}") from None
    except (RecursionError, ValueError):
        raise DumpError("is not from mep dump: its JSON is too deep or too long") from None


def _number(name: str) -> int:
    match = re.fullmatch(r"([BE])T(\d{1,4})", name, re.ASCII)
    if not match or int(match[2]) >= TABLES_OF_A_KIND:
        raise DumpError("has a table that is not named like BT28 or ET04")
    return et(int(match[2])) if match[1] == "E" else int(match[2])


def _contents(name: str, entry: Any, room: int) -> bytes:
    size, parts = (entry.get("size"), entry.get("hex")) if isinstance(entry, dict) else (None, None)
    if type(size) is not int or size < 0 or not isinstance(parts, dict):
        raise DumpError(f"lacks the size or the hex of {name}")
    if size > room:
        raise DumpError(f"claims more than {MOST_BYTES >> 20} MB of tables")
    contents = bytearray(size)
    for offset, text in parts.items():
        try:
            start, part = int(offset), bytes.fromhex(text)
        except (TypeError, ValueError):
            raise DumpError(f"has a damaged offset or damaged hex in {name}") from None
        if not 0 <= start <= size - len(part):
            raise DumpError(f"has bytes outside the size of {name}")
        contents[start : start + len(part)] = part
    return bytes(contents)


def profile(tables: dict[int, bytes]) -> Profile:
    """The profile with the dumped firmware, which decides the ports and the security."""
    packed = int.from_bytes(tables.get(1, b"")[FIRMWARE], "big")
    firmware = packed >> 12, packed >> 5 & 0x7F, packed & 0x1F
    nearest = PROFILES["gen4" if firmware >= (4, 0) else "gen3.7"]
    firmware = firmware if firmware >= (3, 0) else nearest.firmware
    description = "a dump of {} tables, served as by firmware {}.{:02}.{:02}"
    return replace(
        nearest,
        name="replayed",
        description=description.format(len(tables), *firmware),
        firmware=firmware,
    )


def meter(tables: dict[int, bytes], basic_key: bytes = DEFAULT_BASIC_KEY, seed: int = 0) -> Meter:
    """A meter with these tables and no others. Nothing in them moves, not even the clock."""
    replayed = Meter(profile(tables), basic_key=basic_key, seed=seed)
    for number in {*replayed.tables.defined, *tables}:
        replayed.pin(number, tables.get(number))
    return replayed

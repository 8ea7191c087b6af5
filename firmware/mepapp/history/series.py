"""Numbered records of two numbers each, kept in files. docs/reference/files.md has the format.

Writing never deletes anything. On a board, `upkeep` removes the files that are too old.
"""

import binascii
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Record = tuple[int, int | None, int | None]  # local time's offset in minutes, and both numbers

PAGE = 336  # records in a file, which then fits one block of flash
ZERO = 1_000_000_000  # what is stored for a price or cost of 0, since they may be negative
RECORD_SIZE = 12
_CHUNK = 24  # records that are read at once
_UNKNOWN = b"\xff\xff\xff\xff\xff"


class Series:
    """Its files have their numbers for names, after a `prefix` if they share their folder."""

    def __init__(self, folder: str, prefix: str = "") -> None:
        self._folder = folder
        self._path = f"{folder}/{prefix}"
        self._first, self._chunk = -1, b""

    def get(self, number: int) -> "Record | None":
        """None if it is missing or damaged."""
        first = number - number % _CHUNK
        if first != self._first:
            self._first, self._chunk = first, b""
            try:
                with open(self._path + str(first // PAGE), "rb") as file:
                    file.seek(first % PAGE * RECORD_SIZE)
                    self._chunk = file.read(_CHUNK * RECORD_SIZE)
            except OSError:
                pass  # nothing is stored there
        at = (number - first) * RECORD_SIZE
        data = self._chunk[at : at + RECORD_SIZE]
        if len(data) < RECORD_SIZE or data[-1] != _check(data[:-1]):
            return None
        return 15 * (data[0] - 128), _decode(data[1:6]), _decode(data[6:11])

    def put(self, records: "dict[int, Record]") -> None:
        """Each file is written once. Raises OSError if the disk is full or read-only."""
        self._first = -1
        for page in {number // PAGE for number in records}:
            path, mode = self._path + str(page), "r+b"
            try:
                os.stat(path)
            except OSError:
                _make_folder(self._folder)
                mode = "wb"
            with open(path, mode) as file:
                for number in sorted(records):
                    if number // PAGE == page:
                        offset, first, second = records[number]
                        data = bytes((offset // 15 + 128,)) + _encode(first) + _encode(second)
                        file.seek(number % PAGE * RECORD_SIZE)
                        file.write(data + bytes((_check(data),)))


def spot_price(series: Series, quarter: int) -> "int | None":
    """In hundred-thousandths for a kWh. Quarters of an hour are counted from 1970 in UTC."""
    record = series.get(quarter // 2)
    stored = record[1 + quarter % 2] if record else None
    return None if stored is None else stored - ZERO


def store_spot_prices(series: Series, first: int, prices: "Sequence[int | None]") -> int:
    """Store those of the quarters from `first` on. None leaves a quarter as it is.

    Returns the first quarter whose price has changed, or 0. Each call copies a block of flash, and
    takes about 40 bytes of heap for each price.
    """
    records: dict[int, Record] = {}
    changed = 0
    for quarter, price in enumerate(prices, first):
        if price is not None and price != spot_price(series, quarter):
            _, even, odd = records.get(quarter // 2) or series.get(quarter // 2) or (0, None, None)
            stored = price + ZERO
            records[quarter // 2] = (0, even, stored) if quarter % 2 else (0, stored, odd)
            changed = changed or quarter
    series.put(records)
    return changed


def _make_folder(path: str) -> None:
    """As `storage` does, which is too large to load beside each job."""
    for end in range(1, path.count("/") + 2):
        try:
            os.mkdir("/".join(path.split("/")[:end]))
        except OSError:
            pass  # it is there already, or else writing into it will say what is wrong


def _check(data: bytes) -> int:
    """Never 0, so that neither a hole in a file nor half a write passes for a record."""
    return binascii.crc32(data) % 255 + 1


def _decode(data: bytes) -> "int | None":
    return None if data == _UNKNOWN else int.from_bytes(data, "little")


def _encode(number: "int | None") -> bytes:
    return _UNKNOWN if number is None or number < 0 else number.to_bytes(5, "little")

"""Pairs of numbers at numbered moments, kept in files. docs/reference/files.md has the format."""

import binascii

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Mark = tuple[int, int | None, int | None]  # local time's offset in minutes, import and export

QUARTER = 15  # minutes, which unlike seconds since 1970 are small integers on a board
DAY_MINUTES = 1440
_QUARTER_PAGES = 20  # at least 66 days
_DAY_PAGES = 12  # at least ten years
_SPOT_PAGES = 11  # at least 70 days
ZERO = 1_000_000_000  # what is stored for a price or cost of 0, since they may be negative
_SIZE = 12
_PAGE = 336  # records in a file, which then fits one block of flash
_CHUNK = 24  # records that are read at once
_UNKNOWN = b"\xff" * 5


def _check(body: bytes) -> bytes:
    """Never 0, so that neither a hole in a file nor half a write passes for a record."""
    return bytes((binascii.crc32(body) % 255 + 1,))


class Series:
    """`pages` is how many files to keep, or 0 for all."""

    def __init__(self, folder: str, pages: int) -> None:
        self._folder = folder
        self._pages = pages
        self._first, self._chunk = -1, b""

    def get(self, number: int) -> "Mark | None":
        first = number - number % _CHUNK
        if first != self._first:
            self._first, self._chunk = first, b""
            try:
                with open(f"{self._folder}/{first // _PAGE}", "rb") as file:
                    file.seek(first % _PAGE * _SIZE)
                    self._chunk = file.read(_CHUNK * _SIZE)
            except OSError:
                pass  # nothing is stored there
        at = (number - first) * _SIZE
        record = self._chunk[at : at + _SIZE]
        if len(record) < _SIZE or record[-1:] != _check(record[:-1]):
            return None
        taken, given = (
            None if wh == _UNKNOWN else int.from_bytes(wh, "little")
            for wh in (record[1:6], record[6:11])
        )
        return 15 * (record[0] - 128), taken, given

    def put(self, marks: "dict[int, Mark]") -> None:
        """Raises OSError if the disk is full or read-only."""
        self._first = -1
        records = {}
        for number, (offset, *pair) in marks.items():
            body = bytes((offset // 15 + 128,))
            for each in pair:
                body += _UNKNOWN if each is None or each < 0 else each.to_bytes(5, "little")
            records[number] = body + _check(body)
        if records:
            from .writing import write

            write(self._folder, self._pages, _PAGE, records)


def registers(mark: "Mark | None") -> "dict[str, int]":
    named = zip(("energy_import_wh", "energy_export_wh"), mark[1:] if mark else ())
    return {name: wh for name, wh in named if wh is not None}


def days_and_quarters(place: "dict[str, Any]") -> "tuple[Series, Series]":
    """Days are numbered by their local midnight, and quarters of an hour in UTC.

    `place` has their `folder`, and whether its room is `limited`.
    """
    quarters = Series(place["folder"] + "/quarters", _QUARTER_PAGES * place["limited"])
    return by_day(place, "days"), quarters


def by_day(place: "dict[str, Any]", name: str) -> Series:
    return Series(f"{place['folder']}/{name}", _DAY_PAGES * place["limited"])


def spot_series(place: "dict[str, Any]") -> Series:
    """Each record has two quarters of an hour. `place` has the settings of the `prices`."""
    return Series(place["prices"]["spot"], _SPOT_PAGES * place["limited"])


def spot(series: Series, quarter: int) -> "int | None":
    mark = series.get(quarter // 2)
    price = mark[1 + quarter % 2] if mark else None
    return None if price is None else price - ZERO

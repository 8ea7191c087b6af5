"""The energy registers at numbered moments, kept in files. See docs/history.md for the format."""

import binascii
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Mark = tuple[int, int | None, int | None]  # local time's offset in minutes, import and export

QUARTER = 15  # minutes, which unlike seconds since 1970 are small integers on a board
DAY_MINUTES = 1440
_QUARTER_PAGES = 20  # at least 66 days
_DAY_PAGES = 12  # at least ten years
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
        for page in {number // _PAGE for number in marks}:
            path, mode = f"{self._folder}/{page}", "r+b"
            try:
                os.stat(path)
            except OSError:
                if not self._make_room(page):
                    continue
                mode = "wb"
            with open(path, mode) as file:
                for number in sorted(marks):
                    if number // _PAGE == page:
                        offset, *registers = marks[number]
                        body = bytes((offset // 15 + 128,))
                        for wh in registers:
                            body += _UNKNOWN if wh is None or wh < 0 else wh.to_bytes(5, "little")
                        file.seek(number % _PAGE * _SIZE)
                        file.write(body + _check(body))

    def _make_room(self, new: int) -> bool:
        """False if that page is older than all that are kept."""
        from mepapp.platform.storage import make_folders

        make_folders(self._folder)
        pages = [int(name) for name in os.listdir(self._folder) if name.isdigit()]
        for page in sorted(pages + [new])[: -self._pages]:
            if page == new:
                return False
            os.remove(f"{self._folder}/{page}")
        return True


def registers(mark: "Mark | None") -> "dict[str, int]":
    named = zip(("energy_import_wh", "energy_export_wh"), mark[1:] if mark else ())
    return {name: wh for name, wh in named if wh is not None}


def days_and_quarters(place: "dict[str, Any]") -> "tuple[Series, Series]":
    """Days are numbered by their local midnight, and quarters of an hour in UTC.

    `place` has their `folder`, and whether its room is `limited`.
    """
    folder, limited = place["folder"], place["limited"]
    days = Series(folder + "/days", _DAY_PAGES * limited)
    return days, Series(folder + "/quarters", _QUARTER_PAGES * limited)

"""Storing checked prices, and keeping their folders within a board's flash."""

import os

from mepapp.history.series import Series, store_spot_prices

from .payload import PAGE, PAUSE_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import Inbox

_MOST_BLOCKS = 11  # of a board's flash. A file takes one.
_FOLDER_BLOCKS = 2
_QUARTERS_IN_A_FILE = 7 * 96


async def store(inbox: "Inbox", pages: "dict[int, list[int | None]]") -> "tuple[int, int]":
    """Returns how many quarters have a price, and the quarter after the last of them."""
    state, folder = inbox.state, inbox.settings["folder"]
    if inbox.settings["limited"]:
        _make_room(folder, {page * PAGE // _QUARTERS_IN_A_FILE for page in pages})
    series, count, end, oldest = Series(folder), 0, 0, 0
    try:
        for page in sorted(pages):
            await state.clock.sleep(PAUSE_MS)
            prices = pages.pop(page)
            changed = store_spot_prices(series, page * PAGE, prices)
            oldest = oldest or changed
            for quarter, price in enumerate(prices, page * PAGE):
                if price is not None:
                    count, end = count + 1, quarter + 1
    finally:  # the history must also hear of a part that was stored
        if oldest:
            state.spot_changed_from = min(state.spot_changed_from or oldest, oldest)
            state.spot_changes += 1
    return count, end


def _make_room(ours: str, needed: "set[int]") -> None:
    """For the files of those numbers. The oldest others go, whatever their area and currency.

    The clock has no say, so a wrong one cannot wipe them out.
    """
    parent = ours.rpartition("/")[0]
    files, blocks = [], len(needed)
    for name in _names(parent):
        folder = f"{parent}/{name}"
        numbers = [int(each) for each in _names(folder) if each.isdigit()]
        if folder == ours:
            files += [(number, True, folder) for number in numbers if number not in needed]
        elif not _remove_if_empty(folder):
            files += [(number, False, folder) for number in numbers]
            blocks += _FOLDER_BLOCKS * bool(numbers)
    blocks += len(files)
    for number, is_ours, folder in sorted(files):
        if blocks > _MOST_BLOCKS:
            os.remove(f"{folder}/{number}")
            blocks -= 1 + _FOLDER_BLOCKS * (not is_ours and _remove_if_empty(folder))


def remove_spools(ours: str) -> None:
    """A reset in the middle of a payload leaves its file, under these settings or earlier ones."""
    parent = ours.rpartition("/")[0]
    for folder in _names(parent):
        for name in _names(f"{parent}/{folder}"):
            if name.startswith("in"):
                try:
                    os.remove(f"{parent}/{folder}/{name}")
                except OSError:
                    pass  # the disk is read-only, as the first payload will report


def _names(folder: str) -> "list[str]":
    try:
        return os.listdir(folder)
    except OSError:
        return []


def _remove_if_empty(folder: str) -> bool:
    try:
        os.rmdir(folder)
    except OSError:
        return False
    return True

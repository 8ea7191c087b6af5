"""Writing records to the files of a series."""

import os

from .series import PAGE, SIZE, UNKNOWN, check

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .series import Mark


def write(folder: str, pages: int, marks: "dict[int, Mark]") -> None:
    for page in {number // PAGE for number in marks}:
        path, mode = f"{folder}/{page}", "r+b"
        try:
            os.stat(path)
        except OSError:
            if not _make_room(folder, pages, page):
                continue
            mode = "wb"
        with open(path, mode) as file:
            for number in sorted(marks):
                if number // PAGE == page:
                    offset, *pair = marks[number]
                    body = bytes((offset // 15 + 128,))
                    for each in pair:
                        body += UNKNOWN if each is None or each < 0 else each.to_bytes(5, "little")
                    file.seek(number % PAGE * SIZE)
                    file.write(body + check(body))


def _make_room(folder: str, most: int, new: int) -> bool:
    """False if that page is older than all that are kept."""
    try:
        names = os.listdir(folder)
    except OSError:
        from mepapp.platform.storage import make_folders

        make_folders(folder)
        names = []
    for page in sorted([int(name) for name in names if name.isdigit()] + [new])[:-most]:
        if page == new:
            return False
        os.remove(f"{folder}/{page}")
    return True

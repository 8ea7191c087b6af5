"""Writing records to the files of a series."""

import os


def write(folder: str, pages: int, in_a_page: int, records: "dict[int, bytes]") -> None:
    for page in {number // in_a_page for number in records}:
        path, mode = f"{folder}/{page}", "r+b"
        try:
            os.stat(path)
        except OSError:
            if not _make_room(folder, pages, page):
                continue
            mode = "wb"
        with open(path, mode) as file:
            for number in sorted(records):
                if number // in_a_page == page:
                    file.seek(number % in_a_page * len(records[number]))
                    file.write(records[number])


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

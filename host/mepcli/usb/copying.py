"""Making a board's files those of a build.

main.py goes first and comes back last, so a board that is cut off in between runs nothing.
The old record goes after the files that it lists, and the new one comes before its own, so the
next run knows whatever a cut leaves behind.
"""

import itertools
import tempfile
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import mepboot
from mepapp.platform import log

from ..build import dist
from ..display.progress import progress_bar, silently
from . import BoardError, ownership
from .files import Files
from .ownership import RECORD, SCRIPTS, Ownership

FOLDERS = ("lib", mepboot.FOLDER)
_BLOCKS_PER_FOLDER = 2
_SPARE_BLOCKS = 8  # for the settings, the state, and the file system's own needs


@dataclass(frozen=True)
class Build:
    files: dict[str, bytes]


def build(name: str) -> Build:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        dist.build(name, folder)
        files = _contents(folder)
    return Build({RECORD: ownership.record(files)} | files)


def copy(build: Build, board: Files) -> None:
    wanted, ours = build.files, Ownership(board)
    stale = [path for path in board.sizes if path not in wanted and ours.has(path)]
    differing = [path for path, data in wanted.items() if not board.holds(path, data)]
    if not stale and not differing:
        _remove_empty_folders(board, ours)
        log("the firmware on the board is up to date")
        return

    order = [path for path in differing if path not in SCRIPTS] + list(SCRIPTS)
    in_the_way = [path for path in reversed(order) if path in board.sizes]
    theirs = [path for path in in_the_way if not ours.has(path)]
    _check_space(
        board,
        {path: len(wanted[path]) for path in order},
        [path for path in stale + in_the_way if path not in theirs],
    )
    log(f"writing {len(order)} of {len(wanted)} files, and removing {len(stale)}")
    try:
        for path in in_the_way + stale:
            if path in theirs:
                _set_aside(board, path)
            elif path != RECORD:  # which is replaced in one step
                board.remove(path)
        _remove_empty_folders(board, ours)
        _write(board, {path: wanted[path] for path in order})
    except (BoardError, KeyboardInterrupt):
        log("the firmware is incomplete, and will not start until `mep flash` has finished")
        raise


def _write(board: Files, files: dict[str, bytes]) -> None:
    done, total = 0, sum(map(len, files.values()))
    with progress_bar(silently) as progress:

        def advance(count: int) -> None:
            nonlocal done
            done += count
            progress("writing", done, total)

        for path, data in files.items():
            board.write(path, data, advance)


def _contents(folder: Path) -> dict[str, bytes]:
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def _check_space(board: Files, sizes: dict[str, int], going: list[str]) -> None:
    block, free = board.space()
    folders = {str(folder) for path in sizes for folder in PurePosixPath(path).parents[:-1]}
    needed = sum(-(-size // block) for size in sizes.values()) + _SPARE_BLOCKS
    needed += _BLOCKS_PER_FOLDER * len(folders - board.folders)
    free += sum(-(-board.sizes[path] // block) for path in going)
    if needed > free:
        raise BoardError(
            f"the firmware needs {needed * block // 1024} KB, and the board has room for"
            f" {free * block // 1024} KB: remove some files of your own"
        )


def _set_aside(board: Files, path: str) -> None:
    names = (f"{path}.bak{number or ''}" for number in itertools.count())
    kept = next(name for name in names if name not in board.sizes)
    board.rename(path, kept)
    log(f"the board's own {path} is kept as {kept}")


def _remove_empty_folders(board: Files, ours: Ownership) -> None:
    """MicroPython would import one as a package."""
    for folder in sorted(filter(ours.has_folder, board.folders), reverse=True):
        board.remove_if_empty(folder)

"""Making a board's files those of a build.

main.py goes first and comes back last, so a board that is cut off in between runs nothing.
"""

import itertools
import tempfile
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn

import mepboot
from mepapp.log import log
from mepboot import PARTS

from .. import dist
from . import BoardError
from .files import Files

FOLDERS = ("lib", mepboot.FOLDER)
_SCRIPTS = ("boot.py", "main.py")
_BUNDLES = (mepboot.INCOMING, mepboot.PENDING, mepboot.TRIAL, mepboot.CURRENT, mepboot.FAILED)
_OUR_FILES = ("lib/board.mpy", *_BUNDLES)
_OUR_FOLDERS = ("lib/mep/", "lib/mepapp/", "lib/mepboot/", PARTS + "/")
_BLOCKS_PER_FOLDER = 2
_SPARE_BLOCKS = 8  # for the settings, the state, and the file system's own needs


@dataclass(frozen=True)
class Build:
    files: dict[str, bytes]
    loose: dict[str, bytes]  # the same, had they not been packed into a bundle


def build(name: str) -> Build:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        dist.build(name, folder)
        files = _contents(folder)
        if mepboot.CURRENT in files:
            dist.compile_into(name, folder / "lib")
        return Build(files, _contents(folder))


def copy(build: Build, board: Files) -> None:
    wanted = build.files
    stale = [path for path in board.sizes if path not in wanted and _is_ours(path, build, board)]
    differing = [path for path, data in wanted.items() if not board.holds(path, data)]
    _warn_of_shadows(build, board)
    if not stale and not differing:
        log("the firmware on the board is up to date")
        return

    order = [path for path in differing if path not in _SCRIPTS] + list(_SCRIPTS)
    replaced = [path for path in order if path in board.sizes and path not in _SCRIPTS]
    _check_space(board, {path: len(wanted[path]) for path in order}, stale + replaced)
    log(f"writing {len(order)} of {len(wanted)} files, and removing {len(stale)}")
    try:
        _clear(board, stale + replaced)
        columns = (BarColumn(), DownloadColumn(), TimeRemainingColumn())
        console = Console(stderr=True)
        with Progress(*columns, console=console, disable=not console.is_terminal) as progress:
            bar = progress.add_task("", total=sum(len(wanted[path]) for path in order))
            for path in order:
                board.write(path, wanted[path], lambda count: progress.advance(bar, count))
    except (BoardError, KeyboardInterrupt):
        log("the firmware is incomplete, and will not start until `mep flash` has finished")
        raise


def _contents(folder: Path) -> dict[str, bytes]:
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def _is_ours(path: str, build: Build, board: Files) -> bool:
    """Another package's module is ours only if it is the very file that we would have put there."""
    if path in _OUR_FILES or path.startswith(_OUR_FOLDERS):
        return True
    return path in build.loose and board.holds(path, build.loose[path])


def _warn_of_shadows(build: Build, board: Files) -> None:
    """MicroPython looks at the top before it looks in lib/, and takes a source before a .mpy."""
    for path in map(PurePosixPath, build.files):
        if path.suffix == ".mpy" and not str(path).startswith(_OUR_FOLDERS):
            source = path.with_suffix(".py")
            for other in map(str, (source, source.relative_to("lib"), path.relative_to("lib"))):
                if other in board.sizes:
                    log(f"{other} is not ours, and will be imported in place of {path}")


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


def _clear(board: Files, going: list[str]) -> None:
    for script in reversed(_SCRIPTS):
        if script not in board.sizes:
            continue
        if b"import mepboot" in board.read(script):
            board.remove(script)
        else:
            names = (f"{script}.bak{number or ''}" for number in itertools.count())
            kept = next(name for name in names if name not in board.sizes)
            board.rename(script, kept)
            log(f"the board's own {script} is kept as {kept}")
    for path in going:
        board.remove(path)
    emptied = {str(folder) for path in going for folder in PurePosixPath(path).parents[:-1]}
    emptied |= {folder for folder in board.folders if f"{folder}/".startswith(_OUR_FOLDERS)}
    for folder in sorted(emptied, reverse=True):
        board.remove_if_empty(folder)

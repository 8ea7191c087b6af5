"""Builds a board's whole file system, less its settings: `python -m mepcli.dist BOARD FOLDER`."""

import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import mep
import mepapp
from mepapp.textfile import SettingsError

# An installed package carries boot.py, main.py and boards/; a checkout has them at its root.
_PACKAGED = Path(__file__).parent / "board_files"
ROOT = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2]


def boards() -> list[str]:
    return sorted(path.stem for path in (ROOT / "boards").glob("*.py"))


def board_file(name: str) -> Path:
    name = name.strip().lower()
    if name not in boards():
        raise SettingsError("the board must be one of " + ", ".join(boards()))
    return ROOT / "boards" / f"{name}.py"


def facts(name: str) -> dict[str, Any]:
    return runpy.run_path(str(board_file(name)))


def build(name: str, folder: Path) -> None:
    """Fill `folder`, replacing an earlier build and keeping anything else, such as settings."""
    arch = facts(name)["ARCH"]
    sources = {Path("board.py"): board_file(name)}
    for package in (mep, mepapp):
        top = Path(package.__path__[0])
        sources |= {path.relative_to(top.parent): path for path in top.rglob("*.py")}

    shutil.rmtree(folder / "lib", ignore_errors=True)
    for module, source in sorted(sources.items()):
        _compile(source, module, folder / "lib" / module.with_suffix(".mpy"), arch)
    for script in ("boot.py", "main.py"):
        shutil.copyfile(ROOT / script, folder / script)


def _compile(source: Path, module: Path, target: Path, arch: str) -> None:
    try:
        import mpy_cross
    except ImportError:
        raise SettingsError("mpy-cross is missing: install osgp-mep with [board]") from None
    target.parent.mkdir(parents=True, exist_ok=True)
    options = [f"-march={arch}", "-s", module.as_posix(), "-o", str(target)]
    process = mpy_cross.run(*options, str(source), stderr=subprocess.PIPE, text=True)
    _, complaint = process.communicate()
    if process.returncode:
        raise SettingsError(f"mpy-cross failed on {module}: {complaint.strip()}")


if __name__ == "__main__":
    try:
        build(sys.argv[1], Path(sys.argv[2]))
    except SettingsError as problem:
        print(f"mep: {problem}", file=sys.stderr)
        sys.exit(2)
    print(f"built {sys.argv[2]}")

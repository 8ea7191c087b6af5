"""Builds a board's whole file system, less its settings: `python -m mepcli.dist BOARD FOLDER`."""

import gzip
import importlib.util
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import mep
import mepapp
import mepboot
from mepapp.textfile import SettingsError

from . import bundle

# An installed package carries boot.py, main.py and boards/; a checkout has them at its root.
_PACKAGED = Path(__file__).parent / "board_files"
ROOT = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2]

# The files that a board needs from other packages, which pyproject.toml pins.
_DRIVERS = ("ssd1306",)
_NETWORKING = (
    "microdot",
    "microdot.microdot",
    "chumicro_mqtt",
    "chumicro_mqtt._wire",
    "chumicro_mqtt.client",
)
_NEEDS_WIFI = ("mepapp/wifi.py", "mepapp/outputs/web/", "mepapp/outputs/mqtt/", "mepapp/setup/")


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
    lib, current = folder / "lib", folder / mepboot.CURRENT
    shutil.rmtree(lib, ignore_errors=True)
    current.unlink(missing_ok=True)
    compile_into(name, lib)
    if facts(name).get("PACKED"):
        current.parent.mkdir(exist_ok=True)
        current.write_bytes(bundle.pack(bundle.contents(lib), facts(name)["NAME"], None))
        for path in lib.iterdir():
            if path.name != mepboot.__name__:
                shutil.rmtree(path) if path.is_dir() else path.unlink()
    for script in ("boot.py", "main.py"):
        shutil.copyfile(ROOT / script, folder / script)


def compile_into(name: str, lib: Path) -> None:
    """Every module and page that the board needs, as loose files."""
    arch = facts(name)["ARCH"]
    networked = facts(name)["WIFI"] or name == "unix"
    sources = {Path("board.py"): board_file(name)}
    for package in (mep, mepapp, mepboot):
        top = Path(package.__path__[0])
        sources |= {path.relative_to(top.parent): path for path in top.rglob("*.py")}
    sources |= dict(map(_third_party, _DRIVERS + _NETWORKING * networked))
    if not networked:
        sources = {m: s for m, s in sources.items() if not m.as_posix().startswith(_NEEDS_WIFI)}

    for module, source in sorted(sources.items()):
        _compile(source, module, lib / module.with_suffix(".mpy"), arch)
    top = Path(mepapp.__path__[0])
    for page in top.rglob("*.html") if networked else ():
        packed = gzip.compress(page.read_bytes(), mtime=0)
        (lib / f"{page.relative_to(top.parent)}.gz").write_bytes(packed)


def _third_party(module: str) -> tuple[Path, Path]:
    """Where a module goes under lib/, and its source, found without importing it."""
    top, *parts = module.split(".")
    spec = importlib.util.find_spec(top)
    if spec is None or spec.origin is None:
        raise SettingsError(f"{top} is missing: install osgp-mep with [board]")
    source = Path(spec.origin)
    if not spec.submodule_search_locations:
        return Path(source.name), source
    inner = source.parent.joinpath(*parts)
    source = inner / "__init__.py" if inner.is_dir() else inner.with_suffix(".py")
    return source.relative_to(Path(spec.origin).parents[1]), source


def _compile(source: Path, module: Path, target: Path, arch: str) -> None:
    try:
        import mpy_cross
    except ImportError:
        raise SettingsError("mpy-cross is missing: install osgp-mep with [board]") from None
    target.parent.mkdir(parents=True, exist_ok=True)
    # -O3 leaves out line numbers, which would take a twentieth of the heap.
    options = ["-O3", f"-march={arch}", "-s", module.as_posix(), "-o", str(target)]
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

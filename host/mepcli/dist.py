"""Builds a board's whole file system, less its settings: `python -m mepcli.dist BOARD FOLDER`."""

import ast
import gzip
import importlib.util
import runpy
import shutil
import subprocess
import sys
from functools import cache
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

import mep
import mepapp
import mepboot
from mepapp.textfile import SettingsError

from . import bundle, mpy, overlay, prune, shrink

# An installed package carries boot.py, main.py and boards/; a checkout has them at its root.
_PACKAGED = Path(__file__).parent / "board_files"
ROOT = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2]

_DRIVERS = ("ssd1306",)  # from other packages, which pyproject.toml pins
_NEEDS_WIFI = ("mepapp.wifi", "mepapp.outputs.web.", "mepapp.outputs.mqtt.", "mepapp.setup.")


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
    board = shrink.text(shrink.parse(board_file(name).read_bytes()))
    # Loose files take a block of flash each, so only a packed board has overlays.
    overlaid = bool(facts(name).get("PACKED")) or name == "unix"
    for module, source in (_sources(networked, overlaid) | {"board": board}).items():
        _compile(source, module, lib / f"{module.replace('.', '/')}.mpy", arch)
    top = Path(mepapp.__path__[0])
    for page in top.rglob("*.html") if networked else ():
        packed = gzip.compress(page.read_bytes(), mtime=0)
        (lib / f"{page.relative_to(top.parent)}.gz").write_bytes(packed)


@cache
def _sources(networked: bool, overlaid: bool) -> dict[str, str]:
    """The text of each module, as small as it can be made."""
    modules = _modules(mep) | _modules(mepapp)
    modules |= {driver: _third_party(driver) for driver in _DRIVERS}
    if networked:
        for package in prune.PACKAGES:
            parts = [_third_party(part) for part in package.parts]
            if metadata.version(package.name) != package.version:
                raise SettingsError(f"the build needs {package.name} {package.version}")
            modules[package.module] = prune.prune(package, parts, modules)
    else:
        modules = {each: tree for each, tree in modules.items() if not each.startswith(_NEEDS_WIFI)}
    overlays = overlay.choose(modules) if overlaid else []
    shrink.shrink(modules)
    modules |= overlay.split(modules, overlays)
    # mepboot outlives updates, so its names must not depend on the release.
    modules |= _modules(mepboot)
    return {module: shrink.text(tree) for module, tree in modules.items()}


def _modules(package: ModuleType) -> shrink.Modules:
    top = Path(package.__path__[0])
    return {
        ".".join(path.relative_to(top.parent).with_suffix("").parts): shrink.parse(
            path.read_bytes()
        )
        for path in sorted(top.rglob("*.py"))
    }


def _third_party(module: str) -> ast.Module:
    """Found without importing it."""
    top, _, inner = module.partition(".")
    spec = importlib.util.find_spec(top)
    if spec is None or spec.origin is None:
        raise SettingsError(f"{top} is missing: install osgp-mep again")
    source = Path(spec.origin)
    return shrink.parse((source.with_stem(inner) if inner else source).read_bytes())


def _compile(source: str, module: str, target: Path, arch: str) -> None:
    try:
        import mpy_cross
    except ImportError:
        raise SettingsError("mpy-cross is missing: install osgp-mep again") from None
    target.parent.mkdir(parents=True, exist_ok=True)
    # -O3 leaves out line numbers, which would take a twentieth of the heap.
    # The module's name stands for its file's in a traceback, since a board holds it anyway.
    options = ["-O3", f"-march={arch}", "-s", module.removesuffix(".__init__"), "-o", str(target)]
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    process = mpy_cross.run(*options, "-", **pipes)
    _, complaint = process.communicate(source)
    if process.returncode:
        raise SettingsError(f"mpy-cross failed on {module}: {complaint.strip()}")
    if not module.startswith("_"):  # an overlay's strings are to leave the heap with it
        target.write_bytes(mpy.intern(target.read_bytes(), shrink.strings(ast.parse(source))))


if __name__ == "__main__":
    try:
        build(sys.argv[1], Path(sys.argv[2]))
    except SettingsError as problem:
        print(f"mep: {problem}", file=sys.stderr)
        sys.exit(2)
    print(f"built {sys.argv[2]}")

"""A board's whole file system, less its settings: `python -m mepcli.build.dist BOARD FOLDER`."""

import ast
import gzip
import hashlib
import importlib.util
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import mep
import mepapp
import mepboot
from mepapp.platform import SettingsError, pages

from . import bundle, compression, imports, minify, mpy, shrink

# An installed package carries boot.py, main.py and boards/; a checkout has them at its root.
_PACKAGED = Path(__file__).parents[1] / "board_files"
ROOT = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[3]

_DRIVERS = ("ssd1306",)  # from other packages, which pyproject.toml pins. Used as they are
_NEEDS_WIFI = ("mepapp.outputs.web.", "mepapp.outputs.mqtt.", "mepapp.owner.access_point")
_ONLY_ON_A_PC = (
    *("mep.serial_device", "mep.security.tls.gcm_host"),
    *("mepapp.desktop", "mepapp.platform.tty", "mepapp.platform.resolver"),
)
_COMMENT = re.compile(rb"// .*|/\*[^*]*\*/")


def boards() -> list[str]:
    return sorted(path.stem for path in (ROOT / "boards").glob("*.py"))


def board_file(name: str) -> Path:
    name = name.strip().lower()
    if name not in boards():
        raise SettingsError("the board must be one of " + ", ".join(boards()))
    return ROOT / "boards" / f"{name}.py"


def facts(name: str) -> dict[str, Any]:
    return runpy.run_path(str(board_file(name)))


def build(name: str, folder: Path, heap: int | None = None, readable: bool = False) -> None:
    """Fill `folder`, replacing an earlier build and keeping anything else, such as settings."""
    lib, current = folder / "lib", folder / mepboot.CURRENT
    shutil.rmtree(lib, ignore_errors=True)
    current.unlink(missing_ok=True)
    compile_into(name, lib, heap, readable)
    if name != "unix":  # as loose files the firmware would leave a board no room for updates
        current.parent.mkdir(exist_ok=True)
        current.write_bytes(bundle.pack(_to_pack(name, lib, heap), facts(name)["NAME"], None))
        for path in lib.iterdir():
            if path.name != mepboot.__name__:
                shutil.rmtree(path) if path.is_dir() else path.unlink()
    for script in ("boot.py", "main.py"):
        shutil.copyfile(ROOT / script, folder / script)


def bundle_files(name: str, heap: int | None = None) -> dict[str, bytes]:
    """What that board's bundle holds, by path."""
    with tempfile.TemporaryDirectory() as folder:
        compile_into(name, Path(folder), heap)
        return _to_pack(name, Path(folder), heap)


def _to_pack(name: str, lib: Path, heap: int | None) -> dict[str, bytes]:
    """Unpacking takes heap, so a board that stands in for one with less does without, like it."""
    files = bundle.contents(lib)
    return compression.compress(files) if facts(name).get("COMPRESSED") and not heap else files


def compile_into(name: str, lib: Path, heap: int | None = None, readable: bool = False) -> None:
    """Every module and page that the board needs, as loose files.

    `heap` overrides the board's. A `readable` build keeps the names of the application's insides.
    """
    arch = facts(name)["ARCH"]
    networked = facts(name)["WIFI"] or name == "unix"
    board = shrink.text(shrink.parse(board_file(name).read_bytes()))
    board += f"\nHEAP = {heap}" if heap else ""
    sources, lasting = _sources(networked, name == "unix", readable)
    for module, source in (sources | {"board": board}).items():
        target = lib / f"{module.replace('.', '/')}.mpy"
        target.parent.mkdir(parents=True, exist_ok=True)
        # Bytecode is the same for every processor, so most modules are compiled once for all.
        native = "@micropython." in source
        compiled = _compiled(source, module, arch if native else None)
        if module.removesuffix(".__init__") in lasting and not native:
            compiled = mpy.intern(compiled, _strings(source))
        target.write_bytes(compiled)
    top = Path(mepapp.__path__[0])
    for page in top.rglob("*.html") if networked else ():
        (lib / "mepapp" / f"{page.name}{pages.PACKED_PAGE}").write_bytes(packed_page(page))
    # A board's plan is made for this, so that no other build of the same version follows it.
    contents = sorted(bundle.contents(lib).items())
    digest = hashlib.sha256(b"".join(data for _, data in contents))
    (lib / "mepapp" / "build").write_text(digest.hexdigest()[:16])


def packed_page(page: Path) -> bytes:
    """One compressed document, without indentation and the lines that hold only a comment."""
    lines = (line.strip() for line in b"".join(pages.source(page.as_posix())).splitlines())
    kept = (line for line in lines if line and not _COMMENT.fullmatch(line))
    return gzip.compress(b"\n".join(kept), mtime=0)


@cache
def _sources(networked: bool, on_a_pc: bool, readable: bool) -> tuple[dict[str, str], set[str]]:
    """The text of each module, without its types and with short names; and those that last."""
    modules = _modules(mep) | _modules(mepapp)
    if not networked:
        modules = {each: tree for each, tree in modules.items() if not each.startswith(_NEEDS_WIFI)}
    if not on_a_pc:
        modules = {each: tree for each, tree in modules.items() if each not in _ONLY_ON_A_PC}
    lasting = imports.lasting(imports.find(modules))
    if not on_a_pc:
        modules["mepbundle"] = shrink.parse(_source_of("mepbundle").encode())
        for package in ("mep.__init__", "mepapp.__init__"):
            modules[package].body.insert(0, ast.parse("import mepbundle").body[0])
    shrink.shrink(modules)
    if not readable:
        minify.shorten_names(modules, _outsiders())
        new = minify.shorten_module_names(modules)
        lasting = {new.get(name, name) for name in lasting}
    # mepboot outlives updates, so its names must not depend on the release.
    modules |= _modules(mepboot)
    sources = {module: shrink.text(tree) for module, tree in modules.items()}
    return sources | {driver: _source_of(driver) for driver in _DRIVERS}, lasting


def _outsiders() -> list[ast.Module]:
    """What the application works with, beside the library and MicroPython."""
    texts = [_source_of(driver) for driver in _DRIVERS]
    texts += [board_file(name).read_text() for name in boards()]
    return [*_modules(mepboot).values(), *(shrink.parse(text.encode()) for text in texts)]


def _modules(package: ModuleType) -> shrink.Modules:
    top = Path(package.__path__[0])
    return {
        ".".join(path.relative_to(top.parent).with_suffix("").parts): shrink.parse(
            path.read_bytes()
        )
        for path in sorted(top.rglob("*.py"))
    }


def _source_of(module: str) -> str:
    """Found without importing it."""
    spec = importlib.util.find_spec(module)
    if spec is None or spec.origin is None:
        raise SettingsError(f"{module} is missing: install osgp-mep again")
    return Path(spec.origin).read_text(encoding="utf-8")


@cache
def _compiled(source: str, module: str, arch: str | None) -> bytes:
    try:
        import mpy_cross
    except ImportError:
        raise SettingsError("mpy-cross is missing: install osgp-mep again") from None
    # -O3 leaves out line numbers, which would take a twentieth of the heap.
    # The module's name stands for its file's in a traceback, since a board holds it anyway.
    options = ["-O3", "-s", module.removesuffix(".__init__")]
    options += [f"-march={arch}"] if arch else []
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder, "module.mpy")
        process = mpy_cross.run(*options, "-o", str(target), "-", **pipes)
        _, complaint = process.communicate(source)
        if process.returncode:
            raise SettingsError(f"mpy-cross failed on {module}: {complaint.strip()}")
        return target.read_bytes()


@cache
def _strings(source: str) -> list[str]:
    return list(shrink.strings(ast.parse(source)))


if __name__ == "__main__":
    try:
        build(sys.argv[1], Path(sys.argv[2]))
    except SettingsError as problem:
        print(f"mep: {problem}", file=sys.stderr)
        sys.exit(2)
    print(f"built {sys.argv[2]}")

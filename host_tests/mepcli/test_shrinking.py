"""The build's rewriting. Every test that runs `unix_build` exercises it too."""

import subprocess
from dataclasses import replace
from fnmatch import filter as matching

import pytest

import mep
import mepapp
from mepapp.textfile import SettingsError
from mepcli import dist, mpy, overlay, prune, shrink
from support import micropython

BASE = '''
"""A docstring."""
TYPE_CHECKING = False
if TYPE_CHECKING:
    import absent
_STEP = -2
_TABLE = (_STEP**2, "a_rather_long_name")
_REBOUND = 1
_count = 0

def _twice(amount, times=2):
    return (lambda amount=amount: amount * times)()

def counted():
    global _count, _REBOUND
    _count, _REBOUND = _count + 1, 5
    return _count + _REBOUND + sum([step for step in range(3) if step or not step])

class _Fault(Exception):
    pass

class Base:
    def __init__(self) -> None:
        self._inherited: int = _twice(_STEP, times=3)
        self._by_text = self._from_outside = 7

    async def slow(self, first, *, second=None):
        from .base import counted
        kind = type(_Fault()).__name__
        return f"{first!r:>{_STEP**2}} {{}} {(second or _TABLE)[0]:03} {_twice(1)} {kind}"
'''
CHILD = """
from .base import Base as Other, counted

class Child(Other):
    def __init__(self):
        self._another = 1
        super().__init__()
        self._own = [self._another, self._another + 1, self._another + 2, self._another + 3]

    def values(self):
        return self._inherited, self._own, getattr(self, "_by_text"), Other()._from_outside

def result():
    try:
        Child().slow("x", second=(9,)).send(None)
    except StopIteration as stop:
        return Child().values(), stop.args[0], counted(), counted()
"""
RESULT = """((-6, [1, 2, 3, 4], 7, 7), " 'x' {} 009 2 _Fault", 9, 10)\n"""


def parsed(**sources):
    return {f"sample.{name}": shrink.parse(text.encode()) for name, text in sources.items()}


@micropython.needs_micropython
@pytest.mark.parametrize("overlaid", [False, True])
def test_awkward_code_behaves_as_before(overlaid, unix_build, tmp_path):
    modules = parsed(base=BASE, child=CHILD)
    overlays = overlay.choose(modules, {name: ["*"] for name in modules if overlaid})
    shrink.shrink(modules)
    modules |= overlay.split(modules, overlays)
    for name, tree in modules.items():
        dist._compile(shrink.text(tree), name, tmp_path / f"{name.replace('.', '/')}.mpy", "x64")
    done = subprocess.run(
        micropython.command("-c", "from sample.child import result; print(result())"),
        env=micropython.environment(tmp_path, unix_build / "lib"),
        capture_output=True,
        text=True,
    )
    assert done.stdout + done.stderr == RESULT
    assert ("_o0" in modules) == overlaid
    left = set(shrink.names(modules["sample.base"]))
    assert not left & {"TYPE_CHECKING", "_STEP", "_TABLE", "_twice", "_inherited", "amount"}


def test_code_that_cannot_be_followed_fails_the_build():
    with pytest.raises(SettingsError, match="uses globals"):
        shrink.shrink(parsed(blind="_A = 1\nglobals()['_' + 'A']"))
    with pytest.raises(SettingsError, match="format"):
        mpy.intern(b"M\x07\x00\x1f\x00\x00", [])


def test_a_package_that_is_not_as_described_fails_the_build():
    def pruned(package, **others):
        parts = [dist._third_party(part) for part in package.parts]
        return prune.prune(package, parts, dist._modules(mepapp) | parsed(**others))

    names = set(shrink.names(pruned(prune.MICRODOT)))
    assert "handle_request" in names
    assert not names & {"start_server", "set_cookie", "send_file"}
    with pytest.raises(SettingsError, match="it lacks `gone`"):
        pruned(replace(prune.MICRODOT, known={"gone": False}))
    with pytest.raises(SettingsError, match="pruned for other modules"):
        pruned(prune.MICRODOT, other="from microdot import send_file")


def test_every_function_listed_as_seldom_used_exists():
    modules = dist._modules(mep) | dist._modules(mepapp)
    for package in prune.PACKAGES:
        parts = [dist._third_party(part) for part in package.parts]
        modules[package.module] = prune.prune(package, parts, modules)
    for module, lists in overlay.SELDOM.items():
        names = [name for name, _ in overlay.functions(modules[module])]
        for pattern in " ".join(lists).split():
            assert matching(names, pattern), f"{module} has no {pattern}"


@micropython.needs_micropython
def test_the_build_keeps_every_public_name_and_every_overlay_loads(unix_build):
    names = [name.removesuffix(".__init__") for name in dist._modules(mep) | dist._modules(mepapp)]
    names = [name for name in names if not name.endswith(("web.routes", "web.server"))]
    lib = unix_build / "lib"
    built = micropython.run("public_names.py", *names, heap="4M", folders=[lib])
    sources = [dist.ROOT / "lib", dist.ROOT / "firmware", lib]
    assert built == micropython.run("public_names.py", *names, heap="4M", folders=sources)

    overlays = [path.stem for path in lib.glob("_o*.mpy")]
    loaded = micropython.run("public_names.py", *overlays, heap="4M", folders=[lib])
    assert len(overlays) > 20
    assert all("FUNCTIONS" in loaded[name] for name in overlays)


def test_an_overlay_is_let_go_once_it_is_no_longer_called(monkeypatch, tmp_path):
    (tmp_path / "_sample.py").write_text("loads = []\nFUNCTIONS = (lambda: loads,)")
    monkeypatch.syspath_prepend(tmp_path)

    def copy_at(now):
        mep.overlays.age(now)
        return mep.overlays.functions("_sample")[0]()

    first = copy_at(10**12)
    assert copy_at(10**12 + 3000) is copy_at(10**12 + 6000) is first
    mep.overlays.age(10**12 + 9000)
    assert copy_at(10**12 + 12_000) is not first
    mep.overlays.release()

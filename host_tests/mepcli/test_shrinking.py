"""The build's rewriting. Every test that runs `unix_build` exercises it too."""

import subprocess

import pytest

import mep
from mepapp.platform import SettingsError
from mepcli.build import dist, mpy, shrink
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
def test_awkward_code_behaves_as_before(unix_build, tmp_path):
    modules = parsed(base=BASE, child=CHILD)
    shrink.shrink(modules)
    (tmp_path / "sample").mkdir()
    for name, tree in modules.items():
        compiled = dist._compiled(shrink.text(tree), name, "x64")
        (tmp_path / f"{name.replace('.', '/')}.mpy").write_bytes(compiled)
    done = subprocess.run(
        micropython.command("-c", "from sample.child import result; print(result())"),
        env=micropython.environment(tmp_path, unix_build / "lib"),
        capture_output=True,
        text=True,
    )
    assert done.stdout + done.stderr == RESULT
    left = set(shrink.names(modules["sample.base"]))
    assert not left & {"TYPE_CHECKING", "_STEP", "_TABLE", "_twice", "_inherited", "amount"}


def test_code_that_cannot_be_followed_fails_the_build():
    with pytest.raises(SettingsError, match="uses globals"):
        shrink.shrink(parsed(blind="_A = 1\nglobals()['_' + 'A']"))
    with pytest.raises(SettingsError, match="format"):
        mpy.intern(b"M\x07\x00\x1f\x00\x00", [])


@micropython.needs_micropython
def test_the_build_keeps_every_public_name_of_the_library(unix_build):
    names = [name.removesuffix(".__init__") for name in dist._modules(mep)]
    built = micropython.run("public_names.py", *names, heap="4M", folders=[unix_build / "lib"])
    assert built == micropython.run(
        "public_names.py", *names, heap="4M", folders=[dist.ROOT / "lib"]
    )

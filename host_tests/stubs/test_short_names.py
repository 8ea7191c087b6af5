"""No name that the build shortens is one of MicroPython's, going by each port's stubs.

The build renames an attribute wherever it stands. If a class of ours had a method called `irq`, a
pin's `irq` would be renamed with it, and only a real board would tell.
"""

import ast
from pathlib import Path

import pytest

import mep
import mepapp
from mepcli.build import dist, minify, shrink

STUBS = Path(__file__).parents[2] / "build" / "stubs"
# The stubs have these from CPython's exception groups, its streams and its version of Windows.
ONLY_IN_THE_STUBS = {"derive", "expected", "build"}
ITS_OWN = "class Latch:\n def irq(self): pass\n def txdone(self): pass"


def clashes(port, **more):
    modules = dist._modules(mep) | dist._modules(mepapp)
    modules |= {f"mepapp.{name}": shrink.parse(text.encode()) for name, text in more.items()}
    theirs = names_in_stubs(STUBS / port, imported(modules) | {"builtins"})
    assert {"irq", "isconnected", "sendto", "ticks_ms", "blit"} <= theirs, "run `make lint`"
    shrink.shrink(modules)
    return minify.shorten_names(modules, dist._outsiders()).keys() & theirs


def imported(modules):
    found = set()
    for node in shrink.walk(*modules.values()):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            found.add(node.module)
    return {name.partition(".")[0] for name in found}


def names_in_stubs(folder, modules):
    """What those modules, and the classes in them, define."""
    paths = [path for path in folder.rglob("*.pyi") if {path.stem, path.parent.name} & modules]
    names = set()
    for node in shrink.walk(*(ast.parse(path.read_bytes()) for path in paths)):
        if isinstance(node, shrink.DEFINITIONS):
            names.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
    return names - ONLY_IN_THE_STUBS


@pytest.mark.parametrize("port", ["esp32", "rp2"])
def test_no_name_of_micropythons_is_shortened(port):
    assert clashes(port) == set(), "rename ours, or add these to minify.HARDWARE_NAMES"


def test_a_clash_is_caught():
    assert {"irq", "txdone"} <= clashes("rp2", latch=ITS_OWN)

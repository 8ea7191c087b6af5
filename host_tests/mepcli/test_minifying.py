"""Folding constants, shortening names and following imports, on awkward code.

Each sample has a module `mepapp.start` whose `main` returns something. It must return the same
from the build under MicroPython as it does from the source under CPython.
"""

import subprocess
import sys
from textwrap import dedent

import pytest

from mepapp.platform import SettingsError
from mepcli.build import dist, imports, minify, shrink
from support import micropython

RUN = "from mepapp.start import main; print(main())"
SAMPLES = {
    "constants": {
        "mep.limits": "FRAME = 2 * 20\n_HIDDEN = 3\nNAMES = ('a', _HIDDEN)\nSHOWN = 9",
        "mepapp.sizes.__init__": "from mep.limits import FRAME\nBELOW = -2\nTWO = FRAME * 2",
        "mepapp.sizes.more": """
            from . import BELOW, TWO as DOUBLE
            SQUARE = BELOW**2 + DOUBLE
            RATIO = 1 / 4
            NOTHING = None
            ZERO = 0
            LISTED = [1]
            BY_MODULE = 7
            COUNT = 1
            def count():
                global COUNT
                COUNT += 1
                return COUNT
        """,
        "mepapp.start": """
            from mep import limits
            from mep.limits import NAMES
            from mepapp.sizes import BELOW, more
            from mepapp.sizes.more import LISTED, NOTHING, RATIO, SQUARE, ZERO, count
            class Holder:
                SIZE = SQUARE + 1
                def size(self, given=BELOW):
                    return self.SIZE + given
            def main():
                from mepapp.sizes import TWO
                LISTED.append(2)
                folded = BELOW**2, -BELOW, SQUARE, TWO, NAMES[1], ZERO, f"{SQUARE:04}"
                kept = more.BY_MODULE, more.LISTED, limits.SHOWN, RATIO, NOTHING, count(), count()
                return folded, kept, Holder().size()
        """,
    },
    "inheritance across the library": {
        "mep.base": """
            class Base:
                def __init__(self):
                    self._secret, self._spare, self.shown = 1, 2, 3
                def run(self):
                    return self.hook(), self._inner(), self._secret, self._spare, self.shown
                def _inner(self):
                    return "base"
            def tell(listener):
                return listener.heard(listener.level)
        """,
        "mepapp.middle": """
            from mep import base
            class Middle(base.Base):
                def __init__(self):
                    self._mine, self.alpha = 4, 5
                    super().__init__()
                def hook(self):
                    return self._mine, self.alpha
                def _inner(self):
                    return "middle"
        """,
        "mepapp.listener": """
            class Listener:
                level = 8
                def heard(self, level):
                    return level + 1
        """,
        "mepapp.start": """
            from mep.base import tell
            from mepapp.listener import Listener
            from mepapp.middle import Middle as Parent
            class Child(Parent):
                def __init__(self):
                    super().__init__()
                    self._other, self.beta, self.gamma = 6, 7, 8
            def main():
                child = Child()
                return child.run(), child._other, child.beta, child.gamma, tell(Listener())
        """,
    },
    "aliases": {
        "mepapp.tools.__init__": "def first():\n return 1\ndef second():\n return 2",
        "mepapp.tools.inner": "from . import first as renamed\ndef third():\n return renamed() + 2",
        "mepapp.other": "def fourth():\n return 4\ndef first():\n return 'another first'",
        "mepapp.start": """
            import json as text
            from struct import calcsize
            from . import other as module, tools
            from .other import fourth as first
            from .tools import inner, second, first as fourth
            def dumps():
                return "ours"
            def main():
                from .tools.inner import renamed, third as late
                ours = first(), second(), fourth(), inner.third(), late(), renamed(), dumps()
                return ours, module.first(), tools.first(), text.dumps([1]), calcsize("<H")
        """,
    },
    "attributes set from outside": {
        "mepapp.box": """
            flag = 0
            class Box:
                def __init__(self):
                    self.apple, self.berry, self._by_text, self.named = 1, 2, 3, 4
                @property
                def both(self):
                    return self.apple, self.berry, flag
            class Fault(Exception):
                pass
        """,
        "mepapp.label": """
            class Label:
                def __init__(self):
                    self.colour, self.dye = 5, 6
            def stick(on):
                on.colour, on.dye, on.unheard_of = 7, 8, 9
        """,
        "mepapp.start": """
            from mepapp import box
            from mepapp.label import Label, stick
            def main():
                one, box.flag = box.Box(), 10
                stick(one)
                by_text = getattr(one, "_by_text"), getattr(one, "named"), box.Fault.__name__
                return one.both, one.colour, one.dye, one.unheard_of, Label().dye, by_text
        """,
    },
    "keyword arguments": {
        "mep.calls": "def call(function, width=1):\n return function(height=width)",
        "mepapp.shapes": """
            class Shape:
                def __init__(self, depth, *, colour="red", **rest):
                    self.depth, self.colour, self.rest = depth, colour, sorted(rest)
                def width(self, height, times=2):
                    return height * times + self.depth
            def outer(value, depth):
                def inner(step=value):
                    nonlocal value
                    value += step
                    return value
                return inner(), inner(depth), [value for value in (depth,)], value
        """,
        "mepapp.start": """
            from mep.calls import call
            from mepapp.shapes import Shape, outer
            def main():
                shape = Shape(colour="blue", extra=1, **{"depth": 3})
                made = shape.colour, shape.rest, dict(width=shape.width(1, times=5))
                return made, call(shape.width, width=4), outer(1, 5)
        """,
    },
    "the runtime's names": {
        "mepapp.own": """
            class Own:
                def append(self, item):
                    return item
                def split(self):
                    return "ours"
                def step(self):
                    return range(1, 9, 2).step
                def tally(self):
                    return 1
        """,
        "mepapp.start": """
            from mepapp.own import Own
            def main():
                tally, items = 2, []
                items.append(Own().append(tally) + Own().tally())
                return items, "a b".split(), Own().split(), Own().step()
        """,
    },
}


def parsed(sources):
    return {name: shrink.parse(dedent(text).encode()) for name, text in sources.items()}


def built(sources):
    modules = parsed({"mep.__init__": "", "mepapp.__init__": ""} | sources)
    shrink.shrink(modules)
    minify.shorten_names(modules, [])
    minify.shorten_module_names(modules)
    return modules


def write(folder, files, suffix):
    for name, data in files.items():
        path = folder / (name.replace(".", "/") + suffix)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)


def output(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@micropython.needs_micropython
@pytest.mark.parametrize("sample", SAMPLES)
def test_awkward_code_behaves_as_before(sample, tmp_path):
    sources = {"mep.__init__": "", "mepapp.__init__": ""} | SAMPLES[sample]
    write(tmp_path / "source", {name: dedent(sources[name]).encode() for name in sources}, ".py")
    texts = {name: shrink.text(tree) for name, tree in built(sources).items()}
    write(tmp_path / "built", {n: dist._compiled(texts[n], n, None) for n in texts}, ".mpy")
    expected = output([sys.executable, "-c", RUN], tmp_path / "source")
    assert output(micropython.command("-c", RUN), tmp_path / "built") == expected


@pytest.mark.parametrize(
    ("sample", "gone", "kept"),
    [
        ("constants", "BELOW TWO DOUBLE SQUARE ZERO _HIDDEN Holder", "FRAME NAMES"),
        ("inheritance across the library", "alpha beta _mine _secret Listener", "hook heard shown"),
        ("aliases", "second third", "dumps calcsize"),
        ("attributes set from outside", "apple both colour Label stick", "named Fault"),
        ("keyword arguments", "Shape outer step", "height times width function"),
        ("the runtime's names", "Own tally", "append split"),
    ],
)
def test_what_is_shortened_and_what_stays(sample, gone, kept):
    modules = built(SAMPLES[sample])
    names = {name for tree in modules.values() for name in shrink.names(tree)}
    assert (names & set(gone.split()), set(kept.split()) - names) == (set(), set())
    assert {name for name in modules if "mepapp" in name} == {"mepapp.__init__", "mepapp.start"}


def test_an_imported_constant_that_is_bound_again_fails_the_build():
    start = "from .sizes import SIZE\ndef main(SIZE):\n return SIZE"
    with pytest.raises(SettingsError, match="twice"):
        built({"mepapp.sizes": "SIZE = 1", "mepapp.start": start})


def test_a_module_that_is_imported_by_its_full_name_fails_the_build():
    with pytest.raises(SettingsError, match=r"from mepapp import other"):
        built({"mepapp.other": "", "mepapp.start": "import mepapp.other"})


WIRED = {
    "mepapp.__init__": "",
    "mepapp.start": """
        from mepapp import core
        def main():
            with memory.on_demand():
                from mepapp.parts import wire
    """,
    "mepapp.core": """
        TYPE_CHECKING = False
        if TYPE_CHECKING:
            from . import only_a_type
        try:
            import mep.deep.leaf as leaf
        except ImportError:
            pass
        def later():
            from . import lazy
    """,
    "mepapp.parts": """
        from . import table
        def wire():
            from .output import run
            from .prepare import survey
            with on_demand():
                from . import once
    """,
    "mepapp.output.__init__": """
        from . import helper
        class Site:
            async def respond(self, request):
                async with request.room(size(1)):
                    if request:
                        from .route import respond
                with open("file"):
                    from .. import lazy
    """,
    "mepapp.output.helper": "from ..core import later",
    "mepapp.output.route": "from .. import table",
    **dict.fromkeys(("mep.__init__", "mep.deep.__init__", "mep.deep.leaf"), ""),
    **{f"mepapp.{name}": "" for name in ("only_a_type", "lazy", "table", "once", "prepare")},
}


def test_what_lasts_follows_from_the_imports():
    assert imports.lasting(imports.find(parsed(WIRED))) == {
        *("mepapp", "mepapp.start", "mepapp.core", "mepapp.output", "mepapp.output.helper"),
        *("mep", "mep.deep", "mep.deep.leaf"),
    }


def test_each_import_is_found_with_its_place():
    found = [each[1:] for each in imports.find(parsed(WIRED)) if each.importer == "mepapp.output"]
    assert [each for each in found if each[0] not in ("mepapp", "mepapp.output")] == [
        ("mepapp.output.helper", 2, False, False),
        ("mepapp.output.route", 7, True, True),
        ("mepapp.lazy", 9, True, False),
    ]

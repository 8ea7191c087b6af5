"""`package.json`, by which mip installs the library alone."""

import os
import subprocess
import sys

from mepcli.build import manifest
from support import ROOT, micropython


def test_it_is_up_to_date():
    assert (ROOT / "package.json").read_text() == manifest.text(), "run `make mip`"


def test_mpremote_installs_a_library_that_imports(plug):
    board = plug()
    mpremote = [sys.executable, "-m", "mpremote", "connect", os.path.realpath(board.port)]
    install = ["mip", "--target", "lib", "install", "package.json"]
    subprocess.run([*mpremote, *install], cwd=ROOT, check=True, timeout=300)

    paths = [path for path in (ROOT / "lib" / "mep").rglob("*") if "__pycache__" not in path.parts]
    library = {p.relative_to(ROOT).as_posix(): p.read_bytes() for p in paths if p.is_file()}
    assert board.files() == library
    printed = subprocess.check_output(
        micropython.command("-c", "import mep; print(mep.__file__, mep.connect.__name__)"),
        env={**os.environ, "MICROPYPATH": ".frozen:lib"},
        cwd=board.root,
        text=True,
    )
    assert printed == "lib/mep/__init__.py connect\n"

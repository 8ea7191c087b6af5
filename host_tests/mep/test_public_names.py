"""What programs may import."""

import ast
import importlib
import json
import operator
import subprocess
import sys

import pytest

import mep
from mepcli.build import shrink
from support import ROOT, micropython

RELEASED = json.loads((ROOT / "host_tests/released/0.1.0/public_names.json").read_text())


@pytest.mark.parametrize("name", RELEASED)
def test_every_released_name_is_still_there(name):
    if name.endswith(("tls.gcm", "tls.mbedtls")):  # which import what only MicroPython has
        source = (ROOT / "lib" / f"{name.replace('.', '/')}.py").read_text()
        assert set(RELEASED[name].replace(".", " ").split()) <= set(shrink.names(ast.parse(source)))
        return
    module, gone = importlib.import_module(name), []
    for path in RELEASED[name].split():
        try:
            operator.attrgetter(path)(module)
        except AttributeError:
            gone.append(path)
    assert not gone


def test_importing_the_package_loads_nothing_until_a_name_is_used():
    loaded = "print([name for name in sys.modules if name.startswith('mep.')])"
    code = f"import sys, mep; {loaded}; mep.Refused; {loaded}"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split("\n")[:2] == [
        "[]",
        "['mep.errors']",
    ]


def test_a_star_brings_every_name():
    found = {}
    exec("from mep import *", found)
    assert set(found) - {"__builtins__"} == set(mep.public.__all__) >= {"connect", "Echo", "Meter"}


@micropython.needs_micropython
@pytest.mark.parametrize("built", [False, True])
def test_a_star_brings_them_on_micropython_too_but_the_firmware_loads_none(built, unix_build):
    def run(*arguments):
        return micropython.run("star.py", *arguments, folders=[unix_build / "lib"] if built else ())

    names = set(mep.public.__all__)
    assert set(run("1.25")["names"]) >= names
    assert set(run("as it is")["names"]) >= names
    assert run("1.25", "mepapp")["loaded"] == []

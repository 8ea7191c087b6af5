"""What programs may import."""

import ast
import importlib
import json
import operator
import subprocess
import sys

import pytest

from mepcli.build import shrink
from support import ROOT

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

"""Every Python example in the README and the manual is a program that runs."""

import asyncio
import re
import textwrap

import pytest
import serial

import mepsim
from mepsim import virtual
from support import ROOT

PORT, KEY = "/dev/ttyUSB0", '"your key"'
BLOCK = re.compile(r"^ *```(?:python|py)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
EXAMPLES = {
    f"{page.relative_to(ROOT)}, example {number}": textwrap.dedent(code)
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")))
    for number, code in enumerate(BLOCK.findall(page.read_text(encoding="utf-8")), 1)
}


class Adapter:
    """As much of a pyserial port as the library uses, with an emulated meter behind it."""

    def __init__(self, name, baudrate, **_):
        assert (name, baudrate) == (PORT, 9600)
        meter = mepsim.Meter(history_days=1)
        meter.mbus.add("gas")
        self.baudrate = baudrate
        self._line = mepsim.Line(meter)
        self._origin = meter.now

    def write(self, data):
        self._line.write(self._now(), data)
        return len(data)

    def read(self, _):
        return self._line.read(self._now())

    def close(self):
        self._line = None

    def _now(self):
        return self._origin + asyncio.get_running_loop().time()


def test_the_readme_has_an_example():
    assert PORT in EXAMPLES["README.md, example 1"]


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs_and_prints(name, monkeypatch, capsys):
    source = EXAMPLES[name].replace(KEY, repr(mepsim.DEFAULT_BASIC_KEY.decode()))
    program = compile(source, name, "exec")
    if re.search(r"^(import|from) machine\b", source, re.MULTILINE):
        return  # only a board can do more with it than compile it
    monkeypatch.setattr(serial, "serial_for_url", Adapter)
    monkeypatch.setattr(asyncio, "run", lambda main: virtual.run(asyncio.wait_for(main, 600)))
    exec(program, {"__name__": "__main__"})
    assert capsys.readouterr().out.strip()

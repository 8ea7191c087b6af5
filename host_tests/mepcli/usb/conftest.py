import contextlib
import functools
import itertools
import tempfile
from types import SimpleNamespace

import pytest
from serial.tools import list_ports

import mepboot
from mepcli.build import bundle, dist
from mepcli.main import execute
from mepcli.usb import copying, finding, ownership, uf2
from support import micropython
from support.usb_board import UsbBoard

_whole = functools.cache(copying.build)


@functools.cache
def _small_bundle(name):
    files = {"board.mpy": dist.bundle_files(name)["board.mpy"], "filler": bytes(4000)}
    return bundle.pack(files, dist.facts(name)["NAME"], None)


def _small(name):
    """A build with next to nothing in its bundle, which takes a hundred commands to copy."""
    files = {path: data for path, data in _whole(name).files.items() if path != ownership.RECORD}
    files[mepboot.CURRENT] = _small_bundle(name)
    return copying.Build({ownership.RECORD: ownership.record(files)} | files)


@pytest.fixture(autouse=True)
def bus(monkeypatch, tmp_path):
    """The serial ports that the computer has. No test sees its real ports or drives."""
    ports = []
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    monkeypatch.setattr(uf2, "MOUNTS", [str(tmp_path / "media" / "*")])
    monkeypatch.setattr(copying, "build", _small)
    monkeypatch.setattr(finding, "_LOOK_S", 0.01)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    return ports


@pytest.fixture
def whole_build(bus, monkeypatch):
    monkeypatch.setattr(copying, "build", _whole)


@pytest.fixture
def plug(tmp_path, bus):
    """Plugs a board in. `flashed` gives it the firmware."""
    if not micropython.BINARY:
        pytest.skip("MicroPython's unix port is missing")
    numbers = itertools.count()
    with contextlib.ExitStack() as stack:

        def plug(kind="pico", flashed=False, **facts):
            number = next(numbers)
            board = UsbBoard(tmp_path / f"board{number}", kind, **facts)
            board.put(copying.build(kind).files if flashed else {})
            stack.enter_context(board)
            vid, pid = (0x2E8A, 5) if kind.startswith("pico") else (0x10C4, 0xEA60)
            bus.append(SimpleNamespace(device=board.port, vid=vid, pid=pid, serial_number=number))
            return board

        yield plug


@pytest.fixture
def mep(capsys):
    def run(*arguments):
        code = execute([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err, last=err.splitlines()[-1])

    return run

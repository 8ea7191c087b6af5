"""What `mep.connect` and `mep.attach` take for a port."""

import io
import subprocess
import sys
from pathlib import Path

import pytest
import serial

import mep
import mepsim
from mepsim import serve
from support import micropython
from support.rig import KEY


@pytest.mark.real_time
@pytest.mark.parametrize("kind", [str, Path])
async def test_a_path_is_ours_alone_until_it_is_closed(kind):
    sim = mepsim.Meter()
    async with serve.on_pty(mepsim.Line(sim)) as path:
        with await mep.connect(kind(path), KEY, security="digest") as meter:
            assert (await meter.identity())["meter_serial"] == sim.profile.serial
            with pytest.raises(mep.PortError, match="another program has"):
                mep.attach(path, KEY)
        mep.attach(path, KEY).close()
        with pytest.raises(mep.PortError):
            await meter.present()


@pytest.mark.real_time
async def test_a_url():
    async with serve.on_tcp(mepsim.Line(mepsim.Meter()), "127.0.0.1", 0) as port:
        with await mep.connect(f"socket://127.0.0.1:{port}", KEY, security="digest") as meter:
            assert (await meter.tariff())["tariff"] == 2


@pytest.mark.parametrize(("key", "error"), [("short", mep.BadKey), (KEY, mep.Echo)])
async def test_a_failure_closes_the_port(monkeypatch, key, error):
    port = serial.serial_for_url("loop://")
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: port)
    with pytest.raises(error):
        await mep.connect("loop://", key, security="digest")
    assert not port.is_open


def test_a_port_that_was_given_open_stays_open():
    with serial.serial_for_url("loop://", 19200) as port:
        meter = mep.attach(port, KEY)
        meter.close()
        assert (port.is_open, meter.link.baud) == (True, 19200)


def test_a_name_that_leads_nowhere(tmp_path, monkeypatch):
    with pytest.raises(mep.PortError, match="does not exist"):
        mep.attach(tmp_path / "ttyUSB0", KEY)
    monkeypatch.setitem(sys.modules, "serial", None)
    with pytest.raises(mep.PortError, match="pip install pyserial"):
        mep.attach("loop://", KEY)


@pytest.mark.parametrize("port", [None, 0, b"/dev/ttyUSB0", io.BytesIO()])
def test_what_is_no_stream(port):
    with pytest.raises(TypeError, match=f"must be a UART.* not {type(port).__name__}"):
        mep.attach(port, KEY)


@micropython.needs_micropython
def test_micropython_asks_for_a_uart():
    code = "from mep.meter import attach; attach('/dev/ttyUSB0', 'k' * 16)"
    done = subprocess.run(
        micropython.command("-c", code), env=micropython.environment(), capture_output=True
    )
    assert b"TypeError: MicroPython cannot open a port by its name" in done.stdout + done.stderr

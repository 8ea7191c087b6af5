"""Changing a port's baud rate through ET13."""

import asyncio
import os

import pytest
import serial

from mepsim import HeadEndError, Line, Meter, Stream, et, serve, virtual
from mepsim.protocol import framed

MEP1, MEP2 = 4 * 66 + 6, 5 * 66 + 6
IN_ET14 = 6 + 4 * 36 + 3


@pytest.fixture
def meter():
    return Meter("gen4")


def change(client, code):
    """A frame of 23 bytes, whose reply has 11."""
    return framed(client.body(client.partial(0x4F, et(13), MEP1, 1) + bytes([code])))


async def exchange(stream, frame):
    stream.write(frame)
    reply = b""
    while data := await stream.read(300):
        reply += data
    return reply


def test_the_rate_changes_once_the_reply_has_gone(meter, line, advanced, basic):
    line.write(0, change(advanced, 12))
    assert (len(line.read(33.5 / 960)), line.baud) == (10, 9600)
    assert (len(line.read(34 / 960)), line.baud) == (1, 115200)
    assert meter.table(et(14))[IN_ET14] == 12
    line.write(1, basic.frame())
    assert [len(line.read(1 + count / 11520)) for count in (41.5, 42)] == [19, 1]


def test_the_guides_codes(meter, line, advanced):
    rates = []
    for code in range(14):
        advanced.write(et(13), MEP1, bytes([code]))
        rates.append(line.baud)
    assert rates[:7] == [9600, 300, 600, 1200, 2400, 4800, 9600]
    assert rates[7:] == [14400, 19200, 28800, 38400, 57600, 115200, 115200]


def test_what_leaves_the_rate_alone(meter, line, basic, advanced):
    assert basic.write(et(13), MEP1, b"\x08") == b"\x03"
    advanced.write(et(13), MEP2, b"\x08")
    assert (line.baud, Line(meter, port=2).baud) == (9600, 19200)
    meter.reconfigure("gen3.7")
    assert advanced.write(et(13), MEP1, b"\x08") == b"\x00"
    assert (line.baud, meter.table(et(13))[MEP1], meter.table(et(14))[IN_ET14]) == (9600, 8, 0)
    with pytest.raises(HeadEndError):
        meter.head_end.set_baud(19200)


@pytest.mark.parametrize(("kept", "rate"), [(True, 2400), (False, 9600)])
def test_a_power_cut(meter, line, kept, rate):
    meter.head_end.set_baud(2400)
    meter.session().keeps_baud = kept
    meter.power_cut(1)
    meter.skip(2)
    assert line.baud == rate


def test_removal_brings_back_9600(meter, line, basic):
    basic.write(et(50), 30, b"\x01")
    meter.skip(1)
    meter.head_end.set_baud(38400)
    basic.write(7, 0, bytes.fromhex("1108 05 00 e803"))
    assert (line.baud, meter.table(et(14))[IN_ET14]) == (9600, 0)


def test_a_client_at_another_rate_is_not_understood(meter, line, basic, advanced):
    async def main():
        stream = Stream(line)
        assert (await exchange(stream, change(advanced, 8)))[:3] == b"\x00\x09\x00"
        assert await exchange(stream, basic.frame()) == b""
        stream.set_baud(19200)
        assert (await exchange(stream, basic.frame(1, 16)))[5:-8] == meter.table(1)[:16]
        stream.write(change(advanced, 10))
        stream.set_baud(38400)  # too soon for the reply
        garbage = await exchange(stream, b"")
        assert garbage
        assert not garbage.startswith(b"\x00\x09\x00")
        assert len(await exchange(stream, basic.frame())) == 20

    virtual.run(main())


@pytest.mark.parametrize(("code", "rate"), [(8, 19200), (9, 28800)])
def test_a_pty_has_its_speed_compared(line, basic, advanced, code, rate):
    def client(path):
        with serial.Serial(path, 9600, timeout=10) as port:
            port.write(change(advanced, code))
            assert port.read(11)[:3] == b"\x00\x09\x00"
            port.timeout = 0.3
            port.write(basic.frame())
            assert port.read(20) == b""
            port.baudrate, port.timeout = rate, 10
            port.write(basic.frame())
            assert port.read(20)[:3] == b"\x00\x12\x00"

    async def main():
        async with serve.on_pty(line) as path:
            await asyncio.to_thread(client, path)

    asyncio.run(main())


def test_tcp_has_no_rate(meter, line, basic):
    async def main():
        async with serve.on_tcp(line) as port:
            reader, writer = await asyncio.open_connection("127.0.0.1", port)
            writer.write(basic.frame())
            reply = await reader.readexactly(20)
            writer.close()
            return reply

    meter.head_end.set_baud(57600)
    assert asyncio.run(asyncio.wait_for(main(), 30))[:3] == b"\x00\x12\x00"


def test_a_serial_port_follows_the_meter(line, advanced):
    board, adapter = os.openpty()

    async def main(port):
        async with serve.on_serial(line, port):
            os.write(board, change(advanced, 11))
            assert (await asyncio.to_thread(os.read, board, 11))[:3] == b"\x00\x09\x00"
            while port.baudrate != 57600:
                await asyncio.sleep(0.01)

    with serial.Serial(os.ttyname(adapter)) as port:
        asyncio.run(asyncio.wait_for(main(port), 30))
    os.close(board)
    os.close(adapter)

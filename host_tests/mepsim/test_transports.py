"""The in-memory stream on virtual time, and the servers on real time."""

import asyncio
import os

import pytest
import serial

from mepsim import Stream, serve, virtual

BYTE = 10 / 9600


@pytest.mark.parametrize(("chunk", "sizes"), [(16, [16, 4]), (1, [1] * 20)])
def test_a_stream_delivers_in_chunks(line, basic, chunk, sizes):
    async def main():
        stream = Stream(line, chunk=chunk)
        stream.write(basic.frame())
        assert await stream.read(0) == b""
        assert [len(await stream.read(500)) for _ in sizes] == sizes
        assert stream.now == pytest.approx(42 * BYTE)
        assert await stream.read(500) == b""
        assert stream.now == pytest.approx(42 * BYTE + 0.5)

    virtual.run(main())


def test_a_waiting_read_sees_another_tasks_write(meter, line, basic):
    async def main():
        stream = Stream(line)
        asyncio.get_running_loop().call_later(0.01, stream.write, basic.frame())
        await stream.read(5000)
        return stream.now

    meter.advance(100)
    assert virtual.run(main()) == pytest.approx(100.01 + 38 * BYTE)


def test_virtual_time_jumps_years():
    async def main():
        for delay in (1e8, 0.1, 0.001):
            await asyncio.sleep(delay)
        return asyncio.get_running_loop().time() - 1e8

    assert virtual.run(main()) == pytest.approx(0.101, abs=1e-5)


def test_a_deadlock_raises():
    with pytest.raises(virtual.Deadlock):
        virtual.run(asyncio.Event().wait())


def read_bt01(url, client):
    with serial.serial_for_url(url, timeout=10) as port:
        port.write(client.frame(1, 16))
        return port.read(29)[5:-8]


def test_a_pty_outlives_its_clients(meter, line, basic):
    async def main():
        async with serve.on_pty(line) as path:
            return [await asyncio.to_thread(read_bt01, path, basic) for _ in range(2)]

    assert asyncio.run(main()) == [meter.table(1)[:16]] * 2


def test_tcp_serves_clients_in_turn_and_stops_with_one_connected(meter, line, basic):
    async def main():
        async with serve.on_tcp(line) as port:
            first = await asyncio.to_thread(read_bt01, f"socket://127.0.0.1:{port}", basic)
            reader, writer = await asyncio.open_connection("127.0.0.1", port)
            writer.write(basic.frame(1, 16))
            second = (await reader.readexactly(29))[5:-8]
        assert await reader.read() == b""
        writer.close()
        return [first, second]

    assert asyncio.run(asyncio.wait_for(main(), 30)) == [meter.table(1)[:16]] * 2


def test_a_serial_port_is_served_until_it_is_unplugged(meter, line, basic):
    board, adapter = os.openpty()

    async def main(port):
        async with serve.on_serial(line, port):
            os.write(board, basic.frame(1, 16))
            assert (await asyncio.to_thread(os.read, board, 29))[5:-8] == meter.table(1)[:16]
            os.close(board)
            await asyncio.sleep(30)

    with serial.Serial(os.ttyname(adapter)) as port, pytest.raises(OSError, match="Input/output"):
        asyncio.run(main(port))
    os.close(adapter)

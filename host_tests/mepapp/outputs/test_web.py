"""The web output over real sockets, with its state filled by hand."""

import asyncio
import contextlib
import gzip
import json
import socket

import pytest
from prometheus_client.parser import text_string_to_metric_families

import mep
import mepsim
from device.hand_fed import firmware, meet
from mepapp.platform import http, sockets
from mepcli.build import dist
from mepsim import serve, virtual
from support import ROOT, micropython
from support.history import open_by_hand
from support.rig import KEY, Rig, free_port, until

pytestmark = pytest.mark.real_time
HOSTILE = '<img src=x onerror="document.title=1">\\'
WEB = ROOT / "firmware/mepapp/outputs/web"


async def _read():
    return (await Rig().meter.read()).raw


VALUES = virtual.run(_read()) | {"meter_serial": HOSTILE}


def feed(app, **changes):
    app.state.problem = None
    app.state.put("power", VALUES | changes, 60_000)
    app.state.put("time", {"time": VALUES["time"]}, 60_000)
    app.poller.derive()
    app.state.publish()


def give_history(app, folder):
    meet(app.state, HOSTILE)
    app.state.put("time", {"time": VALUES["time"], "utc_offset_min": 0}, 60_000)
    open_by_hand(app, folder, {VALUES["time"] // 86_400: (0, 1000, 500)})
    app.state.put("totals", {"energy_import_wh": 5320, "energy_export_wh": 500}, 600_000)


def starve(app):
    app.state.clear()
    app.state.problem = mep.NoReply()
    app.state.publish()


@contextlib.asynccontextmanager
async def site(**limits):
    app = firmware({"web": {"port": free_port()}, "supply": {"fuse_a": 25}})
    app.parts["web"].update(limits)
    async with app:
        feed(app)
        await until(lambda: "web" in app.notes, 10)
        yield app


def port_of(app):
    return app.parts["web"]["port"]


async def send(port, data):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    writer.write(data)
    return reader, writer


async def ask(port, data):
    reader, writer = await send(port, data)
    with contextlib.closing(writer):
        try:
            head, _, body = (await reader.read()).partition(b"\r\n\r\n")
        except ConnectionResetError:
            return None, b""
    return int(head.split()[1]) if head else None, body


def get(port, path):
    return ask(port, f"GET {path} HTTP/1.1\r\nHost: x\r\n\r\n".encode())


async def test_readings_and_no_data():
    async with site() as app:
        port = port_of(app)
        assert (await get(port, "/api/readings?x=%"))[1] == b"".join(app.state.json())
        key = app.parts["line"]["key"]
        for secret in (key.encode(), bytes.fromhex(key)):
            assert secret not in (await get(port, "/api/status"))[1]
        starve(app)
        reason = {"no_data": "the meter does not answer"}
        assert json.loads((await get(port, "/api/readings"))[1]) == reason
        assert (await get(port, "/getDashDataWS"))[0] == 503
        assert "ENABLE" in json.loads((await get(port, "/api/status"))[1])["advice"]


async def test_prometheus_own_parser_reads_the_metrics():
    async def scrape():
        text = (await get(port_of(app), "/metrics"))[1].decode()
        return {s.name: s for f in text_string_to_metric_families(text) for s in f.samples}

    async with site() as app:
        samples = await scrape()
        assert samples["mep_voltage_l1_v"].value == VALUES["voltage_l1_v"] / 1000
        assert samples["mep_energy_import_wh_total"].value == VALUES["energy_import_wh"]
        assert samples["mep_info"].labels["serial"] == HOSTILE
        starve(app)
        samples = await scrape()
        assert (samples["mep_up"].value, "mep_power_import_w" in samples) == (0, False)


async def test_dabblers_names():
    async with site() as app:
        data = json.loads((await get(port_of(app), "/getDashDataWS"))[1])
    assert len(data) == 9 + 7 + 3 * 6
    assert (data["L2_RMS_V"], data["Freq_mHz"]) == (VALUES["voltage_l2_v"], VALUES["frequency_hz"])
    net = sum(data[f"L{n}_Fwd_W"] - data[f"L{n}_Rev_W"] for n in (1, 2, 3))
    assert abs(net - data["Fwd_W"] + data["Rev_W"]) <= 3


async def test_clients_streams_and_idle_time_are_bounded(monkeypatch):
    monkeypatch.setattr(http, "HEAD_MS", 600_000)
    async with site() as app:
        port, streams = port_of(app), []
        for _ in range(3):
            streams.append(await send(port, b"GET /api/stream HTTP/1.1\r\n\r\n"))
            await streams[-1][0].readuntil(b"data: ")
        assert (await get(port, "/api/stream"))[0] == 503
        idle = [await send(port, b"") for _ in range(3)]
        assert (await get(port, "/api/status"))[0] is None
        for _, writer in streams:
            writer.close()
        monkeypatch.setattr(sockets, "QUEUE_MS", 600_000)
        monkeypatch.setattr(http, "HEAD_MS", 200)
        idle += [await send(port, b"") for _ in range(3)]
        assert (await get(port, "/api/status"))[0] == 200
        for reader, _ in idle[3:]:
            assert await reader.read() == b""
        idle.append(await send(port, b"GET /api/stream HTTP/1.1\r\n\r\n"))
        assert b" 200 " in await idle[-1][0].readline()
        for _, writer in idle:
            writer.close()


async def test_a_stream_that_is_not_read_gives_up_its_place(monkeypatch):
    monkeypatch.setattr(sockets, "WRITE_MS", 200)
    async with site(streams=1) as app:
        with socket.create_connection(("127.0.0.1", port_of(app))) as stalled:
            stalled.send(b"GET /api/stream HTTP/1.1\r\n\r\n")
            head = b"HEAD /api/stream HTTP/1.1\r\n\r\n"
            assert (await ask(port_of(app), head))[0] == 503
            app.state.set_message("x" * 2_000_000)
            while (status := (await ask(port_of(app), head))[0]) == 503:
                app.state.publish()
            assert status == 200


async def test_a_client_that_finds_no_memory_leaves_its_place_free(monkeypatch):
    def no_memory(*_):
        raise MemoryError

    async with site(clients=1) as app:
        for describe in (sockets.describe, no_memory):
            monkeypatch.setattr(sockets, "describe", describe)
            app.state.recent.values = no_memory
            assert (await get(port_of(app), "/api/recent"))[0] is None
            assert (await get(port_of(app), "/api/status"))[0] == 200


async def test_a_port_in_use_is_explained():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        async with firmware({"web": {"port": taken.getsockname()[1]}}) as app:
            await until(lambda: app.supervisor.last_error, 10)
    assert app.supervisor.last_error.endswith("is it in use?")


async def test_the_history_routes(tmp_path):
    async with site() as app:
        assert json.loads((await get(port_of(app), "/api/hours"))[1])["local_start"] == []
        give_history(app, tmp_path)
        days = json.loads((await get(port_of(app), "/api/days"))[1])
        months = json.loads((await get(port_of(app), "/api/months"))[1])
    assert days["energy_import_wh"] == [None] * 30 + [4320]
    assert (days["local_start"][-1], days["energy_export_wh"][-1]) == ("2025-06-18T00:00:00", 0)
    assert months["local_start"][0] == "2024-07-01T00:00:00"


async def test_the_page_is_small_and_whole():
    async with site() as app:
        sent = (await get(port_of(app), "/"))[1]
    packed = dist.packed_page(WEB / "page.html")
    assert len(packed) <= 15_000
    assert b"//" not in gzip.decompress(packed)
    assert b"@@" not in sent
    for piece in (*WEB.glob("*.js"), *WEB.glob("*.css")):
        assert sent.count(piece.read_bytes()) == 1, piece.name


@micropython.needs_micropython
async def test_every_route_under_micropython(real_build, tmp_path):
    port = free_port()
    async with serve.on_pty(mepsim.Line(mepsim.Meter())) as device:
        config = {"meter": {"key": KEY.decode(), "port": device}, "web": {"port": port}}
        (tmp_path / "config.json").write_text(json.dumps(config))
        process = await asyncio.create_subprocess_exec(
            *micropython.command(real_build / "main.py", heap="448K"),
            env=micropython.environment(real_build / "lib"),
            cwd=tmp_path,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.DEVNULL,
        )
        try:
            assert b"kWh" in await process.stdout.readline()
            assert gzip.decompress((await get(port, "/"))[1]).startswith(b"<!doctype")
            assert "power_net_w" in json.loads((await get(port, "/api/readings"))[1])
            assert any(json.loads((await get(port, "/api/recent"))[1])["power_net_w"])
            assert "L3_RMS_A" in json.loads((await get(port, "/getDashDataWS"))[1])
            assert b"\nmep_up 1\n" in (await get(port, "/metrics"))[1]
            assert (await ask(port, b"PUT / HTTP/1.1\r\n\r\n"))[0] == 405
            reader, writer = await send(port, b"GET /api/stream HTTP/1.1\r\n\r\n")
            for _ in range(2):
                await reader.readuntil(b"data: ")
                assert json.loads(await reader.readline())["status"]["security"] == "rc4"
            writer.close()
        finally:
            process.kill()
            await process.wait()
    assert (tmp_path / "state" / "days.json").exists()

"""The web output over real sockets, with its state filled by hand."""

import asyncio
import contextlib
import gzip
import json
import os
import shutil

import pytest
from playwright.async_api import async_playwright, expect
from prometheus_client.parser import text_string_to_metric_families

import mep
import mepsim
from mepapp.history.bars import Bars
from mepapp.outputs.web import routes, server
from mepsim import serve, virtual
from support import ROOT, micropython
from support.rig import KEY, Rig, free_port, until

pytestmark = pytest.mark.real_time
HOSTILE = '<img src=x onerror="document.title=1">\\'
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


async def _read():
    return (await Rig().meter.read()).raw


VALUES = virtual.run(_read()) | {"meter_serial": HOSTILE}


def feed(app, **changes):
    app.state.problem = None
    app.state.put("power", VALUES | changes, 60_000)
    app.state.put("time", {"time": VALUES["time"]}, 60_000)
    app.derived.update()
    app.state.publish()


def give_history(app):
    bars = app.state.bars = Bars(app.state, 0)
    bars.marks["days"][VALUES["time"] // 86_400] = 0, 1000, 500
    app.state.put("totals", {"energy_import_wh": 5320, "energy_export_wh": 500}, 600_000)


def starve(app):
    app.state.clear()
    app.state.problem = mep.NoReply()
    app.state.publish()


@contextlib.asynccontextmanager
async def site():
    app = Rig().app(web__port=free_port(), supply__fuse_a=25)
    feed(app)
    task = asyncio.create_task(server.run(app))
    await until(lambda: "web" in app.notes, 10)
    try:
        yield app
    finally:
        task.cancel()
        await asyncio.gather(task, return_exceptions=True)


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
        port = app.web_port
        assert (await get(port, "/api/readings?x=%"))[1].decode() == app.state.reading().to_json()
        assert KEY not in (await get(port, "/api/status"))[1]
        starve(app)
        reason = {"no_data": "the meter does not answer"}
        assert json.loads((await get(port, "/api/readings"))[1]) == reason
        assert (await get(port, "/getDashDataWS"))[0] == 503
        assert "ENABLE" in json.loads((await get(port, "/api/status"))[1])["advice"]


async def test_prometheus_own_parser_reads_the_metrics():
    async def scrape():
        text = (await get(app.web_port, "/metrics"))[1].decode()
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
        data = json.loads((await get(app.web_port, "/getDashDataWS"))[1])
    assert len(data) == 9 + 7 + 3 * 6
    assert (data["L2_RMS_V"], data["Freq_mHz"]) == (VALUES["voltage_l2_v"], VALUES["frequency_hz"])
    net = sum(data[f"L{n}_Fwd_W"] - data[f"L{n}_Rev_W"] for n in (1, 2, 3))
    assert abs(net - data["Fwd_W"] + data["Rev_W"]) <= 3


@pytest.mark.parametrize(
    ("data", "status"),
    [
        (b"GET / HTTP/1.1\r\n" + b"a: b\r\n" * 338 + b"abcd", 431),
        (b"POST / HTTP/1.1\r\nContent-Length: 99999999\r\n\r\n", 405),
        (b"GET /\xff HTTP/1.1\r\n\r\n", 400),
        (b"\r\n\r\n", 400),
        (b"GET /../config.json HTTP/1.1\r\n\r\n", 404),
    ],
)
async def test_bad_requests(data, status, capsys):
    async with site() as app:
        assert (await ask(app.web_port, data))[0] == status
    assert "Traceback" not in capsys.readouterr().err


async def test_clients_streams_and_idle_time_are_bounded(monkeypatch):
    monkeypatch.setattr(server, "HEAD_S", 1.5)
    async with site() as app:
        port = app.web_port
        streams = []
        for _ in range(routes.MOST_STREAMS):
            streams.append(await send(port, b"GET /api/stream HTTP/1.1\r\n\r\n"))
            await streams[-1][0].readuntil(b"data: ")
        assert (await get(port, "/api/stream"))[0] == 503
        idle = [await send(port, b"") for _ in range(server.MOST_CLIENTS - routes.MOST_STREAMS)]
        assert (await get(port, "/api/status"))[0] is None
        for reader, _ in idle:
            assert await reader.read() == b""
        assert (await get(port, "/api/status"))[0] == 200
        for _, writer in streams + idle:
            writer.close()


async def test_the_history_routes():
    async with site() as app:
        assert json.loads((await get(app.web_port, "/api/hours"))[1])["local_start"] == []
        give_history(app)
        days = json.loads((await get(app.web_port, "/api/days"))[1])
        months = json.loads((await get(app.web_port, "/api/months"))[1])
    assert days["energy_import_wh"] == [None] * 30 + [4320]
    assert (days["local_start"][-1], days["energy_export_wh"][-1]) == ("2025-06-18T00:00:00", 0)
    assert months["local_start"][0] == "2024-07-01T00:00:00"


async def test_the_page_is_small_and_whole():
    page = (ROOT / "firmware/mepapp/outputs/web/page.html").read_bytes()
    assert len(gzip.compress(page)) < 30_000
    assert b"//" not in page.replace(b"// ", b"")


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is missing")
async def test_the_page_in_chromium():
    flags = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        page = await browser.new_page(viewport={"width": 360, "height": 740}, locale="en-GB")
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        expect.set_options(timeout=30_000)
        async with site() as app:
            give_history(app)
            await page.goto(app.notes["web"])
            for watts, text in ((1234, "1,234 W"), (56_700, "56.7 kW")):
                feed(app, power_import_w=watts, power_export_w=0)
                await expect(page.locator("#power")).to_have_text(text)
            app.state.set_message(HOSTILE)
            await expect(page.locator("#message")).to_have_text(HOSTILE)
            await expect(page.locator("#link")).to_contain_text(HOSTILE)
            assert await page.locator("img").count() == 0
            assert await page.evaluate("document.documentElement.scrollWidth") <= 360

            feed(app, mbus1_medium="gas", mbus1_volume_m3=1_234_567_000, sag_l1_count=7)
            await expect(page.locator("#subs")).to_contain_text("1,234.567 m³")
            await expect(page.locator("#quality")).to_contain_text("Sags7")
            await page.get_by_role("button", name="Days").click()
            await expect(page.locator("#bar")).to_contain_text("06-18: 4.32 kWh in, 0.00 kWh out")

            starve(app)
            await expect(page.locator("#power")).to_have_text("No data")
            await expect(page.locator("#reason")).to_have_text("the meter does not answer")
            await expect(page.locator("#advice")).to_contain_text("ENABLE")
            await expect(page.locator("#phases")).to_be_hidden()
            feed(app)
            await expect(page.locator("#phases")).to_be_visible()
        await expect(page.locator("#reason")).to_have_text("the board does not answer")
        await expect(page.locator("#phases")).to_be_hidden()
        assert (await page.title(), errors) == ("Electricity", [])
        await browser.close()


@micropython.needs_micropython
async def test_every_route_under_micropython(unix_build, tmp_path):
    port = free_port()
    async with serve.on_pty(mepsim.Line(mepsim.Meter())) as device:
        config = {"meter": {"key": KEY.decode(), "port": device}, "web": {"port": port}}
        (tmp_path / "config.json").write_text(json.dumps(config))
        process = await asyncio.create_subprocess_exec(
            *micropython.command(unix_build / "main.py", heap="448K"),
            env=micropython.environment(unix_build / "lib"),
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
    assert os.path.exists(tmp_path / "state" / "days.json")

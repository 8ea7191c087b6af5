"""Set-up and the owner's routes, over real sockets."""

import asyncio
import contextlib
import gc
import json
import shutil
import socket
import sys
from pathlib import Path

import pytest
from playwright.async_api import async_playwright, expect

from mep.runtime import Clock
from mepapp import settings, waiting
from mepapp.outputs.web import server
from mepapp.setup import gate, owner, portal
from mepapp.start import LEAN_START, SETUP_BUTTON
from support import bundles, micropython
from support.rig import KEY, free_port, until

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PASSWORD = "owner's secret"
SECRETS = {
    "meter": {"key": KEY.decode()},
    "wifi": {"ssid": "home", "password": "wifi secret"},
    "web": {"password": PASSWORD},
    "mqtt": {"url": "mqtt://me:url-secret@127.0.0.1:9", "password": "mqtt secret"},
    "update": {"public_key": bundles.public()},
}
CONFIG = Path("config.json")
real_time = pytest.mark.real_time


async def request(port, method, path, body=b"", **headers):
    body = body if isinstance(body, bytes) else json.dumps(body).encode()
    headers = {"host": f"127.0.0.1:{port}", "content_length": len(body), **headers}
    lines = "".join(f"{n.replace('_', '-')}: {v}\r\n" for n, v in headers.items() if v is not None)
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    with contextlib.closing(writer):
        writer.write(f"{method} {path} HTTP/1.1\r\n{lines}\r\n".encode() + body)
        head, _, answer = (await reader.read()).partition(b"\r\n\r\n")
    return int(head.split()[1]), json.loads(answer) if b"/json" in head else head.decode()


async def post(port, body, path="/api/settings", **headers):
    return await request(port, "POST", path, body, **{"x_password": PASSWORD, **headers})


@contextlib.asynccontextmanager
async def beside(coroutine, port):
    task = asyncio.create_task(coroutine)

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    await until(listening, 10)
    try:
        yield task
    finally:
        task.cancel()
        await asyncio.gather(task, return_exceptions=True)


@contextlib.asynccontextmanager
async def running(board, document=SECRETS):
    CONFIG.write_text(json.dumps(document))
    app = board.app(web__port=free_port(), network__bind="127.0.0.1")
    async with beside(server.run(app), app.web_port):
        yield app


@contextlib.asynccontextmanager
async def setting_up(board, problem):
    access_point = sys.modules["mepapp.setup.access_point"]
    port = access_point.HTTP_PORT = access_point.DNS_PORT = free_port()
    async with beside(
        waiting.wait_for_settings(board.facts, board.system(), problem), port
    ) as task:
        yield port, task


@real_time
@pytest.mark.skipif(not CHROMIUM, reason="Chromium is missing")
async def test_a_phone_sets_the_board_up_and_later_updates_it(board, monkeypatch):
    flags = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        page = await browser.new_page(viewport={"width": 360, "height": 740})
        expect.set_options(timeout=30_000)
        async with setting_up(board, "config.json does not exist") as (port, task):
            assert board.radios[1].options["ssid"] == "osgp-mep-beef"
            await page.goto(f"http://127.0.0.1:{port}/generate_204")
            for label, text in (
                ("MEP key", "too short"),
                ("Wi-Fi network", "Åse's net "),
                ("Wi-Fi password", "[wifi secret"),
                ("Choose a password", PASSWORD),
                ("Price of a kWh", "[0.31, 0.2]"),
            ):
                await page.get_by_label(label).fill(text)
            assert await page.locator("option").all_text_contents() == ["<b>home</b>", "far"]
            assert await page.evaluate("document.documentElement.scrollWidth") <= 360
            await page.get_by_role("button", name="Save").click()
            await expect(page.locator("#said")).to_contain_text("meter.key is not usable")
            assert not CONFIG.exists()
            await page.get_by_label("MEP key").fill(KEY.decode())
            await page.get_by_role("button", name="Save").click()
            await expect(page.locator("#said")).to_contain_text("http://osgp-mep.local/")
            assert await task == "new settings"
        saved = settings.load("config.json")
        assert (saved["wifi.ssid"], saved["wifi.password"]) == ("Åse's net ", "[wifi secret")
        assert (saved["prices.import"], board.radios[1].on) == ([3100, 2000], False)

        async with running(board) as app:
            monkeypatch.setattr(gc, "mem_free", lambda: 30_000, raising=False)
            monkeypatch.setattr(owner, "_RETRY_S", 2)
            restarts = []
            app.restart = restarts.append
            await page.goto(f"http://127.0.0.1:{app.web_port}/settings")
            for password in ("a guess", PASSWORD):
                await page.get_by_label("Your password").fill(password)
                await page.get_by_role("button", name="Unlock").click()
            await expect(page.locator("#said")).to_contain_text("make room")
            app.lean = True
            await expect(page.get_by_label("Wi-Fi network")).to_have_value("home")
            await expect(page.get_by_label("MEP key")).to_have_value("")
            for data, said in (
                (b"x" * 300_000, "not a bundle"),
                (bundles.small(board="esp32"), "restarting"),
            ):
                upload = {"name": "a.mep", "mimeType": "application/octet-stream", "buffer": data}
                await page.locator("#bundle").set_input_files(upload)
                await page.get_by_role("button", name="Install").click()
                await expect(page.locator("#said")).to_contain_text(said)
            await until(lambda: "an update" in restarts, 5)
            assert Path("firmware/pending").read_bytes() == data
        await browser.close()


@real_time
async def test_no_answer_holds_a_secret_and_a_change_keeps_them(board):
    async with running(board) as app:
        port = app.web_port
        answers = [await request(port, "GET", path) for path in ("/api/settings", "/api/status")]
        answers += [await post(port, change) for change in ({}, {"wifi.pasword": "new secret"})]
        assert "did you mean wifi.password" in answers[-1][1]["error"]
        assert not any(
            word in str(answers).replace("'secrets'", "") for word in ("secret", KEY.decode())
        )
        assert (await post(port, {"supply.fuse_a": "25", "mqtt.url": "mqtt://127.0.0.2"}))[0] == 200
    saved = settings.load("config.json")
    assert (saved["supply.fuse_a"], saved["wifi.password"]) == (25_000, "wifi secret")
    assert saved["mqtt.password"] is None  # it was for another broker


@real_time
@pytest.mark.parametrize(
    ("body", "headers", "status"),
    [
        ({"meter.baud": 4800}, {"x_password": None}, 403),
        ({"meter.baud": 4800}, {"x_password": "wrong"}, 401),
        ({"meter.baud": 4800}, {"origin": "http://other.example"}, 403),
        ({"meter.baud": 4800}, {"host": "osgp-mep.other.example"}, 403),
        ({"meter.baud": 4801}, {}, 422),
        ({"inputs.pulses": [25]}, {}, 422),
        ({"setup.button": 7}, {}, 422),
        ({"setup.button": 48}, {}, 422),
        ({"web.password": None}, {}, 422),
        ({"web.password": "short"}, {}, 422),
        ({"meter": {"key": 1}}, {}, 422),
        ([1], {}, 422),
        (b"\xff", {}, 422),
        (b"", {"content_length": None}, 411),
        (b"", {"content_length": 5000}, 413),
    ],
)
async def test_what_is_refused_changes_nothing(board, body, headers, status):
    async with running(board) as app:
        assert (await post(app.web_port, body, **headers))[0] == status
        assert (await request(app.web_port, "OPTIONS", "/api/settings"))[0] == 405
    assert json.loads(CONFIG.read_text()) == SECRETS


@real_time
async def test_without_a_password_nothing_can_be_changed(board):
    async with running(board, {"meter": SECRETS["meter"], "wifi": SECRETS["wifi"]}) as app:
        for path in ("/api/settings", "/api/update"):
            status, answer = await post(app.web_port, {"web.password": PASSWORD}, path)
            assert (status, "is not set" in answer["error"]) == (403, True)


@real_time
async def test_an_early_refusal_reaches_the_sender_of_a_large_file(board):
    async with running(board, {**SECRETS, "update": {}}) as app:
        status, answer = await post(app.web_port, bytes(390_000), "/api/update")
    assert (status, "public_key is not set" in answer["error"]) == (422, True)


@real_time
async def test_a_file_in_another_encoding_is_kept_too(board):
    CONFIG.write_bytes(latin := '{"wifi": {"ssid": "Søren"}}'.encode("latin-1"))
    async with setting_up(board, None) as (port, _):
        assert (await post(port, {"meter.key": KEY.decode(), "web.password": PASSWORD}))[0] == 200
    assert Path("config.json.bad").read_bytes() == latin


@real_time
async def test_a_full_board_restarts_lean_for_the_owner_alone(board, monkeypatch):
    monkeypatch.setattr(gc, "mem_free", lambda: 30_000, raising=False)
    async with running(board) as app:
        assert (await post(app.web_port, {}, x_password="a guess"))[0] == 401
        status, answer = await post(app.web_port, {})
        assert (status, answer["retry_s"]) == (503, 20)
        await until(lambda: app.restart_reason == LEAN_START, 5)
        app.lean = True
        assert (await post(app.web_port, {}))[0] == 200


async def test_a_lean_start_pauses_the_other_outputs_for_a_while(board):
    CONFIG.write_text(json.dumps(SECRETS))
    app = board.app(web__port=0)
    app.lean = True
    await asyncio.wait_for(app.run(), 902)
    assert (app.notes["mqtt"][:6], app.restart_reason) == ("paused", "the paused outputs")
    assert app.state.readings > 580


async def test_guessing_gets_about_a_hundred_tries_a_day():
    guarded, tries = gate.Gate(Clock(), "osgp-mep", PASSWORD), 0

    def status(password):
        try:
            return guarded.admit({"host": "OSGP-mep.local", "x-password": password}) or 200
        except gate.Denied as denied:
            return int(denied.args[0][:3])

    for _ in range(86_400 // 5):
        tries += status("a guess") == 401
        await asyncio.sleep(5)
    assert (96 <= tries <= 110, status(PASSWORD)) == (True, 429)
    await asyncio.sleep(900)
    assert [status(password) for password in (PASSWORD, "a slip", PASSWORD)] == [200, 401, 200]


@real_time
async def test_a_broken_file_is_named_and_only_the_button_lets_it_be_replaced(board):
    CONFIG.write_text(broken := '{"meter":\n{"key": "the old secret" "baud": 1}}')
    fresh = {"meter.key": KEY.decode(), "wifi.ssid": "home", "web.password": PASSWORD}
    with pytest.raises(settings.SettingsError) as error:
        settings.load("config.json")
    async with setting_up(board, str(error.value)) as (port, task):
        assert "line 2: a comma" in (await request(port, "GET", "/api/settings"))[1]["problem"]
        assert (await post(port, fresh))[0] == 403
        board.machine.low.add(0)
        assert await task == SETUP_BUTTON
    async with setting_up(board, None) as (port, task):
        assert (await post(port, fresh))[0] == 200
        assert await task == "new settings"
    assert (settings.load("config.json")["wifi.ssid"], Path("config.json.bad").read_text()) == (
        "home",
        broken,
    )


async def test_set_up_by_the_button_ends_by_itself(board):
    idle = waiting.Waiting(board.facts, board.system(), None)
    await asyncio.wait_for(idle.run(), 602)
    assert (idle.reason, board.machine.feeds > 1000) == ("the end of set-up", True)


QUERY = bytes.fromhex("abcd01000001000000000000") + b"\7example\3org\0\0\1\0\1"


def test_every_name_is_ours_and_other_packets_get_nothing():
    assert portal.answer(QUERY, "192.168.4.1").hex() == (
        "abcd85000001000100000000" + QUERY[12:].hex() + "c00c00010001000000050004c0a80401"
    )
    assert portal.answer(QUERY[:-3] + b"\x1c\0\1", "192.168.4.1")[6:8] == b"\0\0"
    assert {portal.answer(QUERY[:size], "192.168.4.1") for size in range(len(QUERY))} == {None}
    assert portal.answer(portal.answer(QUERY, "192.168.4.1"), "192.168.4.1") is None


@real_time
@micropython.needs_micropython
async def test_set_up_and_an_upload_under_micropython(unix_build, tmp_path):
    async def start(port):
        return await asyncio.create_subprocess_exec(
            *micropython.command(micropython.DEVICE / "wifi_board.py", port),
            env=micropython.environment(unix_build / "lib"),
            cwd=tmp_path,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.STDOUT,
        )

    async def finish(process, words):
        output = await process.stdout.read()
        assert (await process.wait(), words in output) == (0, True), output

    port, web_port = free_port(), free_port()
    process = await start(port)
    try:
        await process.stdout.readuntil(b"/settings")
        with socket.socket(type=socket.SOCK_DGRAM) as asker:
            asker.settimeout(20)
            asker.sendto(QUERY, ("127.0.0.1", port))
            assert asker.recv(512).endswith(b"\x7f\0\0\1")
        assert "Content-Encoding: gzip" in (await request(port, "GET", "/settings"))[1]
        changes = {f"{s}.{n}": v for s in ("meter", "web", "update") for n, v in SECRETS[s].items()}
        changes |= {"wifi.ssid": 'Åse"s', "web.port": web_port, "network.bind": "127.0.0.1"}
        assert (await post(port, changes))[0] == 200
        await finish(process, b"restarting for new settings")
        assert settings.load(str(tmp_path / "config.json"))["wifi.ssid"] == 'Åse"s'

        process = await start(port)
        await process.stdout.readuntil(b"web page: ")
        assert (await post(web_port, {}, x_password="wrong"))[0] == 401
        assert (await post(web_port, bundles.small(signer="another"), "/api/update"))[0] == 422
        assert (await post(web_port, bundles.small(size=250_000), "/api/update"))[0] == 200
        await finish(process, b"restarting for an update")
        assert (tmp_path / "firmware/pending").read_bytes() == bundles.small(size=250_000)
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.kill()
        await process.wait()

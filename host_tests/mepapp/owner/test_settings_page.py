"""The settings page in Chromium, on the board with the least room."""

import asyncio
import contextlib
import shutil

import pytest
from playwright.async_api import async_playwright, expect

from mepapp import settings
from support.home import ONLINE, PASSWORD, SMALL_HEAP
from support.rig import KEY

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [pytest.mark.real_time, pytest.mark.skipif(not CHROMIUM, reason="Chromium is missing")]


@contextlib.asynccontextmanager
async def phone(home):
    """A page, while the board's time passes no faster than the browser's."""

    async def pass_time():
        while True:
            home.run(0.02)
            await asyncio.sleep(0.02)

    flags = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        page = await browser.new_page(viewport={"width": 360, "height": 740})
        expect.set_options(timeout=30_000)
        passing = asyncio.create_task(pass_time())
        try:
            await page.goto(f"http://127.0.0.1:{home.port}/settings")
            yield page
        finally:
            passing.cancel()
            await browser.close()


async def press(page, button, said):
    await page.get_by_role("button", name=button).click()
    await expect(page.locator("#said")).to_contain_text(said)


async def unlock(page):
    await page.get_by_label("Your password").fill(PASSWORD)
    await page.get_by_role("button", name="Unlock").click()
    await expect(page.get_by_label("Wi-Fi network")).to_have_value("home")


async def test_a_phone_sets_the_board_up(home):
    home.facts["HEAP"] = SMALL_HEAP
    config = home.folder / "config.json"
    config.unlink()
    home.run(1)
    async with phone(home) as page:
        page.on(
            "dialog", lambda dialog: dialog.accept()
        )  # if the meter took TLS, not all would fit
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
        await press(page, "Save", "meter.key is not usable")
        assert not config.exists()
        await page.get_by_label("MEP key").fill(KEY.decode())
        await press(page, "Save", "http://osgp-mep.local/")
    home.until(lambda: "new settings" in home.resets, 3)
    saved = settings.load(str(config))
    assert (saved["wifi.ssid"], saved["wifi.password"]) == ("Åse's net ", "[wifi secret")
    assert saved["prices.import"] == [3100, 2000]


async def test_the_page_asks_for_the_password_and_installs_an_update(home):
    home.facts["HEAP"] = SMALL_HEAP
    home.configure(**ONLINE)
    home.until_it_reads()
    async with phone(home) as page:
        await page.get_by_label("Your password").fill("a guess")
        await press(page, "Unlock", "the password is wrong")
        await unlock(page)
        await expect(page.get_by_label("MEP key")).to_have_value("")
        for data, said in ((b"x" * 300_000, "not a bundle"), (home.bundle("8.0.0"), "restarting")):
            upload = {"name": "a.mep", "mimeType": "application/octet-stream", "buffer": data}
            await page.locator("#bundle").set_input_files(upload)
            await press(page, "Install", said)
    home.until(lambda: "an update that is kept" in home.resets, 150)
    assert (home.folder / "firmware/current").read_bytes() == data


async def test_the_page_warns_before_it_saves_what_does_not_fit(home):
    home.facts["HEAP"] = SMALL_HEAP
    home.configure(**ONLINE)
    home.until_it_reads()
    before, asked = home.stored("config.json"), []

    async def answer(dialog):
        asked.append(dialog.message)
        await (dialog.accept() if len(asked) > 1 else dialog.dismiss())

    async with phone(home) as page:
        page.on("dialog", answer)
        await unlock(page)
        await page.get_by_label("MQTT broker").fill("mqtts://127.0.0.1")
        await press(page, "Save", "Not saved")
        assert home.stored("config.json") == before
        assert ("too little memory" in asked[0], "Turn off" in asked[0]) == (True, True)
        await press(page, "Save", "The board is restarting")
    assert home.stored("config.json")["mqtt"] == {"url": "mqtts://127.0.0.1"}

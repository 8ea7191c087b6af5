"""The settings page in Chromium, on the board with the least room."""

import contextlib
import threading
import time

import pytest
from playwright.sync_api import expect

from mepapp import settings
from mepapp.settings import schema
from support import chromium
from support.home import ONLINE, PASSWORD, SMALL_HEAP
from support.rig import KEY

pytestmark = chromium.needs_chromium
# The page's waits pass on the board's clock.
WAITING = "window.setTimeout = (resume, ms) => boardWaits(ms / 1000).then(resume)"


@pytest.fixture(scope="module")
def browser():
    with chromium.launched(timeout_ms=30_000) as browser:
        yield browser


@pytest.fixture
def phone(browser, home):
    """Opens the page. Meanwhile the board's time passes no faster than the browser's."""
    home.facts["HEAP"] = SMALL_HEAP
    turn, closed, errors = threading.Lock(), threading.Event(), []

    def run(seconds):
        with turn:
            home.run(seconds)

    def pass_time():
        while not closed.is_set():
            run(0.01)
            time.sleep(0.01)

    @contextlib.contextmanager
    def opened():
        passing = threading.Thread(target=pass_time)
        with browser.new_page(viewport={"width": 360, "height": 740}) as page:
            page.on("pageerror", lambda error: errors.append(error))
            page.expose_function("boardWaits", run)
            page.add_init_script(WAITING)
            passing.start()
            try:
                page.goto(f"http://127.0.0.1:{home.port}/settings")
                yield page
            finally:
                closed.set()
                passing.join()
        assert errors == []

    return opened


def field(page, label):
    return page.get_by_label(label, exact=True)


def press(page, button, said):
    page.get_by_role("button", name=button).dispatch_event("click")
    expect(page.locator("#said")).to_contain_text(said)


def unfold(page, title):
    page.locator("summary", has_text=title).press("Enter")


def unlock(page):
    field(page, "Your password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(field(page, "Wi-Fi network")).to_have_value("home")


def faults(page):
    """What a screen reader is told first of each field that is marked, by its label."""
    return dict(
        page.locator("[aria-invalid]").evaluate_all("""inputs => inputs.map(input => [
            input.labels[0].textContent,
            $(input.getAttribute("aria-describedby").split(" ")[0]).innerText])""")
    )


def test_a_phone_sets_the_board_up(home, phone):
    config = home.folder / "config.json"
    config.unlink()
    home.run(1)
    with phone() as page:
        page.on("dialog", lambda dialog: dialog.accept())  # under TLS, not all would fit
        field(page, "MEP key").fill("too short")
        assert page.locator("#networks option").all_text_contents() == ["<b>home</b>", "far"]
        assert set(page.evaluate("[...fields.keys()]")) == set(schema.SETTINGS) - {
            "version",
            "meter.port",
        }
        assert page.locator("input:visible, select:visible").count() == 4

        unfold(page, "Prices")
        prices = page.get_by_role("group", name="Price of what you buy")
        expect(field(page, "VAT")).to_be_hidden()
        prices.get_by_role("button", name="Add tariff").press("Enter")
        page.keyboard.type("0,2")
        field(page, "VAT").fill("125")
        press(page, "Save", "4 fields need")
        assert faults(page) == {
            "Wi-Fi network": "This is needed.",
            "Password for these settings": "This is needed.",
            "Tariff 1": "Fill this in, or remove it.",
            "VAT": "Must be a number from 0 to 100.",
        }
        expect(field(page, "Wi-Fi network")).to_be_focused()

        field(prices, "Tariff 1").fill("0.31")
        page.get_by_role("button", name="Add fee").press("Enter")
        for label, text in (
            ("Wi-Fi network", "Åse's net "),
            ("Wi-Fi password", "[wifi secret"),
            ("Password for these settings", PASSWORD),
            ("VAT", "12,5"),
            ("Amount", "0,05"),
            ("Hours", "evenings"),
        ):
            field(page, label).fill(text)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        unfold(page, "Prices")
        press(page, "Save", "2 fields need")
        said = faults(page)
        assert said["MEP key"].startswith("Not usable")
        assert said["Hours"].startswith("Must be two different quarters")
        expect(field(page, "Hours")).to_be_visible()
        assert not config.exists()

        field(page, "MEP key").fill(KEY.decode())
        field(page, "Hours").fill("17-21")
        unfold(page, "Capacity tariff")
        field(page, "Period").select_option(label="An hour")
        page.get_by_role("switch", name="Weekends").press("Space")
        press(page, "Save", "http://osgp-mep.local/")
    home.until(lambda: "new settings" in home.resets, 3)
    saved = settings.load(str(config))
    assert (saved["wifi.ssid"], saved["wifi.password"]) == ("Åse's net ", "[wifi secret")
    assert saved["prices.import"] == [3100, 2000]
    assert home.stored("config.json")["prices"] == {
        "import": ["0.31", "0.2"],
        "vat_percent": "12.5",
        "fees": [{"per_kwh": "0.05", "hours": "17-21"}],
    }
    assert home.stored("config.json")["peak"] == {"period": "hour", "weekends": True}


def test_the_page_asks_for_the_password_and_installs_an_update(home, phone):
    home.configure(**ONLINE)
    home.until_it_reads()
    with phone() as page:
        field(page, "Your password").fill("a guess")
        press(page, "Unlock", "the password is wrong")
        unlock(page)
        expect(field(page, "MEP key")).to_have_value("")
        for data, said in ((b"x" * 300_000, "not a bundle"), (home.bundle("8.0.0"), "restarting")):
            upload = {"name": "a.mep", "mimeType": "application/octet-stream", "buffer": data}
            page.locator("#bundle").set_input_files(upload)
            press(page, "Install", said)
    home.until(lambda: "an update that is kept" in home.resets, 150)
    assert (home.folder / "firmware/current").read_bytes() == data


def test_the_page_keeps_what_is_stored_and_warns_before_it_saves_what_does_not_fit(home, phone):
    fees = {"per_kwh": 0.05, "days": ["sat", "sun"]}
    typed = {"prices__fees": fees, "voltage__watch": "No", "meter__security": " RC4"}
    home.configure(**ONLINE, **typed, wifi__password="wifi secret", screen__flip=True)
    home.until_it_reads()
    before, asked = home.stored("config.json"), []

    def answer(dialog):
        asked.append(dialog.message)
        dialog.accept() if len(asked) > 1 else dialog.dismiss()

    with phone() as page:
        page.on("dialog", answer)
        unlock(page)
        expect(field(page, "Days")).to_have_value("sat,sun")
        expect(field(page, "Security")).to_have_value("rc4")
        expect(field(page, "Report high and low voltage")).not_to_be_checked()
        press(page, "Save", "Nothing has changed")

        for network, hint in (("another", "type it again"), ("home", "stored: type to replace it")):
            field(page, "Wi-Fi network").fill(network)
            expect(field(page, "Wi-Fi password")).to_have_attribute("placeholder", hint)
        unfold(page, "Home Assistant")
        field(page, "MQTT broker").fill("mqtts://127.0.0.1")
        page.get_by_role("button", name="Remove Wi-Fi password").press("Enter")
        press(page, "Save", "Not saved")
        assert home.stored("config.json") == before
        assert ("too little memory" in asked[0], "Turn off" in asked[0]) == (True, True)
        press(page, "Save", "The board is restarting")
        expect(page.locator("#said")).to_contain_text("has no effect without “Kind of screen”")
    changed = {"version": 1, "mqtt": {"url": "mqtts://127.0.0.1"}, "wifi": {"ssid": "home"}}
    assert home.stored("config.json") == before | changed

"""Changing the settings and uploading an update: beside the readings, or in the owner's stage."""

import asyncio
from pathlib import Path

import pytest

from mep.runtime import Clock
from mepapp import settings
from mepapp.owner import gate
from support import bundles
from support.home import ONLINE, PASSWORD, SMALL_HEAP
from support.rig import KEY

SECRETS = ONLINE | {
    "wifi__password": "wifi secret",
    "mqtt__url": "mqtt://me:url-secret@127.0.0.1",
    "mqtt__password": "mqtt secret",
    "console__format": "off",
}
WAIT_S, LINGER_S = 45, 20  # of the owner's stage: to be asked at all, and again after a refusal
TOO_MUCH = {"screen.type": "ssd1306", "screen.clock": 22, "screen.data": 21, "meter.register": True}
REFUSED = [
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
]


_prepared = {}  # the files of a board that has its plan, by its heap and settings


def running(home, **changes):
    home.configure(**SECRETS | changes)
    alike = home.facts["HEAP"], (home.folder / "config.json").read_bytes()
    for path, data in _prepared.get(alike, {}).items():
        home.put(path, data)
    home.until(lambda: home.said("security: "), 60)
    files = filter(Path.is_file, home.folder.glob("state/plan/*"))
    _prepared[alike] = {path.relative_to(home.folder): path.read_bytes() for path in files}
    home.resets.clear()
    return home


@pytest.fixture(params=["roomy", "full"])
def either(request, home):
    if request.param == "full":
        home.facts["HEAP"] = SMALL_HEAP
    return home


@pytest.fixture
def full(home):
    home.facts["HEAP"] = SMALL_HEAP
    return running(home)


def test_no_answer_holds_a_secret_and_a_change_keeps_them(either):
    home = running(either)
    answers = [home.get(path) for path in ("/api/settings", "/api/status")]
    answers += [home.post(change).body for change in ({}, {"wifi.pasword": "new secret"}, b"{ }")]
    assert "did you mean wifi.password" in answers[3]["error"]
    assert answers[2]["settings"] == answers[4]["settings"]
    assert not any(
        word in str(answers).replace("'secrets'", "") for word in ("secret", KEY.decode())
    )
    assert home.post({"supply.fuse_a": "25", "mqtt.url": "mqtt://localhost"}).status == 200
    saved = settings.load(str(home.folder / "config.json"))
    assert (saved["supply.fuse_a"], saved["wifi.password"]) == (25_000, "wifi secret")
    assert saved["mqtt.password"] is None  # it was for another broker


def test_what_is_refused_changes_nothing(either):
    home = running(either)
    before = home.stored("config.json")
    for body, headers, status in REFUSED:
        assert home.post(body, **headers).status == status, (body, headers)
    assert home.request("OPTIONS", "/api/settings").status == 405
    assert home.stored("config.json") == before


def test_a_refusal_names_every_bad_value_and_a_change_keeps_a_file_with_comments(full):
    commented = b"// mine\n" + (full.folder / "config.json").read_bytes()
    full.put("config.json", commented)
    full.start_afresh()
    full.until(lambda: full.said("security: "), 60)
    status, answer, _ = full.post({"meter.baud": 1, "supply.fuse_a": "x", "peak.days": 2})
    assert (status, sorted(answer["faults"])) == (422, ["meter.baud", "supply.fuse_a"])
    assert answer["error"] in answer["faults"].values()
    assert "2.35 for one price" in full.post(b'{"prices.import": [2,35]}').body["error"]

    answer = full.post({"supply.fuse_a": "12,5", "screen.flip": True}).body
    assert (full.folder / answer["kept"]).read_bytes() == commented
    assert full.stored("config.json")["supply"] == {"fuse_a": "12.5"}
    assert answer["unused"] == ["screen.flip has no effect without screen.type"]
    full.until(lambda: full.said("warning: " + answer["unused"][0]), 10)


def test_without_a_password_nothing_can_be_changed(home):
    running(home, web__password=None)
    for path in ("/api/settings", "/api/update"):
        status, answer, _ = home.post({"web.password": PASSWORD}, path)
        assert (status, "is not set" in answer["error"]) == (403, True)


def test_an_early_refusal_reaches_the_sender_of_a_large_file(either):
    status, answer, _ = running(either, update__public_key=None).post(bytes(390_000), "/api/update")
    assert (status, "public_key is not set" in answer["error"]) == (422, True)


def test_the_refusal_of_settings_that_are_too_long_reaches_their_sender(either):
    assert running(either).post(bytes(5000)).status == 413


def test_an_upload_becomes_pending(either):
    home = running(either, update__public_key=bundles.public().upper())
    assert home.post(bundles.small(signer="another"), "/api/update").status == 422
    assert home.post(bundles.small(size=250_000), "/api/update").status == 200
    assert (home.folder / "firmware/pending").read_bytes() == bundles.small(size=250_000)
    home.run(2)
    assert home.resets[-1:] == ["an update"]


def test_a_board_with_room_goes_on_reading_through_a_refusal(home):
    running(home)
    assert home.post({"meter.baud": 1}).status == 422
    home.run(60)
    assert (home.get("/api/status")["live"], home.resets) == (True, [])


def test_reading_the_settings_or_a_wrong_password_does_not_stop_a_full_board(full):
    assert full.post({"supply.fuse_a": 25}, x_password="a guess").status == 401
    assert full.post({}).body["settings"]["wifi.ssid"] == "home"
    full.run(60)
    assert (full.get("/api/status")["live"], full.resets) == (True, [])


def test_a_full_board_restarts_for_a_change_and_leaves_the_meter_alone(full):
    status, answer, head = full.post_once({"supply.fuse_a": 25})
    assert (status, answer["restarting"]) == (503, "the settings page")
    assert f"Retry-After: {answer['retry_s']}" in head
    full.run(2)
    exchanges = full.line.exchanges
    full.run(answer["retry_s"])
    assert full.request("GET", "/api/readings").status == 503
    assert full.post_once({"supply.fuse_a": 25}).body["restarting"] == "new settings"
    full.until(lambda: full.resets[1:], 2, step=0.1)
    assert (full.resets[1:], full.line.exchanges) == (["new settings"], exchanges)
    full.run(30)
    assert "headroom_l1_a" in full.get("/api/readings")


def test_a_refusal_lingers_for_a_second_try_and_then_the_readings_return(full):
    for _ in range(2):
        assert full.post({"meter.baud": 1}).status == 422
        full.run(LINGER_S - 2)
        assert (full.request("GET", "/api/readings").status, full.resets[1:]) == (503, [])
    full.run(15)
    assert full.get("/api/status")["live"]
    assert full.resets == ["the settings page", "a change that was not saved"]


def test_the_readings_return_if_nobody_asks_again(full):
    assert full.post_once(bytes(300_000), "/api/update").status == 503
    full.run(WAIT_S + 10)
    assert full.get("/api/status")["live"]
    assert full.resets == ["the settings page", "a change that was not saved"]


def test_settings_that_do_not_fit_are_held_back_on_request_and_else_saved_with_a_warning(full):
    before = full.stored("config.json")
    status, held, _ = full.post(TOO_MUCH, x_warn=1)
    assert (status, full.stored("config.json")) == (409, before)
    assert "too little memory" in held["warning"]
    assert "Turn off" in held["warning"]
    assert full.post(TOO_MUCH)[:2] == (
        200,
        {"warning": held["warning"], "restarting": "new settings"},
    )
    assert full.stored("config.json")["screen"]["type"] == "ssd1306"


def test_a_full_flash_keeps_the_settings_that_there_are(full):
    before, full.full = full.stored("config.json"), [""]
    status, answer, _ = full.post({"supply.fuse_a": 25})
    assert (status, "flash is full" in answer["error"]) == (422, True)
    assert full.stored("config.json") == before


def test_wrong_passwords_are_counted_though_the_gate_is_forgotten(full):
    answers = [full.post({}, x_password="a guess").status for _ in range(gate.FREE_TRIES + 1)]
    assert answers == [401] * gate.FREE_TRIES + [429]


async def test_guessing_gets_about_a_hundred_tries_a_day():
    login = {"hostname": "osgp-mep", "password": PASSWORD, "failures": 0, "closed_until": 0}
    guarded, tries = gate.Gate(Clock(), login), 0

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

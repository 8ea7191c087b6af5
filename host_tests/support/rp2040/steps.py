"""What an installation must do and survive. Each step raises if it does not."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from dsmr_parser import telegram_specifications
from dsmr_parser.parsers import TelegramParser

from .. import bundles, prices
from .installation import BOOT_S
from .network import SSID

WEB_PASSWORD = "the owner's own"
P1_PORT = 2001
PRICES = {"spot": "pushed", "import": 0.02, "vat_percent": 25, "fees": [{"per_kwh": 0.05}]}

_FLAT_BYTES = 2048
_HISTORY_S = 300
_TRIAL_S = 65
_DONE = 1  # a ticket's result


# Running


def publishes_the_truth(site):
    """A slow table may trail the first readings after a start or a change."""
    for _ in range(10):
        untrue = site.untrue(site.next_readings()[-1].json())
        if not untrue:
            break
    assert not untrue, f"missing or wrong on MQTT: {untrue}"


def announces_itself(site):
    topics = {message.topic for message in site.discovery()}
    assert any("/energy_import_wh/" in topic for topic in topics), topics
    assert topics <= site.broker.retained.keys(), "discovery is not retained"
    availability = site.readings()[-1].topic.removesuffix("state") + "availability"
    assert site.broker.retained[availability].payload == b"online", "the meter is not online"


def answers_home_assistant(site):
    """Returns the discovery messages that its start brought."""
    before, since = {message.topic for message in site.discovery()}, site.board.now
    site.broker.publish("homeassistant/status", b"online")
    again = site.discovery(since)
    assert before <= {message.topic for message in again}, "discovery was not sent again in full"
    return again


def leaves_nothing_out(site):
    status = site.fetch("/api/status")
    left_out = [note for note in status["outputs"].values() if str(note).startswith("not started")]
    assert not left_out, status["outputs"]
    assert not status["last_error"], status["last_error"]


def fills_its_history(site):
    end = site.board.now + _HISTORY_S
    for kind, count in (("hours", 23), ("days", 30)):
        while True:
            wanted = dict(list(site.true_bars(kind).items())[-count:])
            known = {start: bar for start, bar in site.bars(kind).items() if None not in bar}
            if known.keys() >= wanted.keys() or site.board.now > end:
                break
            site.board.run(20)
        assert known == wanted, f"/api/{kind} has {known}, and the meter {wanted}"
    reading = site.next_readings()[-1].json()
    yesterday = tuple(reading.get(f"energy_{way}_yesterday_wh") for way in ("import", "export"))
    assert yesterday == list(wanted.values())[-1], f"yesterday's energy is {yesterday}"
    assert "energy_import_today_wh" in reading, "today's energy is missing"


def finishes_filling(site):
    """The older quarters of an hour come last."""
    site.wait(lambda: any(name.endswith("/filled.json") for name in site.board.files()), 600, 5)


def serves_the_page(site):
    """Returns the page, which has been closed."""
    page = site.browser.open_page()
    assert not page.failures, page.failures
    assert b"api/stream" in page.document.body, "this is not the page"
    site.wait(lambda: len(page.stream.events) > 1 or page.failures, 15)
    assert not page.failures, page.failures
    untrue = site.untrue(page.stream.events[-1]["reading"])
    assert not untrue, f"missing or wrong on the page: {untrue}"
    page.close()
    return page


def serves_dabblers_integration(site):
    data = site.fetch("/getDashDataWS")
    assert site.has_served("voltage_l2_v", data["L2_RMS_V"] / 1000), data


def sends_p1(site):
    client = site.network.router.tcp.connect(P1_PORT)
    site.wait(lambda: client.received.count(b"/") > 1, 20)
    client.reset()
    text = "/" + client.received.split(b"/")[1].decode()
    telegram = TelegramParser(telegram_specifications.V5).parse(text, throw_ex=True)
    watts = 1000 * telegram.CURRENT_ELECTRICITY_USAGE.value
    assert site.has_served("power_import_w", watts), text


def draws(site, data_pin):
    """The panel's data/command line moves only while something is drawn."""
    edges = []
    site.board.on_output(data_pin, edges.append)
    site.wait(lambda: edges, 20)


def serves_a_billing_read(site):
    """Returns how long the utility waited. The meter itself gives up after ET51's timeout."""
    head_end = site.meter.head_end
    site.wait(head_end.device, BOOT_S)
    posts, ticket = len(head_end.posts), head_end.billing_read()
    site.wait(lambda: ticket.result, BOOT_S)
    assert ticket.result == _DONE, f"the billing read ended as {ticket.result!r}"
    assert len(head_end.posts) > posts, "the billing read brought no data"
    return ticket.finished_at - ticket.asked_at


def serves_a_billing_read_as_the_meter_is_reprogrammed(site):
    site.meter.reconfigure(replace(site.meter.profile, tariffs=2))
    waited = serves_a_billing_read(site)
    publishes_the_truth(site)
    return waited


def takes_pushed_prices(site):
    """Two days by MQTT, and the two before by POST. Returns how long each took."""
    board, resets = site.board, site.board.resets
    now = datetime.fromisoformat(site.next_readings()[-1].json()["time"])
    today, since = now.astimezone(prices.CET).date(), board.now
    site.broker.publish("osgp-mep/prices", json.dumps(prices.pushes(today)["nordpool"]).encode())
    site.wait(lambda: "mep: prices: " in board.console, BOOT_S, 0.25)
    assert "mep: prices: the push had" in board.console, board.console[-300:]
    by_mqtt, since = board.now - since, board.now
    earlier = today - timedelta(2)
    answer = _post(site, "/api/prices", prices.pushes(earlier)["nordpool"], 200)
    assert answer["quarters"] == len(prices.quarters(earlier, 2)), answer
    assert board.resets == resets, "the board restarted"
    return by_mqtt, board.now - since


def reckons_with_them(site):
    def paid(quarter):
        return (prices.price(quarter) / 100_000 + 0.02 + 0.05) * 1.25

    def latest():
        reading = site.readings()[-1].json()
        return {
            "price_import_per_kwh",
            "cost_today",
            "cost_yesterday",
        } <= reading.keys() and reading

    reading = site.wait(latest, _HISTORY_S, 1)
    now = datetime.fromisoformat(reading["time"]).astimezone(UTC)
    quarter = int(now.timestamp()) // 900
    near = (abs(reading["price_import_per_kwh"] - paid(each)) for each in (quarter - 1, quarter))
    assert min(near) < 0.0001, f"the price is {reading['price_import_per_kwh']}"

    marks = {int(each.end) // 900: each.values for each in site.meter.logged()}
    day, cost = prices.quarters(now.astimezone(prices.CET).date() - timedelta(1)), 0
    for start, end in pairwise(each for each in sorted(marks) if day[0] <= each <= day[-1] + 1):
        taken, given = (marks[end][way] - marks[start][way] for way in (0, 1))
        for each in range(start, end):
            cost += (taken * paid(each) - given * prices.price(each) / 100_000) / (end - start)
    found = reading["cost_yesterday"]
    assert abs(found - cost / 1000) < 0.011, f"yesterday cost {cost / 1000}, and not {found}"


# Surviving


def survives_a_broker_restart(site):
    connects = len(site.broker.connects)
    site.broker.restart()
    site.wait(lambda: len(site.broker.connects) > connects, BOOT_S)
    site.discovery(site.broker.connects[-1])
    publishes_the_truth(site)


def survives_a_wifi_drop(site):
    radio = site.network.radio
    joins = len(radio.joins)
    radio.drop(4)
    site.wait(lambda: len(radio.joins) > joins, BOOT_S)
    site.next_readings(2)
    publishes_the_truth(site)


def survives_a_crowd(site):
    """More browsers than lwIP has connections. Some may be turned away, but never MQTT."""
    gone = site.browser.start("GET", "/api/stream")
    site.wait(lambda: gone.events, 10)
    gone.connection.vanish()
    crowd = [site.browser.stall("/"), site.browser.stall("/api/stream")]
    crowd += [site.browser.start_page() for _ in range(3)]
    site.next_readings(3, within_s=20)
    survives_a_broker_restart(site)
    for visitor in crowd:
        visitor.close()


def survives_with_a_flat_heap(site, *ordeals):
    """Returns the heap before and after. A client that vanished may be held for a while."""
    before, resets = site.heap(), site.board.resets
    for ordeal in ordeals:
        ordeal(site)
    end = site.board.now + BOOT_S
    while (after := site.heap()).free < before.free - _FLAT_BYTES and site.board.now < end:
        site.board.run(3)
    assert site.board.resets == resets, "the board restarted"
    assert after.free >= before.free - _FLAT_BYTES, f"the heap went from {before} to {after}"
    return before, after


# The owner


def is_set_up_from_a_phone(site, config):
    phone = site.network.join_access_point(BOOT_S)
    site.wait(lambda: "/settings" in site.board.console, BOOT_S)
    probe = phone.get("/generate_204", {"Host": "connectivity.test"})
    assert probe.headers.get("location") == "http://192.168.4.1/settings", probe
    page = phone.get("/settings")
    assert b"api/settings" in page.body, page
    assert SSID in phone.get("/api/settings").json()["networks"], "the scan found no network"
    changes = {f"{part}.{name}": value for part in config for name, value in config[part].items()}
    for body in ({}, changes):
        answer = phone.post("/api/settings", body, {"X-Password": "-"})
        assert answer.status == 200, answer
    publishes_the_truth(site)


def has_its_settings_changed(site):
    shown = _post(site, "/api/settings", {}, 200)
    assert shown["settings"]["meter.security"] == "rc4", shown
    assert WEB_PASSWORD not in json.dumps(shown), "a secret is shown"
    stored = site.board.files()["config.json"]
    refusal = _post(site, "/api/settings", {"supply.fuse_a": "plenty"}, 422)
    assert "supply.fuse_a" in refusal["error"], refusal
    assert site.board.files()["config.json"] == stored, "a refused change was saved"
    plenty = {f"prices.{name}": value for name, value in PRICES.items()}
    plenty |= {"prices.fees": [{"per_kwh": "0,1", "hours": "17:00-21:00", "days": "mon-fri"}] * 6}
    plenty |= {"shelly.udp_ports": [1010], "shelly.http": True, "p1.port": P1_PORT, "peak.days": 3}
    for _ in range(2):
        warned = _post(site, "/api/settings", plenty, 409, {"X-Warn": "1"})
        assert "too little memory for all of this" in warned["warning"], warned
    _post(site, "/api/settings", {"mqtt.prefix": "changed"}, 200)
    site.wait(lambda: site.broker.messages("changed/+/state"), BOOT_S)


def takes_an_update(site):
    # An ESP32's bundles are not compressed, and its stand-in's flash does not quite hold two.
    unused = ("mep/peripheral/", "mep/security/tls/") if site.heap_limit else ()
    update = bundles.for_board("pico_w", site.heap_limit, unused)

    def verdict():
        files = site.board.files()
        return [name for name in ("current", "failed") if files.get(f"firmware/{name}") == update]

    _post(site, "/api/update", update, 200)
    since = site.board.now
    assert site.wait(verdict, BOOT_S + 2 * _TRIAL_S, 2) == ["current"], "the update was undone"
    publishes_the_truth(site)
    site.discovery(since)


def _post(site, path, body, status, headers=None):
    """As the page does, it asks again if the board restarts to make room."""
    headers = {"X-Password": WEB_PASSWORD} | (headers or {})
    for _ in range(2):
        site.fetch("/api/settings")
        answer = site.browser.post(path, body, headers, within_s=2 * BOOT_S)
        if "retry-after" not in answer.headers:
            break
        site.board.run(int(answer.headers["retry-after"]))
    assert (answer.error, answer.status) == (None, status), answer
    return answer.json()

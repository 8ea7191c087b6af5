"""Prices that are pushed, by POST and by MQTT."""

import asyncio
import contextlib
import json
from datetime import timedelta
from pathlib import Path

import pytest

from device.spot_prices import firmware
from mepapp.history.series import Series
from mepapp.prices import parser
from support import fuzz, micropython, prices
from support.home import ONLINE, PREPARING, SMALL_HEAP
from support.mosquitto import Mosquitto, needs_mosquitto
from support.prices import DAYS, pushes, quarters, truth
from support.rig import free_port, until

PASSWORD = "owner's secret"
DAY = DAYS[96]
TOPIC = "osgp-mep/prices"


def noon(day):
    start = 900 * quarters(day)[48]
    return start, 120 if prices.stamp(start // 900).endswith("+02:00") else 60


def encoded(payload):
    return payload if isinstance(payload, bytes) else json.dumps(payload).encode()


class Pushed:
    def __init__(self, app, port):
        self.app, self.port = app, port

    async def post(self, payload, password=PASSWORD, missing=0, method="POST", more=""):
        body = encoded(payload)
        reader, writer = await asyncio.open_connection("127.0.0.1", self.port)
        head = f"{method} /api/prices HTTP/1.1\r\nHost: localhost:{self.port}\r\n{more}"
        head += f"X-Password: {password}\r\nContent-Length: {len(body) + missing}\r\n\r\n"
        writer.write(head.encode() + body)
        with contextlib.closing(writer):
            head, _, answer = (await reader.read()).partition(b"\r\n\r\n")
        return int(head.split()[1]), json.loads(answer) if b"/json" in head else answer

    def stored(self, day=DAY):
        return prices.stored(self.folder, quarters(day, 2))

    @property
    def folder(self):
        return Path(self.app.parts["figures"]["prices"]["spot"])


@contextlib.asynccontextmanager
async def pushed(folder, when=None, password=PASSWORD, mqtt=None, **settings):
    port = free_port()
    document = {"web": {"port": port, "password": password}, "mqtt": mqtt}
    document["prices"] = {"spot": "pushed"} | settings
    async with firmware(document, folder, *(when or noon(DAY))) as app:
        await until(lambda: "web" in app.notes, 5)
        yield Pushed(app, port)
        assert not app.supervisor.last_error


@pytest.mark.parametrize("step", [1, 4])
@pytest.mark.parametrize("day", [*DAYS.values(), DAYS[92] - timedelta(1), DAYS[100] - timedelta(1)])
async def test_every_shape_on_days_of_every_length(tmp_path, day, step):
    span = quarters(day, 2)
    for shape, payload in pushes(day, step).items():
        async with pushed(tmp_path / shape, noon(day)) as site:
            until_text = prices.stamp(span[-1] + 1, prices.UTC)[:19] + "Z"
            assert await site.post(payload) == (200, {"quarters": len(span), "until": until_text})
            assert site.stored(day) == truth(span, step), shape
            assert site.app.state.spot_changes == 1
            assert not list(site.folder.glob("in*"))


def one(value, **about):
    times = '"start": "2026-01-15T12:00+01:00", "end": "2026-01-15T11:15:00.000Z"'
    item = f'{{{times}, "price": {value}}}'
    return f'{{"prices": [{item}], {json.dumps(about | {"x": 0})[1:]}'.encode()


@pytest.mark.parametrize(
    ("payload", "wanted"),
    [
        (one("0.123454999"), 12345),
        (one("-0.123455"), -12346),
        (one("1e-05"), 1),
        (one("1.5E+1"), 1_500_000),
        (one('"0.5"'), 50_000),
        (one("0"), 0),
        (b"\xef\xbb\xbf" + one("1") + b"\r\n", 100_000),
        (one("1234.56", unit="MWh"), 123_456),
        (one("1234.56", unit="sek / MWh", currency="SEK"), 123_456),
        (one("55.5", unit="kWh", price_in_cents=True, unit_of_measurement="öre/kWh"), 55_500),
        (one("55.5", unit="o\u0308re/kWh"), 55_500),
        (one("55.5", use_cent=True), 55_500),
        (one("55.5", unit="x").replace(b'"x",', '"Öre/kWh",'.encode()), 55_500),
        (one("2", unit="kr/kWh"), 200_000),
        (one("2", unit="kr./kWh", currency="Kr."), 200_000),
        (one("2000", unit="kronor per MWh"), 200_000),
        (one("55.5", unit="øre pr. kWh"), 55_500),
        (one("2", unit="kWh").replace(b"prices", b"SE3"), 200_000),
    ],
)
async def test_numbers_and_units(tmp_path, payload, wanted):
    async with pushed(tmp_path, currency="SEK") as site:
        assert (await site.post(payload))[0] == 200, site.app.notes
        assert site.stored() == {quarters(DAY)[48]: wanted}


def refusals():
    span, shapes = quarters(DAY), pushes(DAY)
    good = [dict(item, price=0.1) for item in prices.items(span, 1, "start", "price")]

    def last(**changes):
        return [*good[:-1], good[-1] | changes]

    return [
        (shapes["nordpool"] | {"currency": "SEK"}, "is in SEK, and prices.currency is EUR"),
        ({"prices": good, "unit": "NOK/kWh"}, "is in NOK/kWh"),
        ({"prices": good, "unit": "<b>/kWh"}, "is in ?b?/kWh"),
        ({"prices": good, "unit": "Wh"}, "has the unit Wh"),
        ({"prices": good, "unit": "MWh", "unit_of_measurement": "EUR/kWh"}, "more than one unit"),
        ({"prices": good, "unit": "kr./kWh"}, "is in kr./kWh"),
        (last(unit="EUR/MWh"), "more than one unit"),
        ({"prices": good[:9], "SE3": good[9:]}, "more than one unit"),
        ({"forecast": {"prices": good, "today": [0.1] * 96}}, "has no prices"),
        (last(price={"value": 0.1}), "without a price"),
        ({"unix_seconds": [900 * span[n] for n in (0, 2, 1, 3)], "price": [1] * 4}, "do not match"),
        (last(price=82.1), "is the unit right?"),
        (last(price=1e30), "is the unit right?"),
        (last(price="0,5"), "not a number"),
        (last(price=float("nan")), "not a number"),
        (last(start="2026-01-15T23:45:00"), "has a time that is not like"),
        (last(start="2026-02-30T23:45:00Z"), "has a time that is not like"),
        (last(start="2026-01-15T23:50:00Z"), "not on a quarter"),
        (last(start="2027-01-15T23:45:00Z"), "too far from the meter's"),
        (last(start=good[0]["start"], price=0.2), "two prices for the same time"),
        ([*good, {"start": good[0]["start"]}], "without a price"),
        ([*good, {"price": 1}], "without its start"),
        (good[:1], "15, 30 or 60 minutes"),
        (good[::24], "15, 30 or 60 minutes"),
        (prices.items(quarters(DAY - timedelta(6), 7), 4, "start", "price"), "five days"),
        ({"SE3": good, "SE4": good}, "more than one area"),
        ({"today": [0.1] * 96, "tomorrow": [0.1] * 92}, "92 prices for tomorrow, a day of 96"),
        ({"today": [0.1] * 96, "date": "15.1.2026"}, "has a date that is not"),
        ({"unix_seconds": [900 * q for q in span], "price": [0.1] * 95}, "do not match"),
        ({"SE3": []}, "has no prices"),
        ({"forecast": good}, "has no prices"),
        (encoded(good)[:-1], "is cut short"),
        (encoded(good)[:-30], "is cut short"),
        (encoded(good) + b"]", "is not JSON"),
        (str(good).encode(), "is not JSON in UTF-8, at byte 3"),
        (b"[" * 5000, "is not JSON"),
        (b"", "is empty"),
        (encoded(good) + b" " * 65_536, "is larger than 65536 bytes"),
    ]


async def test_a_refusal_names_the_fault_and_keeps_what_we_had(tmp_path):
    async with pushed(tmp_path) as site:
        await site.post(pushes(DAY)["a list"])
        for payload, words in refusals():
            status, answer = await site.post(payload)
            assert words in answer.get("error", ""), (words, answer)
            assert status == (413 if "larger" in words else 422)
            assert site.app.notes["prices"] == "refused: " + answer["error"]
        assert "cut short" in (await site.post(b"[", missing=5))[1]["error"]
        assert site.stored() == truth(quarters(DAY, 2))
        assert site.app.state.spot_changes == 1
        assert not list(site.folder.glob("in*"))


async def test_damaged_payloads_are_judged_as_json_judges_them(tmp_path):
    whole = encoded({"prices": prices.items(quarters(DAY)[:6], 1, "start", "price", "end")})
    async with pushed(tmp_path) as site:
        for draw in fuzz.draws(150):
            payload = fuzz.damaged(draw, whole, (b'"', b"\\", b"[", b"{", b"}", b"null", b"e9"))
            before, (status, answer) = site.stored(), await site.post(payload)
            assert status in (200, 422), (payload, answer)
            if status == 200:
                assert payload.strip()[-1:] == b"}"
            else:
                assert site.stored() == before
                assert answer["error"].startswith(("the push is ", "the push has ")), answer


async def test_the_area_picks_among_several(tmp_path):
    ours = pushes(DAY)["core"]["SE3"]
    other = [dict(item, price=1) for item in ours]
    async with pushed(tmp_path, area="se3") as site:
        assert await site.post({"SE4": other}) == (422, {"error": "the push has no prices for SE3"})
        await site.post({"SE1": other, "SE3": ours, "SE4": other})
        assert site.stored() == truth(quarters(DAY, 2))


async def test_what_is_not_known_yet_is_not_stored_and_erases_nothing(tmp_path):
    bare, listed = pushes(DAY)["bare"], pushes(DAY)["a list"]
    async with pushed(tmp_path) as site:
        await site.post(bare | {"tomorrow": [0] * 96, "tomorrow_valid": False})
        await site.post([listed[0]] + [dict(item, price=None) for item in listed[1:]])
        await site.post(bare | {"tomorrow": None})
        assert site.stored() == truth(quarters(DAY))


async def test_bare_lists_at_midnight_need_their_date(tmp_path):
    async with pushed(tmp_path, (900 * quarters(DAY)[0] - 60, 60)) as site:
        assert "has no date" in (await site.post(pushes(DAY)["bare"]))[1]["error"]
        await site.post(pushes(DAY)["bare"] | {"date": str(DAY)})
        assert site.stored() == truth(quarters(DAY, 2))


async def test_only_records_that_differ_are_written(tmp_path, monkeypatch):
    listed, written, put = pushes(DAY)["a list"], [], Series.put
    async with pushed(tmp_path) as site:
        await site.post(listed)
        monkeypatch.setattr(Series, "put", lambda *a: written.extend(a[-1]) or put(*a))
        await site.post(listed)
        assert (written, site.app.state.spot_changes) == ([], 1)
        listed[7]["price"] = 1
        await site.post(listed)
        assert (written, site.app.state.spot_changes) == ([quarters(DAY)[7] // 2], 2)


async def test_the_history_is_told_the_oldest_quarter_that_has_changed(tmp_path):
    listed, span = pushes(DAY)["a list"], quarters(DAY, 2)
    async with pushed(tmp_path) as site:
        state = site.app.state
        site.app.supervisor.tasks["history"].cancel()  # which would take the news
        await site.post(listed)
        assert state.spot_changed_from == span[0]
        state.spot_changed_from, told = 0, []
        for changed in ((), (150, 101), (120,), (7,)):
            for at in changed:
                listed[at]["price"] = 1
            await site.post(listed)
            told.append(state.spot_changed_from)
        assert told == [0, span[101], span[101], span[7]]


NESTED = {
    "unit": "EUR/MWh",
    "unit_of_measurement": "ct/kWh",
    "currency": "SEK",
    "price_in_cents": True,
    "use_cent": True,
    "date": "2026-01-14",
    "tomorrow_valid": False,
    "today": [1] * 96,
    "price": [1],
    "unix_seconds": [900],
    "prices": [{"start": "2026-01-15T12:00+01:00", "price": 1}],
    "SE4": [{"start": "2026-01-15T12:00+01:00", "price": 1}],
}


@pytest.mark.parametrize("shape", ["bare", "epex_spot"])
async def test_what_is_nested_says_nothing_of_the_prices(tmp_path, shape):
    payload = {"forecast": NESTED, "more": [NESTED]} | pushes(DAY)[shape] | {"a": {"b": NESTED}}
    payload.pop("unit", None)
    if "data" in payload:
        payload["data"][3] |= {"forecast": NESTED | {"price": 1, "start": 900}, "date": "x"}
    async with pushed(tmp_path) as site:
        assert (await site.post(payload))[0] == 200, site.app.notes
        assert site.stored() == truth(quarters(DAY, 2))


def giving(data):
    """A way to read that, which then waits for ever."""
    left = bytearray(data)

    async def read(most):
        if not left:
            await asyncio.Event().wait()
        piece, left[:most] = bytes(left[:most]), b""
        return piece

    return read


async def test_a_piece_may_end_anywhere(tmp_path):
    texts = {"a": '\\"' * 300, "b" * 900: "\\" * 500, "c": [1e-5, None, {}, []], "": ""}
    body = json.dumps(texts | json.loads(one("0.25")), indent="\t").encode()
    async with pushed(tmp_path) as site:
        for shift in range(130):
            data = body.replace(b'"a": "', b'"a": "' + b"x" * shift).replace(
                b"[", b" " * shift + b"["
            )
            status, answer = await site.app.inbox.take(giving(data), b"", len(data))
            assert (status, answer.get("quarters")) == ("200 OK", 1), (shift, answer)
        assert site.stored() == {quarters(DAY)[48]: 25_000}


async def test_the_parser_gives_way_to_a_job_that_waits_and_then_carries_on(tmp_path, monkeypatch):
    answers = []
    monkeypatch.setattr(parser, "_TURN_MS", 0)
    monkeypatch.setattr(parser, "wanted", lambda: answers.append(len(answers) % 2) or answers[-1])
    async with pushed(tmp_path) as site:
        assert (await site.post(pushes(DAY)["energidataservice"]))[0] == 200
        assert site.stored() == truth(quarters(DAY, 2))
    assert sum(answers) > 40


async def test_a_payload_that_is_cancelled_at_any_point_blocks_no_other(tmp_path):
    span = quarters(DAY)
    async with pushed(tmp_path) as site:
        inbox, state, turns, ended = site.app.inbox, site.app.state, 0, False
        while not ended:
            turns += 1
            body = encoded(
                [{"start": 900 * quarter, "price": turns / 100} for quarter in span[::4]]
            )
            before = site.stored(), state.spot_changes
            task = asyncio.create_task(inbox.take(giving(body), b"", len(body)))
            for _ in range(turns):
                await asyncio.sleep(0 if turns < 16 else 0.01)
            ended = not task.cancel()
            await asyncio.wait([task])
            assert (site.stored() != before[0]) == (state.spot_changes != before[1])
            assert not list(site.folder.glob("in*"))
            assert (await asyncio.wait_for(site.post(one("1")), 5))[0] == 200
    assert turns > 10


async def test_a_post_that_is_cut_off_by_a_restart_of_the_server_blocks_no_other(tmp_path):
    async with pushed(tmp_path) as site:
        others = asyncio.all_tasks()
        stalled = asyncio.create_task(site.post(b"[", missing=500))
        await until(lambda: list(site.folder.glob("in*")), 5)
        for task in asyncio.all_tasks() - others:
            task.cancel()
        await asyncio.wait([stalled])
        assert (await asyncio.wait_for(site.post(one("1")), 5))[0] == 200
        assert not list(site.folder.glob("in*"))


async def test_pushes_that_come_together_take_turns(tmp_path):
    days = [DAY - timedelta(2 * n) for n in range(3)]
    async with pushed(tmp_path) as site:
        answers = await asyncio.gather(*[site.post(pushes(day)["core"]) for day in days])
        assert [status for status, _ in answers] == [200] * 3
        assert prices.stored(site.folder, quarters(days[-1], 6)) == truth(quarters(days[-1], 6))


async def test_files_that_a_reset_has_left_behind_are_removed(tmp_path):
    for name in ("1-EUR-pushed/in0", "1-EUR-pushed/in3", "1-SEK-SE3/in1", "1-SEK-SE3/2900"):
        (tmp_path / "prices" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "prices" / name).write_text("[")
    async with pushed(tmp_path):
        assert [path.name for path in tmp_path.glob("prices/*/*")] == ["2900"]


@pytest.mark.parametrize(
    ("limited", "ours", "others", "kept"),
    [
        (True, [], range(1, 9), ([0], range(1, 9))),
        (True, [], range(1, 12), ([0], range(1, 9))),
        (True, range(1, 11), [11], (range(11), [])),
        (True, range(1, 13), [], (range(11), [])),
        (True, range(-11, 0), [], ([*range(-11, -1), 0], [])),
        (False, range(1, 13), [20], (range(13), [20])),
    ],
)
async def test_a_board_drops_its_oldest_prices_of_any_area(tmp_path, limited, ours, others, kept):
    """Files are given by their age in weeks."""
    week = quarters(DAY)[48] // 672
    folders = tmp_path / "prices/1-EUR-pushed", tmp_path / "prices/1-SEK-SE3"
    for folder, ages in zip(folders, (ours, others), strict=True):
        folder.mkdir(parents=True)
        for age in ages:
            (folder / str(week - age)).touch()
    async with pushed(tmp_path) as site:
        site.app.inbox.settings["limited"] = limited
        assert (await site.post(one("1")))[0] == 200
    found = [sorted(week - int(path.name) for path in folder.glob("*")) for folder in folders]
    assert found == [list(ages) for ages in kept]
    assert folders[1].exists() == bool(kept[1])


async def test_a_disk_that_takes_nothing(tmp_path):
    (tmp_path / "prices").write_text("in the way")
    async with pushed(tmp_path) as site:
        assert await site.post(one("1")) == (507, {"error": "the prices cannot be saved"})


async def test_only_the_owner_may_post(tmp_path):
    payload = pushes(DAY)["nordpool"]
    async with pushed(tmp_path) as site:
        assert (await site.post(b"", method="GET"))[0] == 405
        assert (await site.post(payload, more="Origin: http://other.test\r\n"))[0] == 403
        assert [(await site.post(b"[]", "wrong"))[0] for _ in range(4)] == [401, 401, 401, 429]
        assert (site.stored(), site.app.notes["prices"]) == ({}, "no push since the start")
    async with pushed(tmp_path, password=None) as site:
        assert await site.post(payload) == (403, {"error": "web.password is not set"})


@needs_mosquitto
@pytest.mark.real_time
async def test_by_mqtt(tmp_path):
    earlier = DAY - timedelta(2)
    with Mosquitto(tmp_path) as broker:
        other = broker.listen()

        async def publish(payload, retain=False):
            other.client.publish(TOPIC, encoded(payload), retain=retain)
            await other.last(TOPIC, encoded(payload).decode())

        async def noted(words):
            await until(lambda: words in site.app.notes["prices"], 20)

        await publish(pushes(DAY)["bare"], retain=True)
        async with pushed(tmp_path, mqtt={"url": broker.url}) as site:
            await noted("has no date")
            await publish(b"", retain=True)
            await publish(b" " * 70_000)
            await noted("is larger")
            for payload in (pushes(DAY)["nordpool"], one("0.5"), pushes(earlier)["core"]):
                await publish(payload)
            await until(lambda: site.app.state.spot_changes == 3, 20)
            wanted = truth(quarters(earlier, 4)) | {quarters(DAY)[48]: 50_000}
            assert prices.stored(site.folder, quarters(earlier, 4)) == wanted
            assert other.texts("osgp-mep/A1/availability") in ([], ["offline"])
            assert site.app.notes["mqtt"].startswith("connected")


@needs_mosquitto
@micropython.needs_micropython
@pytest.mark.parametrize("shape", ["energidataservice", "bare"])
def test_a_retained_push_under_micropython(tmp_path, shape):
    day = DAYS[100]
    with Mosquitto(tmp_path) as broker:
        other = broker.listen()
        other.client.publish(TOPIC, encoded(pushes(day)[shape] | {"date": str(day)}), retain=True)
        asyncio.run(other.last(TOPIC))
        document = json.dumps({"prices": {"spot": "pushed"}, "mqtt": {"url": broker.url}})
        note = micropython.run("spot_prices.py", document, tmp_path, noon(day)[0])
    assert note == "the push had prices until 2026-10-26T23:00:00Z"
    span = quarters(day, 2)
    assert prices.stored(tmp_path / "prices/1-EUR-pushed", span) == truth(span)


def test_a_nearly_full_board_takes_a_post_without_a_restart(home):
    home.facts["HEAP"] = SMALL_HEAP
    home.put("state/prices/1-SEK-SE3/0", b"of other settings")
    lean = {"voltage__watch": False, "history__power_quality": False, "meter__security": "rc4"}
    home.configure(**ONLINE, **lean, prices__spot="pushed", console__format="off")
    home.until(lambda: home.said("web page"), 60)
    home.until(lambda: "time" in home.get("/api/readings"), 60)
    assert not home.stored("state/plan/plan.json").get("roomy")
    now = prices.datetime.fromisoformat(home.get("/api/readings")["time"])
    today = now.astimezone(prices.CET).date()
    assert home.post_once(pushes(today)["nordpool"], "/api/prices").status == 200
    home.until(lambda: "price_import_per_kwh" in home.get("/api/readings"), 120, step=5)
    span = quarters(today, 2)
    assert prices.stored(home.folder / "state/prices/1-EUR-pushed", span) == truth(span)
    assert home.resets == PREPARING
    assert (home.folder / "state/prices/1-SEK-SE3/0").exists()

"""Fetching prices from a server on loopback that stands in for each service."""

import asyncio
import contextlib
import json
import re
import ssl
from datetime import date, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import pytest

from device.spot_prices import firmware
from mepapp import budget
from mepapp.platform import SettingsError
from mepapp.prices import fetching
from mepapp.settings import Settings, sources, spot
from mepapp.settings.parts import parts_of
from mepcli.build import dist
from support import micropython, prices, public
from support.mosquitto import certificate
from support.prices import CET, DAYS, quarters, reply, truth
from support.rig import now, until

DAY = DAYS[96]
CHARTS = {"spot": "energy-charts", "area": "AT"}


def at(day, hour):
    moment = datetime(day.year, day.month, day.day, hour, tzinfo=CET)
    return int(moment.timestamp()), moment.utcoffset().seconds // 60


def http(body=b"", status="200 OK", headers=None):
    headers = f"Content-Length: {len(body)}\r\n" if headers is None else headers
    return f"HTTP/1.1 {status}\r\n{headers}\r\n".encode() + body


def day_in(path):
    if found := re.search(r"start=(\d+)000&", path):
        return datetime.fromtimestamp(int(found[1]), CET).date()
    return date(*map(int, re.search(r"(\d{4})[-/](\d\d)-(\d\d)", path).groups()))


def charts(day):
    return http(reply("energy-charts", day, "EUR"))


@contextlib.asynccontextmanager
async def service(answer, tls=None):
    """`answer` is given the day that is asked for."""
    asked = []

    async def serve(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError, EOFError):
            path = (await reader.readuntil(b"\r\n\r\n")).split()[1].decode()
            asked.append(SimpleNamespace(at=now(), path=path, day=day_in(path)))
            writer.write(answer(asked[-1].day))
            await writer.drain()

    async with await asyncio.start_server(serve, "127.0.0.1", 0, ssl=tls) as server:
        port = server.sockets[0].getsockname()[1]
        url = f"https://localhost:{port}" if tls else f"http://127.0.0.1:{port}"
        yield SimpleNamespace(url=url, asked=asked)


def fetcher(folder, server, when, settings=CHARTS):
    app = firmware({"prices": settings | {"spot_url": server.url}}, folder, *when)
    app.state.run = asyncio.Event().wait  # whose ticks would slow these hours down
    return app


def stored(app, span):
    return prices.stored(app.parts["figures"]["prices"]["spot"], span)


async def first_note(app):
    while app.notes.get("prices", "waiting").startswith("waiting"):
        await asyncio.sleep(0.02)
    return app.notes["prices"]


SOURCES = {
    "energi-data-service": (
        {"area": "DK1", "currency": "DKK"},
        "/dataset/DayAheadPrices?start=2026-01-15&end=2026-01-16&filter=%7B%22PriceArea%22:%5B%22"
        "DK1%22%5D%7D&columns=TimeUTC,DayAheadPriceDKK&sort=TimeUTC%20asc&limit=200",
    ),
    "elprisetjustnu": ({"area": "SE3", "currency": "SEK"}, "/api/v1/prices/2026/01-15_SE3.json"),
    "energy-charts": ({"area": "AT"}, "/price?bzn=AT&start=2026-01-15&end=2026-01-16"),
    "awattar": ({"area": "AT"}, "/v1/marketdata?start=1768431600000&end=1768518000000"),
    "pse": (
        {"currency": "PLN"},
        "/api/rce-pln?$filter=business_date%20eq%20'2026-01-15'&$select=dtime_utc,rce_pln&$first=200",
    ),
}


@pytest.mark.parametrize("length", DAYS)
@pytest.mark.parametrize("name", SOURCES)
async def test_each_source(tmp_path, name, length):
    (settings, path), day = SOURCES[name], DAYS[length]
    currency = settings.get("currency", "EUR")
    async with (
        service(lambda day: http(reply(name, day, currency))) as server,
        fetcher(tmp_path, server, at(day, 9), settings | {"spot": name}) as app,
    ):
        assert await first_note(app) == f"fetched {day} from 127.0.0.1"
        found = stored(app, quarters(day))
        assert found == truth(quarters(day), 4 if name == "awattar" else 1)
        assert (len(found), app.state.spot_changes) == (length, 1)
        assert day != DAY or server.asked[0].path == path
        assert app.parts["figures"]["prices"]["credit"]


async def test_a_public_reply_of_energy_charts(tmp_path):
    body = public("energy-charts-hourly.json")
    document, day = json.loads(body), date(2024, 12, 10)
    wanted = {
        start // 900 + quarter: round(100 * price)
        for start, price in zip(document["unix_seconds"], document["price"], strict=True)
        for quarter in range(4)
    }
    async with (
        service(lambda _: http(body, headers="")) as server,
        fetcher(tmp_path, server, at(day, 9)) as app,
    ):
        assert (await first_note(app)).startswith("fetched")
        assert stored(app, sorted(wanted)) == wanted


async def test_a_public_reply_in_another_shape_gives_no_prices(tmp_path):
    body, day = public("nordpool-hourly.json"), date(2024, 11, 5)
    async with (
        service(lambda _: http(body)) as server,
        fetcher(tmp_path, server, at(day, 9)) as app,
    ):
        assert "lacks prices" in await first_note(app)
        assert not stored(app, quarters(day))


async def test_the_month_is_fetched_gently_and_once_and_tomorrow_when_it_is_due(tmp_path):
    today = date(2026, 1, 4)
    async with service(charts) as server:
        async with fetcher(tmp_path, server, at(today, 12)) as app:
            await asyncio.sleep(3 * 3600)
        assert [each.day.day for each in server.asked] == [4, 3, 2, 1, 5]
        assert all(b.at - a.at >= 89 for a, b in pairwise(server.asked))
        assert server.asked[-1].at >= 2 * 3600 - 1
        span = quarters(date(2026, 1, 1), 5)
        assert stored(app, span) == truth(span)
        async with fetcher(tmp_path, server, at(today, 16)) as app:
            await asyncio.sleep(3600)
        assert (len(server.asked), app.notes["prices"]) == (5, "up to date")


async def test_units_ask_at_different_moments(tmp_path):
    delays = set()
    for unit in range(6):
        async with service(charts) as server, fetcher(tmp_path / str(unit), server, at(DAY, 9)):
            start = now()
            await asyncio.sleep(31)
            delays.add(round(server.asked[0].at - start, 1))
    assert len(delays) > 2


async def test_a_day_that_is_not_there_is_asked_for_ever_more_seldom(tmp_path):
    today = date(2026, 1, 1)
    async with (
        service(lambda day: charts(day) if day == today else http(status="404 No")) as server,
        fetcher(tmp_path, server, at(today, 15)) as app,
    ):
        await asyncio.sleep(4 * 3600)
        times = [each.at for each in server.asked if each.day > today]
        assert [(b - a) // 900 for a, b in pairwise(times)][:3] == [1, 2, 4]
        assert [each.day for each in server.asked].count(today - timedelta(1)) == 1
        assert app.notes["prices"] == "127.0.0.1 lacks prices for 2026-01-02"


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("Retry-After: 7200\r\n", 7200),
        ("retry-after: Thu, 15 Jan 2026 10:00:00 GMT\r\n", 7200),
        ("Retry-After: soon\r\n", 3600),
    ],
)
async def test_429_is_obeyed_across_a_restart(tmp_path, header, seconds):
    start, offset = at(DAY, 9)
    async with service(lambda _: http(status="429 Slow", headers=header)) as server:
        async with fetcher(tmp_path, server, (start, offset)) as app:
            assert "answers 429; next try after" in await first_note(app)
        async with fetcher(tmp_path, server, (start + 60, offset)) as app:
            await asyncio.sleep(seconds - 65)
            assert len(server.asked) == 1
            await asyncio.sleep(80)
            assert len(server.asked) == 2


async def test_a_loop_of_restarts_stays_within_the_days_allowance(tmp_path):
    start, offset = at(DAY, 3)
    async with service(lambda _: http(status="404 No")) as server:
        for restart in range(70):
            async with fetcher(tmp_path, server, (start + 200 * restart, offset)):
                await asyncio.sleep(32)
        assert len(server.asked) == 60


def faults():
    body = reply("energy-charts", DAY, "EUR")
    return {
        "is in USD/MWh, and prices.currency is EUR": http(body.replace(b"EUR", b"USD")),
        "has the unit EUR/GWh": http(body.replace(b"MWh", b"GWh")),
        "is cut short: the connection ended": http(body)[:-1],
        "the reply is cut short;": http(body[:-1], headers=""),
        "the reply is larger": http(body + b" " * 65_536),
        "larger than 65536": http(body + b" " * 65_536, headers=""),
        "is not JSON": http(b"<html>"),
        "compressed": http(body, headers="Content-Encoding: gzip\r\n"),
        "answers 301": http(status="301 Moved", headers="Location: /elsewhere\r\n"),
        "answers 503": http(status="503 Busy"),
        "does not speak HTTP": b"hello\r\n",
        "headers are too long": http(headers="X: y\r\n" * 4000),
    }


@pytest.mark.parametrize("words", faults())
async def test_a_bad_reply_is_refused_by_name_and_what_we_had_is_kept(tmp_path, words):
    yesterday = DAY - timedelta(1)
    async with service(lambda day: faults()[words] if day == DAY else charts(day)) as server:
        async with fetcher(tmp_path, server, at(yesterday, 9)) as app:
            await first_note(app)
        async with fetcher(tmp_path, server, at(DAY, 9)) as app:
            assert words in await first_note(app)
            assert stored(app, quarters(DAY)) == truth(quarters(yesterday))
            await asyncio.sleep(115)
            assert len(server.asked) == 2


async def test_a_fetch_that_is_cancelled_blocks_no_other(tmp_path):
    async with service(charts) as server, fetcher(tmp_path, server, at(DAY, 9)) as app:
        folder, task = Path(app.inbox.settings["folder"]), app.supervisor.tasks["prices"]
        take = app.inbox.take

        def cancelled_in_the_middle(*given):
            asyncio.get_running_loop().call_soon(task.cancel)
            return take(*given)

        app.inbox.take = cancelled_in_the_middle
        await asyncio.wait([task])
        del app.inbox.take
        assert list(folder.iterdir()) == []
        again = fetching.Fetcher(app.parts["fetching"], app.inbox, app.store())
        app.supervisor.start("prices", again.run, app.online)
        await until(lambda: app.state.spot_changes, 200)
        assert stored(app, quarters(DAY)) == truth(quarters(DAY))


def tls_of(path):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate(path), path.with_suffix(".key"))
    return context


@pytest.mark.real_time
@pytest.mark.parametrize("trust", ["ours", "the system's", "another", "another name"])
async def test_the_certificate_is_verified(tmp_path, monkeypatch, trust):
    monkeypatch.setattr(fetching, "_FIRST_S", 0)
    ours = tmp_path / "ours.pem"
    async with service(charts, tls_of(ours)) as server:
        ca_file = certificate(tmp_path / "other.pem") if trust == "another" else ours
        if trust == "another name":
            server.url = server.url.replace("localhost", "127.0.0.1")
        settings = CHARTS | {"ca_file": None if trust == "the system's" else str(ca_file)}
        async with fetcher(tmp_path, server, at(DAY, 9), settings) as app:
            note = await first_note(app)
        assert ("fetched" if trust == "ours" else "certificate verify failed") in note
        assert len(server.asked) == (trust == "ours")


@pytest.mark.real_time
async def test_a_slow_name_server_holds_nothing_up(tmp_path, monkeypatch, slow_name_server):
    monkeypatch.setattr(fetching, "_FIRST_S", 0)
    async with fetcher(tmp_path, SimpleNamespace(url="http://relay.test"), at(DAY, 9)) as app:
        while not slow_name_server.asked.is_set():
            await asyncio.sleep(0.01)
        slow_name_server.answer.set()
        assert (await first_note(app)).startswith("no connection to relay.test: no such host")
    assert slow_name_server.ended == [True]


@micropython.needs_micropython
@pytest.mark.real_time
@pytest.mark.parametrize("name", ["pse", "awattar"])
async def test_under_micropython(tmp_path, name):
    settings, secure = SOURCES[name][0] | {"spot": name}, name == "pse"
    tls = tls_of(tmp_path / "ours.pem") if secure else None
    async with service(lambda day: http(reply(name, day, "EUR")), tls) as server:
        settings |= {"spot_url": server.url, "ca_file": str(tmp_path / "ours.pem")}
        given = json.dumps({"prices": settings}), tmp_path, at(DAY, 9)[0]
        note = await asyncio.to_thread(micropython.run, "spot_prices.py", *given)
    assert note.startswith("fetched 2026-01-15")
    assert server.asked[0].path == SOURCES[name][1]
    [folder] = (tmp_path / "prices").iterdir()
    assert prices.stored(folder, quarters(DAY)) == truth(quarters(DAY), 1 if secure else 4)


def on_a_board(board, given, **more):
    document = {"meter": {"key": "x" * 20}, "wifi": {"ssid": "home"}, "prices": given} | more
    settings, facts = Settings(document), SimpleNamespace(**dist.facts(board))
    settings.check_for(facts)
    return parts_of(settings, facts, "state"), facts.HEAP


@pytest.mark.parametrize(
    ("given", "more", "words"),
    [
        ({"spot": "nordpool"}, {}, "prices.spot must be one of pushed, energi-data-service"),
        ({"spot": "awattar"}, {}, "prices.area must be one of AT, DE for awattar"),
        (CHARTS | {"area": "../x"}, {}, "prices.area must be a bidding area"),
        (CHARTS | {"currency": "PLN"}, {}, "prices.currency must be EUR"),
        (CHARTS | {"spot_url": "ftp://relay"}, {}, "prices.spot_url must be like"),
        (CHARTS | {"spot_url": "http://relay/path"}, {}, "no path or login"),
        (CHARTS | {"spot_url": "http://me:secret@relay"}, {}, "no path or login"),
        (CHARTS, {}, "needs prices.ca_file on a board"),
        ({"spot": "pushed"}, {"history": {"plots": False}}, "needs history.plots"),
        ({"spot": "pushed"}, {"wifi": None}, "needs wifi.ssid"),
    ],
)
def test_settings_that_cannot_work(given, more, words):
    with pytest.raises(SettingsError, match=words):
        on_a_board("pico_w", given, **more)


def test_the_area_picks_the_sister():
    hosts = {
        area: on_a_board("pico_w", {"spot": "elprisetjustnu", "area": area, "ca_file": "ca"})[0]
        for area in ("DK2", "NO5", "FI")
    }
    assert [parts["fetching"]["host"] for parts in hosts.values()] == [
        "www.elprisenligenu.dk",
        "www.hvakosterstrommen.no",
        "www.sahkonhintatanaan.fi",
    ]
    assert hosts["FI"]["fetching"]["path"].endswith("{month_day}.json")
    assert {*spot.CHOICES} == {"pushed", *sources.SOURCES}


def test_a_small_board_is_told_to_have_the_prices_pushed():
    lean = {"console": {"format": "off"}, "voltage": {"watch": False}}
    lean |= {"history": {"peaks": False, "power_quality": False}, "mqtt": {"url": "mqtt://broker"}}
    fetched = CHARTS | {"ca_file": "ca.pem"}
    said = budget.warning(*on_a_board("esp32c3", fetched, **lean), "rc4")
    assert "leave out fetching" in said
    assert "have the prices pushed" in said
    assert not budget.warning(*on_a_board("esp32c3", {"spot": "pushed"}, **lean), "rc4")
    assert not budget.warning(*on_a_board("pico_w", fetched, **lean), "rc4")


def test_fetching_takes_one_of_the_connections():
    mqtt = {"url": "mqtt://broker", "dabbler_topic": "d"}
    clients = [
        on_a_board("pico_w", given, mqtt=mqtt)[0]["web"]["clients"]
        for given in ({"spot": "pushed"}, CHARTS | {"spot_url": "http://relay"})
    ]
    assert clients == [3, 2]

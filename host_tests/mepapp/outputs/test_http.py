"""h11 judges the answer of every route and every refusal, on both runtimes."""

import json
import socket
import time

import h11
import pytest

from device.hand_fed import SERIAL
from mepapp.platform import pages
from mepapp.platform.http import LONGEST_HEAD
from support import ROOT
from support.outputs import RUNTIMES, running, told
from support.rig import free_port

JSON = "application/json"
ROUTES = {
    "/": "text/html; charset=utf-8",
    "/api/readings": JSON,
    "/api/status": JSON,
    "/api/recent": JSON,
    "/api/hours": JSON,
    "/api/days": JSON,
    "/api/months": JSON,
    "/getDashDataWS": JSON,
    "/metrics": "text/plain; version=0.0.4; charset=utf-8",
}


@pytest.fixture(scope="module", params=RUNTIMES)
def port(request):
    port = free_port()
    with running(request.param, {"web": {"port": port}}) as process:
        assert str(port) in told(process, "web page")
        yield port
        process.kill()
        assert not [line for line in process.stderr if "héllo" not in line]


def events(port, method, target, pieces=None):
    """What h11 makes of the answer. `pieces` are sent in place of its own request."""
    client = h11.Connection(h11.CLIENT)
    request = client.send(h11.Request(method=method, target=target, headers=[("Host", "x")]))
    with socket.create_connection(("127.0.0.1", port), 30) as line:
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for number, piece in enumerate(pieces or [request]):
            time.sleep(0.02 * bool(number))
            line.sendall(piece)
        while not isinstance(event := client.next_event(), h11.ConnectionClosed):
            if event is h11.NEED_DATA:
                client.receive_data(line.recv(4096))
            else:
                yield event


def ask(port, method="GET", target="/", pieces=None):
    """h11 raises if a byte is missing, or if one follows the end."""
    response, *body, end = events(port, method, target, pieces)
    assert isinstance(end, h11.EndOfMessage)
    headers = {name.decode(): value.decode() for name, value in response.headers}
    return response.status_code, headers, b"".join(piece.data for piece in body)


@pytest.mark.parametrize("path", ROUTES)
def test_a_route_and_its_head(port, path):
    for method in ("GET", "HEAD"):
        status, headers, body = ask(port, method, path)
        assert (status, headers["content-type"]) == (200, ROUTES[path])
        assert headers["cache-control"] == "no-store"
        assert headers["x-content-type-options"] == "nosniff"
        assert int(headers["content-length"]) > 0
        assert bool(body) == (method == "GET")
        if body and ROUTES[path] == JSON:
            assert isinstance(json.loads(body), dict)


def test_what_the_routes_hold(port):
    _, headers, page = ask(port)
    assert page == b"".join(pages.source(str(ROOT / "firmware/mepapp/outputs/web/page.html")))
    assert headers["content-security-policy"].startswith("default-src 'self'")
    assert json.loads(ask(port, target="/api/readings")[2])["meter_serial"] == SERIAL
    assert json.loads(ask(port, target="/api/months")[2]) == {
        "local_start": ["1970-01-02T00:00:00"],
        "energy_import_wh": [len("months")],
        "energy_export_wh": [None],
    }


def test_streams_until_there_are_too_many(port):
    assert ask(port, "HEAD", "/api/stream")[::2] == (200, b"")
    streams = [events(port, "GET", "/api/stream") for _ in range(3)]
    for stream in streams:
        assert (b"content-type", b"text/event-stream") in next(stream).headers
    assert ask(port, target="/api/stream")[::2] == (503, b"too many streams: poll /api/readings")
    text = b""
    while text.count(b"\n\n") < 2:
        text += next(streams[0]).data
    for event in text.split(b"\n\n")[:2]:
        document = json.loads(event.removeprefix(b"data: "))
        assert (document["reading"]["voltage_l1_v"], document["status"]["live"]) == (228.159, True)
    for stream in streams:
        stream.close()


def head_of(size):
    start = b"GET /api/status HTTP/1.1\r\nCookie: "
    return start + b"x" * (size - len(start) - 4) + b"\r\n\r\n"


REQUESTS = {
    "the longest head": (head_of(LONGEST_HEAD), 200),
    "a byte more": (head_of(LONGEST_HEAD + 1), 431),
    "too many headers": (b"GET / HTTP/1.1\r\n" + b"a: b\r\n" * 3000, 431),
    "a host too long to keep": (b"GET / HTTP/1.1\r\nHost: " + b"x" * 600 + b"\r\n\r\n", 431),
    "no end of line": (b"x" * 20_000, 431),
    "bare line feeds": (b"GET /api/status HTTP/1.0\nHost: x\n\n", 200),
    "a header that is no text": (b"GET /api/status HTTP/1.1\r\nHost: \xff\r\nodd\r\n\r\n", 200),
    "a body that never comes": (b"POST / HTTP/1.1\r\nContent-Length: 99999999\r\n\r\n", 405),
    "a body": (b"PUT / HTTP/1.1\r\nContent-Length: 9000\r\n\r\n" + b"x" * 9000, 405),
    "a path that is no text": (b"GET /\xff HTTP/1.1\r\n\r\n", 400),
    "no request line": (b"\r\n\r\n", 400),
    "no version": (b"GET /\r\n\r\n", 400),
    "a file": (b"GET /../config.json HTTP/1.1\r\n\r\n", 404),
    "a board's route": (b"GET /settings HTTP/1.1\r\n\r\n", 404),
}


@pytest.mark.parametrize("name", REQUESTS)
def test_an_odd_request(port, name):
    data, status = REQUESTS[name]
    assert ask(port, pieces=[data])[0] == status


def test_a_refused_head_has_no_body(port):
    assert ask(port, "HEAD", "/nothing")[::2] == (404, b"")


@pytest.mark.parametrize("query", [b"", b"?" + b"x" * 1000], ids=["short", "long"])
def test_a_request_may_come_a_byte_at_a_time(port, query):
    rest = [bytes([byte]) for byte in b" HTTP/1.1\r\n\r\n"]
    assert ask(port, pieces=[b"GET /api/status" + query, *rest])[0] == 200

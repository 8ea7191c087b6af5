"""Any request gets one well-formed answer or a closed connection. h11 judges both directions."""

import contextlib

import h11

from mepapp.platform import http
from mepapp.platform.sockets import Connection
from support import fuzz

KEPT = ("host", "origin", "content-length", "x-password")
LONGEST_ROUTE = 250  # beyond which a request line is not kept, and matches no route
WORDS = (b"\r\n", b"\n", b"\r", b" ", b":", b"\t", b"\x1c", b"?", b"x" * 300, b"a: b\r\n" * 50)
WORDS += (b"\r\nContent-Length: 7\r\n", b"\r\n Host: folded\r\n", b"0" * 250)


def any_request(draw):
    def filler():
        return "x" * draw.choice((0, 0, 0, 9, draw.randrange(200, 300), 600))

    lines = [
        f"{draw.choice(('GET', 'POST'))} /api/status?{filler()} HTTP/1.1",
        "Host: meter.local",
        f"Cookie: {filler()}",
        f"Origin: http://{filler()}meter.local",
        "X-Password: open sesame",
        "Content-Length: 2",
    ]
    return "\r\n".join([*lines, "", "{}"]).encode()


async def served(draw, data):
    """The requests that reached the routes, and what was sent back."""
    peer, seen = fuzz.Peer(fuzz.pieces(draw, data), closes=draw.random() < 0.7), []
    clock = fuzz.HastyClock(peer)

    async def respond(request):
        seen.append(request)
        await request.answer(http.OK, "text/plain", [b"fine"])

    with fuzz.bounded(calls=100_000, memory=12_000), contextlib.suppress(OSError):
        await http.attend(Connection(peer, clock), respond)
    assert clock.now() < http.HEAD_MS + 1000
    return seen, peer.sent


def status_of(answer, method):
    client = h11.Connection(h11.CLIENT)
    client.send(h11.Request(method=method, target="/", headers=[("Host", "x")]))
    client.receive_data(answer)
    response = client.next_event()
    while not isinstance(event := client.next_event(), h11.EndOfMessage):
        assert isinstance(event, h11.Data)
    assert client.trailing_data[0] == b""
    return response.status_code


def as_h11_reads(data):
    server = h11.Connection(h11.SERVER)
    server.receive_data(data)
    try:
        request = server.next_event()
    except h11.RemoteProtocolError:
        return None
    return request if isinstance(request, h11.Request) else None


async def test_any_request():
    for draw in fuzz.draws(300):
        sound = any_request(draw)
        data = draw.choice((sound, *[fuzz.damaged(draw, sound, WORDS)] * 4))
        seen, answer = await served(draw, data)
        assert seen or data != sound or b"http://" + b"x" * 200 in data
        if not seen:
            assert not answer or status_of(answer, "GET") in (400, 431)
            continue
        (ours,) = seen
        assert status_of(answer, "HEAD" if ours.method == "HEAD" else "GET") == 200
        if theirs := as_h11_reads(data):
            route = theirs.method + b" " + theirs.target.split(b"?")[0]
            assert f"{ours.method} {ours.path}".encode()[:LONGEST_ROUTE] == route[:LONGEST_ROUTE]
            folded = b"\n " in data or b"\n\t" in data  # an obsolete form, which we pass over
            for name in () if folded else ours.headers.keys() & KEPT:
                assert (name.encode(), ours.headers[name].encode()) in list(theirs.headers)


async def test_a_head_without_end_is_not_kept():
    for draw in fuzz.draws(5):
        unit = draw.choice((b"x", b"a: b\r\n", b"Host: " + b"y" * 300 + b"\r\n"))
        data = b"GET / HTTP/1.1\r\n" + unit * (40_000 // len(unit))
        seen, answer = await served(draw, data)
        assert (seen, status_of(answer, "GET")) == ([], 431)

"""The guide's TLS session with one reply damaged: never a session or a message that was not."""

from mep.errors import LineError
from mep.keys import parse_key
from mep.security.tls import Surprise, records
from mep.security.tls.session import TlsSession
from support import fuzz, vectors

GUIDE = vectors()["tls"]
REPLIES = [bytes.fromhex(exchange["reply"])[2:] for exchange in GUIDE["exchanges"]]
KEY, RANDOM = parse_key(vectors()["key"]), bytes.fromhex(GUIDE["client_random"])
WORDS = (b"\x16\3\3\0\0", b"\x15\3\3\0\2\2\x28", b"\x0c\0\0\2\0\0", b"\x0e\0\0\0", b"\xff\xff\xff")


def converse(replies):
    """The message in the last reply."""
    session = TlsSession(KEY, GUIDE["key_id"], GUIDE["client_id"], lambda _: RANDOM, "portable")
    for reply in replies:
        session.seal(b"any request")
        message = session.open(reply)
    return message


def rebuilt(found):
    return b"".join(
        bytes([kind, 3, 3]) + len(contents).to_bytes(2, "big") + contents
        for kind, contents in found
    )


def test_any_bytes_are_whole_records_or_a_surprise():
    for draw in fuzz.draws(300):
        data = fuzz.damaged(draw, draw.choice(REPLIES)[1:], WORDS)
        try:
            with fuzz.bounded(calls=1000, memory=20_000):
                found = records(data)
        except Surprise:
            continue
        assert rebuilt(found) == data


def test_no_damaged_reply_is_taken():
    message = converse(REPLIES)
    assert message
    for draw in fuzz.draws(400):
        replies, at = list(REPLIES), draw.choice((0, 0, 1, 2))
        if draw.randrange(3):  # inside a record whose length is right, to reach the handshake
            found = records(replies[at][1:])
            index = draw.randrange(len(found))
            found[index] = found[index][0], fuzz.damaged(draw, found[index][1], WORDS)
            replies[at] = b"\0" + rebuilt(found)
        else:
            replies[at] = fuzz.damaged(draw, replies[at], WORDS) or b"\1"
        try:
            with fuzz.bounded(calls=3000, memory=40_000):
                outcome = converse(replies)
        except LineError:
            outcome = None
        assert outcome == (message if replies == REPLIES else None)

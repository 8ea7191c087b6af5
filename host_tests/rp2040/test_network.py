"""The emulated Pico W's network and gauges do what the tests of the firmware rely on."""

import hashlib
import random

import pytest

from support.rp2040 import STACK_SIZE, Board, board_name, image
from support.rp2040.network import BROKER_NAME, PASSWORD, SSID

pytestmark = pytest.mark.skipif(board_name(image()) != "pico_w", reason="it takes a Pico W's image")

HELPERS = f"""
import gc, hashlib, machine, network, socket, time
radio = network.WLAN(network.STA_IF)

def join(ssid={SSID!r}, password={PASSWORD!r}):
    radio.active(True)
    radio.connect(ssid, password)
    while 0 < radio.status() < network.STAT_GOT_IP:
        time.sleep_ms(50)
    return radio.status()

def listen():
    server = socket.socket()
    server.bind(("0.0.0.0", 80))
    server.listen(1)
    return server

def call(port):
    client = socket.socket()
    client.connect(socket.getaddrinfo({BROKER_NAME!r}, port)[0][-1])
    return client

def log_in():
    client = call(1883)
    client.write(b"\\x10\\x19\\0\\4MQTT\\4\\x26\\0\\2\\0\\1a\\0\\4will\\0\\4gone")
    assert client.read(4) == b"\\x20\\2\\0\\0"
    return client

def answer(server, text):
    client, _ = server.accept()
    while client.readline() != b"\\r\\n":
        pass
    client.write(text)
    client.close()
"""
FILES = {"boot.py": HELPERS.encode()}
JOINED, NO_NETWORK, WRONG_PASSWORD = "3\n", "-2\n", "-3\n"


@pytest.fixture
def board():
    with Board(image(), FILES) as board:
        assert board.execute("print(join())") == JOINED
        yield board


def test_joining_takes_the_name_and_the_password(board):
    assert board.execute("radio.disconnect(); print(join(ssid='next door'))") == NO_NETWORK
    assert board.execute("print(join(password='a wrong guess'))") == WRONG_PASSWORD
    assert board.execute("print(join())") == JOINED


def test_the_driver_sees_a_drop_and_joins_again(board):
    board.network.radio.drop(3)
    assert board.execute("print(radio.isconnected())") == "False\n"
    assert board.execute("radio.disconnect(); print(join())") == NO_NETWORK
    board.run(2)
    assert board.execute("print(join()); log_in()") == JOINED


def test_the_network_outlasts_a_reset(board):
    board.execute("client = log_in()")
    board.type("machine.reset()\r")
    board.run_until(lambda: board.resets, 1)
    board.execute("join(); client = log_in()")
    assert len(board.network.broker.connects) == 2
    assert [message.payload for message in board.network.broker.heard] == [b"gone"]


def test_the_broker_acknowledges_retains_and_passes_on(board):
    broker = board.network.broker
    broker.publish("a/b", b"kept", retain=True)
    told = board.execute(r"""
client = log_in()
client.write(b"\x82\x08\0\1\0\3a/+\0" + b"\x33\x07\0\1t\0\2hi" + b"\xc0\0")
print(client.read(22).hex())
""")
    assert bytes.fromhex(told) == b"\x90\3\0\1\0" + b"\x31\x09\0\3a/bkept" + b"\x40\2\0\2\xd0\0"
    assert broker.retained["t"].payload == b"hi"
    (will,) = board.run_until(lambda: broker.messages("will"), 4)
    assert will.at - broker.retained["t"].at == pytest.approx(3, abs=0.1)


def test_a_restarting_broker_resets_and_refuses(board):
    board.execute("client = log_in()")
    board.network.broker.restart(down_s=1)
    for attempt in ("client.read(1)", "call(1883)"):
        told = board.execute(f"try: {attempt}\nexcept OSError as error: print(error)")
        assert "ECONNRESET" in told
    board.run(1)
    board.execute("log_in()")


def test_a_large_upload_reaches_a_slow_reader(board):
    data = random.Random(0).randbytes(250_000)
    board.execute("server = listen()")
    upload = board.network.router.tcp.connect(80)
    upload.send(data)
    upload.close()
    told = board.execute("""
client, digest = server.accept()[0], hashlib.sha256()
time.sleep(1)
while piece := client.recv(1024):
    digest.update(piece)
print(digest.digest().hex())
""")
    assert told.strip() == hashlib.sha256(data).hexdigest()


def test_a_closed_port_refuses_and_a_dropped_call_is_made_again(board):
    browser = board.network.browser
    assert browser.get("/").error == "reset"
    board.execute("server = listen()")
    board.network.radio.drop(0)
    exchange = browser.start("GET", "/")
    board.execute(r"join(); answer(server, b'HTTP/1.0 200 OK\r\n\r\n[1]')")
    assert browser.wait(exchange).json() == [1]
    assert exchange.took_s > 1


def test_an_answer_that_is_cut_short_is_an_error(board):
    board.execute("server = listen()")
    exchange = board.network.browser.start("GET", "/")
    board.execute(r"answer(server, b'HTTP/1.0 200 OK\r\nContent-Length: 9\r\n\r\nshort')")
    assert "complete message body" in board.network.browser.wait(exchange).error


@pytest.mark.parametrize(("how", "most"), [("stop_reading", 2000), ("vanish", 0)])
def test_a_stalled_client_holds_the_board_up(board, how, most):
    board.execute("server = listen()")
    client = board.network.router.tcp.connect(80, buffer=2000)
    board.execute("client = server.accept()[0]; client.setblocking(False)")
    getattr(client, how)()
    told = board.execute("""
for _ in range(30):
    taken = client.write(bytes(1000))
    time.sleep_ms(20)
print(taken)
""")
    assert told == "None\n"
    assert most / 2 <= len(client.received) <= most


def test_a_phone_joins_the_access_point():
    with Board(image(), FILES) as board:
        board.execute("own = network.WLAN(network.AP_IF); own.config(ssid='ours'); own.active(1)")
        phone = board.network.join_access_point()
        board.execute("server = listen()")
        exchange = phone.start("GET", "/")
        board.execute(r"answer(server, b'HTTP/1.0 204 No Content\r\n\r\n')")
        assert (board.network.radio.access_point, phone.wait(exchange).status) == ("ours", 204)


def test_ballast_leaves_so_much_at_every_start():
    boot = b"import gc, machine; free = 0; gc.collect(); free = gc.mem_free()"
    with Board(image(), {"boot.py": boot}, heap=112_000) as board:
        first = int(board.execute("print(free)"))
        board.type("machine.reset()\r")
        board.run_until(lambda: board.resets, 1)
        assert int(board.execute("print(free)")) == first == pytest.approx(112_000, abs=1024)


def test_the_heap_counts_what_is_kept_and_not_garbage():
    main = b"""
import machine, time
kept, pin = None, machine.Pin(5, machine.Pin.IN)
while True:
    kept = kept or pin() and bytearray(20_000)
    bytearray(100)
    time.sleep_ms(5)
"""
    with Board(image(), {"main.py": main}) as board:
        board.run(1)
        before = board.heap()
        board.set_input(5, True)
        board.run(1)
        after = board.heap()
    assert before.free - after.free == pytest.approx(20_000, abs=300)
    assert before.largest - after.largest == pytest.approx(20_000, abs=3000)


def test_the_stack_gauge_follows_recursion():
    with Board(image()) as board:
        board.execute("def deeper(): deeper()")
        assert board.stack_used < STACK_SIZE / 2
        board.execute("try: deeper()\nexcept RuntimeError: pass")
        assert STACK_SIZE - 512 < board.stack_used <= STACK_SIZE

"""The MQTT client against peers that Mosquitto will not play, on both runtimes."""

import contextlib
import socket
import time

import pytest

from support.mosquitto import certificate
from support.outputs import RUNTIMES, running, told
from support.rig import free_port

pytestmark = pytest.mark.parametrize("runtime", RUNTIMES)

CONNECT, PUBLISH = 1, 3
ACCEPTED = b"\x20\x02\0\0"
STARTED = b"\x30\x1c\0\x14homeassistant/statusonline"


class Peer:
    def __init__(self, line):
        line.settimeout(30)
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.line, self._file = line, line.makefile("rb")

    def packet(self):
        """The first byte, and all that follows the length."""
        (first,), size = self._file.read(1), 0
        for shift in (0, 7, 14, 21):
            (byte,) = self._file.read(1)
            size |= (byte & 127) << shift
            if byte < 128:
                break
        return first, self._file.read(size)

    def serve_until(self, kind, text=b""):
        """Confirm what asks for it, up to a packet of that kind which holds that text."""
        while True:
            first, body = self.packet()
            if first >> 4 == PUBLISH and first & 2:
                self.line.sendall(b"\x40\x02" + body[2 + int.from_bytes(body[:2]) :][:2])
            if first >> 4 == kind and text in body:
                return body

    def hang_up(self):
        self._file.close()
        self.line.close()


@contextlib.contextmanager
def called(runtime, speed=1, ca_file=None):
    """The firmware's process, and what takes its next call."""
    with socket.create_server(("127.0.0.1", 0)) as server, contextlib.ExitStack() as peers:

        def answer():
            peer = Peer(server.accept()[0])
            peers.callback(peer.hang_up)
            return peer

        server.settimeout(30)
        url = f"{'mqtts' if ca_file else 'mqtt'}://127.0.0.1:{server.getsockname()[1]}"
        with running(runtime, {"mqtt": {"url": url, "ca_file": ca_file}}, speed) as process:
            yield process, answer


def test_nobody_listens(runtime):
    with running(runtime, {"mqtt": {"url": f"mqtt://127.0.0.1:{free_port()}"}}) as process:
        assert "refused" in told(process, "mqtt").lower()


def test_each_refusal_and_each_stranger_is_named(runtime):
    with called(runtime, 10) as (process, answer):
        for reply, words in (
            (b"\x20\x02\0\x04", "the user or password is wrong"),
            (b"\x20\x02\0\x87", "it does not speak MQTT"),
            (b"\x20\x02\0\x01", "it does not speak MQTT 3.1.1"),
            (b"\xff\xfd\xff\xfd\xff", "it does not speak MQTT"),
            (b"HTTP/1.1 400 Bad Request\r\n\r\n", "the other end closed the connection"),
        ):
            peer = answer()
            peer.serve_until(CONNECT)
            peer.line.sendall(reply)
            peer.hang_up()
            assert told(process, "mqtt").endswith(words)


@pytest.mark.parametrize("greeting", [b"", b"SSH-2.0-OpenSSH_9.2\r\n"])
def test_a_peer_that_never_accepts_is_given_up(runtime, greeting):
    with called(runtime, 50) as (process, answer):
        answer().line.sendall(greeting)
        assert told(process, "mqtt").endswith("no answer")


def test_a_handshake_that_stalls_is_given_up(runtime, tmp_path):
    with called(runtime, 50, str(certificate(tmp_path / "ca.pem"))) as (process, answer):
        assert answer().line.recv(2) == b"\x16\x03"
        assert told(process, "mqtt").endswith("no answer")


def test_a_broker_that_stalls_is_left_and_called_again(runtime):
    with called(runtime, 10) as (process, answer):
        answer().line.sendall(ACCEPTED)
        assert "connected to" in told(process, "mqtt")
        assert told(process, "mqtt").endswith("no answer")
        assert answer().serve_until(CONNECT).startswith(b"\0\4MQTT\4\x2e\0\x14")


def test_packets_may_come_a_byte_at_a_time(runtime):
    with called(runtime) as (_, answer):
        peer = answer()

        def drip(data):
            for byte in data:
                peer.line.sendall(bytes([byte]))
                time.sleep(0.02)

        drip(ACCEPTED)
        first = peer.serve_until(PUBLISH, b"voltage_l1_v/config")
        drip(b"\x30\x80\x04")
        peer.line.sendall(bytes(512))
        drip(STARTED)
        assert peer.serve_until(PUBLISH, b"voltage_l1_v/config")[-300:] == first[-300:]

"""A network in memory, under the outputs' own code: only the sockets are not real."""

import asyncio
import contextlib
import errno
from unittest import mock

import h11

from mepapp.outputs import web
from mepapp.outputs.grid import sunspec
from mepapp.outputs.mqtt import login
from mepapp.platform import sockets

from ..grid import modbus_request

WEB_PORT, P1_PORT, MODBUS_PORT = 8080, 2001, 502
_VISITOR = "127.0.0.1", 1
_CONNECT, _PUBLISH, _PING = 1, 3, 12


class Socket:
    """The firmware's end. What it sends goes to `heard`, and it receives what is in `inbox`."""

    def __init__(self, heard, inbox=b""):
        self.heard = heard
        self.inbox = inbox

    def send(self, data):
        self.heard(bytes(data))
        return len(data)

    def recv(self, most):
        if not self.inbox:
            raise BlockingIOError(errno.EAGAIN, "nothing has come")
        data, self.inbox = self.inbox[:most], self.inbox[most:]
        return data

    def close(self):
        pass


class Broker:
    """One MQTT connection. It takes whatever it is sent, and tells `published`."""

    def __init__(self, published):
        self.socket = Socket(self._heard)
        self._published = published
        self._unread = b""

    def _heard(self, data):
        self._unread += data
        while len(self._unread) > 1:
            size = 0
            for at, byte in enumerate(self._unread[1:5]):
                size |= (byte & 127) << 7 * at
                if byte < 128:
                    break
            end = at + 2 + size
            if len(self._unread) < end:
                return
            packet, self._unread = self._unread[:end], self._unread[end:]
            self.socket.inbox += self._answer(packet[0], packet[at + 2 :])

    def _answer(self, head, body):
        if head >> 4 != _PUBLISH:
            return {_CONNECT: b"\x20\2\0\0", _PING: b"\xd0\0"}[head >> 4]
        end = 2 + int.from_bytes(body[:2], "big")
        number = body[end : end + 2] if head & 6 else b""
        self._published(body[2:end].decode(), body[end + len(number) :])
        return number and b"\x40\2" + number


class Network:
    """`published` gets each MQTT message, and `telegram` each of P1's."""

    def __init__(self, published, telegram):
        self._published = published
        self._telegram = telegram
        self._servers = {}

    def patches(self):
        yield mock.patch.object(login, "connect", self._connect)
        for module in (sockets, web, sunspec):
            yield mock.patch.object(module, "listen", lambda _address, port: port)
            yield mock.patch.object(module, "serve", self._serve)

    async def get(self, path):
        """The status, the content type and the body; or None while the firmware is not running."""
        if WEB_PORT not in self._servers:
            return None
        clock, handle = self._servers[WEB_PORT]
        client = h11.Connection(h11.CLIENT)
        request = client.send(h11.Request(method="GET", target=path, headers=[("Host", "mep")]))
        await handle(sockets.Connection(Socket(client.receive_data, request), clock, _VISITOR))
        client.receive_data(b"")
        response, body = client.next_event(), b""
        while isinstance(event := client.next_event(), h11.Data):
            body += event.data
        return response.status_code, dict(response.headers)[b"content-type"].decode(), body

    async def registers(self, start, count):
        """Or None, for an exception and while the firmware is not running."""
        if MODBUS_PORT not in self._servers:
            return None
        (clock, handle), replies = self._servers[MODBUS_PORT], []

        def heard(reply):
            replies.append(reply)
            raise ConnectionResetError

        with contextlib.suppress(ConnectionResetError):
            client = Socket(heard, modbus_request(start, count))
            await handle(sockets.Connection(client, clock, _VISITOR))
        return replies[0][9:] or None

    async def _connect(self, _peer, clock):
        return sockets.Connection(Broker(self._published).socket, clock)

    async def _serve(self, port, clock, _most, handle):
        if port == P1_PORT:
            await self._listen_to_p1(clock, handle)
        try:
            self._servers[port] = clock, handle
            await asyncio.Event().wait()
        finally:
            del self._servers[port]

    async def _listen_to_p1(self, clock, handle):
        unread = bytearray()

        def heard(data):
            unread.extend(data)
            if b"!" in unread and unread.endswith(b"\r\n"):
                self._telegram(unread.decode())
                unread.clear()

        await handle(sockets.Connection(Socket(heard), clock))

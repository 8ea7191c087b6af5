"""A network in memory, under the outputs' own code: only the sockets are not real."""

import asyncio
import contextlib
from unittest import mock

import h11

from mepapp.outputs import web
from mepapp.outputs.grid import sunspec
from mepapp.outputs.mqtt import login
from mepapp.platform import sockets

from ..broker import Broker, Socket
from ..grid import modbus_request

WEB_PORT, P1_PORT, MODBUS_PORT = 8080, 2001, 502
_VISITOR = "127.0.0.1", 1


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

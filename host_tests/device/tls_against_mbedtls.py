"""The portable client against mbedTLS's server, which answers each read with a count of bytes."""

import asyncio
import json
import sys

import lockstep  # noqa: F401  (for its virtual time)
import tls

import mep
from mep.framing import frame
from mep.security.tls.mbedtls import _Pipe

KEY = b"sixteen byte key"


class MbedTlsMeter:
    pending = b""

    def write(self, data):
        if data[2] == 0x58:
            context = tls.SSLContext(tls.PROTOCOL_TLS_SERVER)
            context.server_psk_keys = {b"\x64\0\0": KEY}
            self.pipe = _Pipe()
            self.socket = context.wrap_socket(
                self.pipe, server_side=True, do_handshake_on_connect=False
            )
        self.pipe.inbound, self.pipe.outbound = data[3:], b""
        try:
            request = self.socket.read(512)
        except OSError:
            self.pending = frame(b"\1" + self.pipe.outbound)
            return
        if request:
            count = int.from_bytes(request[-2:], "big")
            self.socket.write(b"\0" + request[-2:] + bytes(n % 251 for n in range(count)))
        self.pending = frame(b"\0" + self.pipe.outbound)

    async def read(self, timeout_ms):
        data, self.pending = self.pending, b""
        if not data:
            await asyncio.sleep_ms(timeout_ms)
        return data


async def main(key):
    meter = mep.attach(MbedTlsMeter(), key, security="tls")
    meter.channel.tls_engine = "portable"
    right = 0
    try:
        for count in range(1, 444):
            right += await meter.client.read(1, 0, count) == bytes(n % 251 for n in range(count))
    except mep.MepError as error:
        return error.kind
    return [right, meter.link.counters["resyncs"]]


print(json.dumps(asyncio.run(main(sys.argv[1]))))

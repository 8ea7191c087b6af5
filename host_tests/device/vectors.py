"""Sends the guide's requests through the client. Runs on both runtimes."""

import asyncio
import json
import sys

import mep
from mep import messages, transactions
from mep.peripheral.registration import removal
from mep.runtime import Clock


class Replay:
    def __init__(self, exchanges):
        self.replies = [bytes.fromhex(exchange["reply"]) for exchange in exchanges]
        self.requests = []
        self.pending = b""

    def write(self, data):
        self.requests.append(data.hex())
        self.pending = self.replies.pop(0)

    async def read(self, timeout_ms):
        data, self.pending = self.pending, b""
        return data


def client(key, exchanges, sequence, security):
    stream = Replay(exchanges)
    channel = mep.Channel(
        mep.Link(stream, Clock()), key, security, random=lambda _: bytes.fromhex(sequence)
    )
    return mep.Client(channel), stream.requests


async def replay(vectors):
    key, plain = vectors["key"], vectors["digest"]
    results = []

    meter, first = client(key, plain[:2], "01020304", "digest")
    results.append((await meter.read(23, 0, 44)).hex())

    meter, second = client(key, plain[2:3], "77636e2f", "digest")
    await meter.write(2098, b"\x01", 30)

    meter, third = client(key, plain[3:6], "5b4e42e6", "digest")
    reads = ((2059, 0, 10), (20, 0, 10), (21, 0, 10), (2052, 55, 1), (2062, 0, 12), (2063, 0, 31))
    replies = await transactions.execute(meter, 1, [messages.read(*read) for read in reads])
    results += [len(replies), replies[2].hex()]

    meter, fourth = client(key, plain[6:], "5b4e4309", "digest")
    call = removal(1016)
    call.psn = 7
    await meter.send_write(7, call.message())

    meter, fifth = client(key, vectors["rc4"], "77635b91", "rc4")
    results.append((await meter.read(23, 0, 44)).hex())
    return {
        "requests": first + second + third + fourth + fifth,
        "results": results,
        "viper": "mep.security.digest_plain" not in sys.modules,
    }


if __name__ == "__main__":
    with open(sys.argv[1]) as file:
        print(json.dumps(asyncio.run(replay(json.load(file)))))

"""Sends the guide's requests through the client. Runs on both runtimes."""

import asyncio
import json
import sys

import mep
from mep.security import digest, rc4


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
    meter = mep.attach(stream, key, security=security, random=lambda _: bytes.fromhex(sequence))
    return meter.client, stream.requests


async def replay(vectors):
    key, plain = vectors["key"], vectors["digest"]
    results = []

    meter, first = client(key, plain[:2], "01020304", "digest")
    results.append((await meter.read(23, 0, 44)).hex())

    meter, second = client(key, plain[2:3], "77636e2f", "digest")
    await meter.write(2098, b"\x01", 30)

    meter, third = client(key, plain[3:6], "5b4e42e6", "digest")
    await meter.write(2100, bytes.fromhex(plain[3]["request"])[10:-12], 0)
    results.append((await meter.read(2101, 0, 5)).hex())
    results.append((await meter.read(2101, 0, 111)).hex())

    meter, fourth = client(key, plain[6:], "5b4e4309", "digest")
    await meter.write(7, bytes.fromhex("11080700f803"))

    meter, fifth = client(key, vectors["rc4"], "77635b91", "rc4")
    results.append((await meter.read(23, 0, 44)).hex())
    return {
        "requests": first + second + third + fourth + fifth,
        "results": results,
        "viper": digest._stir is not digest.stir and rc4._scramble is not rc4.scramble,
    }


if __name__ == "__main__":
    with open(sys.argv[1]) as file:
        print(json.dumps(asyncio.run(replay(json.load(file)))))

"""Checking an RSA signature: 2048 bits, exponent 65537, PKCS #1 v1.5 with SHA-256."""

import asyncio
import hashlib

_SQUARINGS = 16  # 65537 is 2^16 + 1
_SHA256_INFO = b"\x30\x31\x30\x0d\x06\x09\x60\x86\x48\x01\x65\x03\x04\x02\x01\x05\x00\x04\x20"


async def holds(signature: bytes, message: bytes, public_key: bytes) -> bool:
    """The whole padded block is built and compared, so there is no parser to fool."""
    modulus, given = int.from_bytes(public_key, "big"), int.from_bytes(signature, "big")
    power = given
    for _ in range(_SQUARINGS):
        power = power * power % modulus
        await asyncio.sleep(0)
    tail = b"\0" + _SHA256_INFO + hashlib.sha256(message).digest()
    block = b"\0\1" + b"\xff" * (len(public_key) - 2 - len(tail)) + tail
    return given < modulus and power * given % modulus == int.from_bytes(block, "big")
